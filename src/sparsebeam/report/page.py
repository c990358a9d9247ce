"""The report: one page that works offline."""

from sparsebeam.analysis.tolerance import study_of
from sparsebeam.model.result import Result
from sparsebeam.model.two_way import virtual_result
from sparsebeam.report import facts, tables, words
from sparsebeam.report.cuts import cut_charts
from sparsebeam.report.html import render
from sparsebeam.report.layouts import layout_charts
from sparsebeam.report.maps import map_charts

_MOST_FAULTS = 12


def render_page(result: Result) -> str:
    """The whole of report.html."""
    spec, study, virtual = result.spec, study_of(result), virtual_result(result)
    margin_db, faults = result.verdict.margin_db, result.verdict.faults
    return render(
        "page.html",
        result=result,
        title="Complies" if result.complies else words.failure_title(result),
        achievement=words.achievement(result),
        margin=None if margin_db is None else words.decimal(margin_db),
        faults=words.shortened(faults, _MOST_FAULTS),
        notes=result.notes,
        remarks=words.remarks(result),
        figures=[
            (*words.figure_text(name, result.figures[name]), words.beside_equal_weights(result, name))
            for name in words.figure_names(result)
        ],
        regions=tables.regions(result),
        proof=facts.scope_of_proof(spec),
        cuts=cut_charts(virtual, study),
        maps=map_charts(virtual),
        layouts=layout_charts(result),
        verb=words.touch_verb(spec),
        touched=tables.touched(result),
        comparison=tables.before_and_after(result),
        rings=tables.rings(result),
        study=study,
        spreads=study and tables.tolerances(study),
        elements=tables.elements(result),
        facts=facts.facts(result),
    )
