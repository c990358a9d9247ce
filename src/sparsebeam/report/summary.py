"""The few lines that the terminal shows."""

from sparsebeam.model.result import Result
from sparsebeam.model.tabulated import tables_of_element
from sparsebeam.report import words

_MOST_LINES = 8
_MOST_TOUCHED = 20
_IN_REMARKS = ("uniform_elements", "elements_without_margin")


def summary(result: Result) -> str:
    """The verdict, the tightest limits and the figures, as plain text."""
    verdict = result.verdict
    title = "Complies" if result.complies else words.failure_title(result).upper()
    margin = "" if verdict.margin_db is None else f", margin {words.decimal(verdict.margin_db)} dB"
    lines = [f"{title}: {words.achievement(result)}{margin}" if result.complies else title]
    if not result.complies:
        lines += [f"  {line}" for line in words.shortened(verdict.faults, _MOST_LINES)] + [
            f"{words.achievement(result)}{margin}"
        ]
    if verdict.touched:
        numbers = [str(index + 1) for index in verdict.touched[:_MOST_TOUCHED]]
        lines.append(f"{words.touch_verb(result.spec).capitalize()}: {', '.join(numbers)}")
        lines[-1] += ", ..." * (len(verdict.touched) > _MOST_TOUCHED)
    lines += [f"Note: {note}" if result.complies else note for note in result.notes]
    lines += ["", *_limit_lines(result), "", *_figure_lines(result)]
    if remarks := [*words.remarks(result), *_source_lines(result)]:
        lines += ["", *remarks]
    return "\n".join(lines)


def _limit_lines(result: Result) -> list[str]:
    findings = words.telling_findings(result)
    if len(findings) > _MOST_LINES:
        findings.sort(key=lambda one: one.margin_db or 0.0)
    width = max((len(words.limit_name(one)) for one in findings), default=0)
    unit_width = max((len(one.unit) for one in findings), default=0)
    rows = [
        f"{words.limit_name(one):<{width}}  {words.decibels(one.level_db):>7} {one.unit:<{unit_width}}  "
        + (" " * 17 if one.margin_db is None else f"margin {words.decimal(one.margin_db):>7} dB")
        + f"  {words.worst_direction(one, result.spec.aim)}"
        + ("" if one.holds else "  FAILS")
        for one in findings
    ]
    return [f"  {row}" for row in words.shortened(rows, _MOST_LINES)]


def _figure_lines(result: Result) -> list[str]:
    names = [name for name in words.figure_names(result) if name not in _IN_REMARKS]
    cells, gains = [], []
    for name in names:
        label, value, unit = words.figure_text(name, result.figures[name])
        cell = f"{label:<18}{value:>8} {unit.replace('λ', 'wavelengths'):<12}"  # some terminals take only ASCII
        if beside := words.beside_equal_weights(result, name):
            gains.append(cell + beside)
        else:
            cells.append(cell)
    half = (len(cells) + 1) // 2
    return ["  " + line.rstrip() for line in (*("".join(cells[row::half]) for row in range(half)), *gains)]


def _source_lines(result: Result) -> list[str]:
    """The element's polarisation, and what was read whole. Any other reading is among the notes."""
    spec = result.spec
    lines = [f"Element: {spec.element.name}."] if tables_of_element(spec.element) else []
    return lines + [str(reading) for reading in spec.all_readings if reading.is_whole]
