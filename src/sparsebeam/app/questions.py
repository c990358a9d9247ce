"""A few questions, and the short specification that their answers make."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sparsebeam.app.edits.splices import toml_text
from sparsebeam.app.edits.typed import typed_value
from sparsebeam.app.problem import Problem
from sparsebeam.formats.quantities import without_units
from sparsebeam.formats.units import frequency_hz
from sparsebeam.model.arrays.array import Array
from sparsebeam.model.basics.errors import InputError, KeyPath, about, choice
from sparsebeam.model.basics.numeric import SPEED_OF_LIGHT_M_S
from sparsebeam.model.keys.array import ARRAY, SIZE_KEYS
from sparsebeam.model.keys.specification import SPECIFICATION

_PITCH_WL = 0.5
_WAVE_SPEEDS_M_S = {"radio": None, "air": 343, "water": 1480}


class Question(NamedTuple):
    """One with `options` starts at the first. One without is typed, and its `usual` answer rests on that to `after`.

    So does the `note` that follows its label. Where it `needs` an answer to another question, it is else not asked.
    """

    label: str
    options: Mapping[str, str] = {}
    after: str = ""
    usual: Mapping[str, str] = {}
    note: Mapping[str, str] = {}
    needs: Mapping[str, str] = {}


_SHAPES = {"line": "A line", "rectangle": "A rectangular panel", "disc": "A disc"}
# Each heading with its questions.
QUESTIONS = {
    "What kind of array, and how large?": {
        "shape": Question("Array", _SHAPES),
        "size": Question(
            "Size",
            after="shape",
            usual={"line": "10 wl", "rectangle": "3 x 3 wl", "disc": "2 wl"},
            note={"line": "length", "rectangle": "x by y", "disc": "radius"},
        ),
    },
    "For which waves?": {
        "wave": Question("Waves", {"radio": "Radio", "air": "Sound in air", "water": "Sound in water"}),
        "frequency": Question("Frequency", after="wave", usual={"radio": "28 GHz", "air": "4 kHz", "water": "100 kHz"}),
    },
    "What is to be as low as can be?": {
        "goal": Question(
            "Minimise",
            {"fewest-elements": "The number of elements", "lowest-sidelobes": "The sidelobes of a full array"},
        ),
    },
    "How narrow a beam, and how low its sidelobes?": {
        "beamwidth": Question("Beamwidth", after="shape", usual={"line": "9°", "rectangle": "24°", "disc": "22°"}),
        "sidelobes": Question(
            "Sidelobes", after="shape", usual=dict.fromkeys(_SHAPES, "-15 dB"), needs={"goal": "fewest-elements"}
        ),
    },
    "Is the beam steered?": {
        "scan": Question("Scan", {"0": "No", "15": "Up to 15°", "30": "Up to 30°", "45": "Up to 45°"}),
        "bits": Question("Phase shifters", {"0": "Continuous", "4": "4 bits", "5": "5 bits", "6": "6 bits"}),
    },
    "Which polarisation?": {
        "polarisation": Question(
            "Polarisation",
            {
                "none": "It does not matter",
                "x": "Linear, along x",
                "y": "Linear, along y",
                "rhcp": "Right-hand circular",
                "lhcp": "Left-hand circular",
            },
            needs={"wave": "radio"},
        ),
    },
}
_BY_NAME = {name: question for questions in QUESTIONS.values() for name, question in questions.items()}


class _Line(NamedTuple):
    """Of the specification. `question` is the one to return to if its value is wrong."""

    path: KeyPath
    value: Any
    comment: str = ""
    question: str = ""


def question_rules() -> dict[str, dict[str, Any]]:
    return {name: question._asdict() for name, question in _BY_NAME.items()}


def specification_from(given: Mapping[str, Any]) -> str:
    """It loads. The key of a mistake is the name of its question, where it has one."""
    answers: dict[str, str] = {}
    for name, question in _BY_NAME.items():
        answer = str(given.get(name, "")).strip()
        with about(name):
            if answer and any(answers[other] != needed for other, needed in question.needs.items()):
                raise InputError(f"{question.label.lower()} has no meaning beside the other answers; leave it out")
            if question.options:
                answers[name] = choice(name, answer or next(iter(question.options)), question.options)
            else:
                answers[name] = answer or question.usual[answers[question.after]]
    lines = [*_of_job(answers), *_of_array(answers), *_of_beam(answers)]
    text = _written(lines)
    try:
        _ = Problem(text=text).spec
    except InputError as error:
        error.key = tuple(line.question for line in lines if line.question and line.path == error.key[: len(line.path)])
        raise
    return text


def _typed(answers: Mapping[str, str], question: str, path: KeyPath, comment: str = "") -> _Line:
    with about(question):
        return _Line(path, typed_value(SPECIFICATION.key_at(path), answers[question]), comment, question)


def _of_job(answers: Mapping[str, str]) -> list[_Line]:
    lines = [_Line(("goal",), answers["goal"]), _typed(answers, "frequency", ("frequency",))]
    speed_m_s = _WAVE_SPEEDS_M_S[answers["wave"]]
    return lines + [_Line(("wave_speed",), speed_m_s, f"m/s, in {answers['wave']}")] * bool(speed_m_s)


def _of_array(answers: Mapping[str, str]) -> list[_Line]:
    shape, polarisation, bits = answers["shape"], answers["polarisation"], int(answers["bits"])
    size = _typed(answers, "size", ("array", SIZE_KEYS[shape]), "wl stands for wavelengths" * ("wl" in answers["size"]))
    lines = [_Line(("array", "shape"), shape)]
    lines += [size] if answers["goal"] == "fewest-elements" else _filled(answers, size)
    if polarisation != "none":
        lines += [_Line(("array", "element"), {"name": "cosine", "polarisation": polarisation}, "a patch")]
    return lines + [_Line(("array", "phase_bits"), bits, "of each phase shifter")] * bool(bits)


def _filled(answers: Mapping[str, str], size: _Line) -> list[_Line]:
    """With an element every half wavelength."""
    with about("frequency"):
        frequency = frequency_hz("frequency", _of_job(answers)[1].value)
    wavelength_m = (_WAVE_SPEEDS_M_S[answers["wave"]] or SPEED_OF_LIGHT_M_S) / frequency
    shape, key = answers["shape"], str(size.path[-1])
    try:
        array = Array(shape=shape, grid=_PITCH_WL, **without_units(ARRAY, "array", {key: size.value}, wavelength_m))
    except InputError as error:
        error.key = (size.question,)
        raise
    sites_wl = np.asarray(array.sites)
    if shape == "disc":
        every_site = _Line(("array", "count"), len(sites_wl), "every site of the grid", size.question)
        return [size, _Line(("array", "grid"), _PITCH_WL, "wavelengths"), every_site]
    counts = [len(np.unique(along)) for along in sites_wl.T[:2]]
    count = _Line(("array", "count"), counts[0] if shape == "line" else counts, "", size.question)
    return [count, _Line(("array", "spacing"), _PITCH_WL, "wavelengths")]


def _of_beam(answers: Mapping[str, str]) -> list[_Line]:
    is_line, scan_deg = answers["shape"] == "line", int(answers["scan"])
    level = _typed(answers, "sidelobes", ("beam", "max_sidelobe_db"), "under the beam")
    if answers["goal"] == "lowest-sidelobes":
        level = _Line(
            level.path,
            "minimize",
        )
    lines = [
        _Line(("beam", "angle" if is_line else "theta"), 0, "degrees from broadside"),
        _typed(answers, "beamwidth", ("beam", "max_beamwidth_deg"), "between the half-power points"),
        level,
    ]
    path, span = (("scan", "angle"), [-scan_deg, scan_deg]) if is_line else (("scan", "max_theta"), scan_deg)
    return lines + [_Line(path, span, "the limits hold wherever it is steered", "scan")] * bool(scan_deg)


def _written(lines: list[_Line]) -> str:
    text = "# A pencil beam, from the designer's questions.\n"
    for line, before in zip(lines, [lines[0], *lines], strict=False):
        text += f"\n[{line.path[0]}]\n" * (line.path[:-1] != before.path[:-1])
        entry = f"{line.path[-1]} = {toml_text(line.value)}"
        text += f"{entry}  # {line.comment}\n" if line.comment else f"{entry}\n"
    return text
