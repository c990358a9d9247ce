"""What is typed into a field is read by the form and the unit of its key."""

import pytest

import sparsebeam as sb
from sparsebeam.app.edits.typed import typed_value
from sparsebeam.model.keys.specification import SPECIFICATION


def typed(key, text):
    return typed_value(SPECIFICATION.key_at(tuple(key.split("."))), text)


@pytest.mark.parametrize(
    ("key", "texts", "value"),
    [
        (
            "array.size",
            ["60, 60 mm", "60 x 60 mm", "60mmx60mm", "60×60 mm", "60 mm by 60", "[60, 60 mm]"],
            ["60 mm"] * 2,
        ),
        ("array.size", ["2 wl, 60 mm"], ["2 wl", "60 mm"]),
        ("array.vertices", ["0, 0; 4, 0; 0, 2.5 mm"], [["0 mm", "0 mm"], ["4 mm", "0 mm"], ["0 mm", "2.5 mm"]]),
        ("array.vertices", ["[[0, 0], [4, 0]]"], [[0, 0], [4, 0]]),
        ("array.count", ["8 x 6", "8,6"], [8, 6]),
        ("mask.max_db", ["-20 dB", "−20dB", "-2e1"], -20),
        ("mask.max_db", ["minimize"], "minimize"),
        ("mask.max_db", ["24 dBi"], "24 dBi"),  # another level, which the reader refuses
        ("beam.min_directivity_dbi", ["24 dBi"], 24),
        ("mask.angle", ["-90 to -8°", "-90°, -8°", "-90 -8 deg"], [-90, -8]),
        ("wave_speed", ["343 m/s"], 343),
        ("array.phase_bits", ["4 bits"], 4),
        ("frequency", ["28 GHz"], "28 GHz"),
        ("frequency", ["28e9"], 28_000_000_000),
        ("array.file", ["1, 2 to 3"], "1, 2 to 3"),
        ("array.length", ["", " "], None),
        ("array.length", ["1e999"], "1e999"),
        ("array.count", ["16 elements"], 16),
        ("array.count", ["16 in"], "16 in"),
        ("array.rotations", ["0, 90°"], [0, 90]),
        ("array.rotations", ["45"], [45]),
        ("array.rotations", ["free"], "free"),
        ("array.adjustable", ["[]"], []),
        ("array.fixed", ["1, 2;"], [[1, 2]]),
        ("array.columns", ["name, x,-,3"], ["name", "x", "-", 3]),
        ("array.where", ["station=A,band=2"], "station=A,band=2"),
        ("array.coupling.impedance", ["50 ohms", "50 Ohm"], 50),
        ("array.element.polarisation", ["45°"], 45),
        ("beam.focus", ["0, 0, 50 mm"], ["0 mm", "0 mm", "50 mm"]),
        ("mask.off_focus", ["2 to 5"], [2, 5]),
        ("mask.u", ["0.5°"], "0.5°"),
        ("null.width", ["4°"], 4),
        ("scan.beams", ["10; 20, 45"], [10, [20, 45]]),
        ("scan.foci", ["0, 0, 5"], [[0, 0, 5]]),
        ("band", ["0.5 to 3 kHz"], ["0.5 kHz", "3 kHz"]),
        ("sample_rate", ["16000"], 16000),
        ("tolerance.percentile", ["90%", "90 %"], 90),
        ("method.pitch", ["0.1 λ"], 0.1),
        ("no_such_key", ["1, 2"], [1, 2]),
    ],
)
def test_what_is_typed_is_read_as_it_is_meant(key, texts, value):
    assert [typed(key, text) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("frequency", "28", "28 GHz, MHz"),
        ("frequency", "2400", "2400 GHz"),
        ("band", "27 to 29", "27 GHz"),
        ("array.vertices", "1 m, 2; 3 mm", "each number"),
    ],
)
def test_a_unit_that_is_in_doubt_is_asked_about(key, text, words):
    with pytest.raises(sb.InputError, match=words):
        typed(key, text)
