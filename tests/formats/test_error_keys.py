"""Each mistake in a specification carries the key that made it."""

import pickle
import random
import tomllib
from copy import deepcopy
from pathlib import Path

import pytest

import sparsebeam as sb
from sparsebeam.app.edits.text import Change, edited
from sparsebeam.app.problem import Problem
from sparsebeam.formats.spec_file import spec_from_tables
from sparsebeam.studies.examples import examples
from sparsebeam.workflow.catalog import look_up
from sparsebeam.workflow.screening.screen import screen

EXAMPLES = Path(__file__).parents[2] / "examples"
FILES = {
    "sites.csv": "x_wl,y_wl\n0,0\n0.5,0\n1,0\n1.5,0\n",
    "bare.csv": "x,y\n0,0\n1,0\n",
    "broken.csv": "x_wl,y_wl\n0,0\n1,what\n",
    "front.csv": "theta_deg,phi_deg,gain_db\n"
    + "".join(f"{theta},{phi},{-theta / 10}\n" for theta in range(0, 61, 10) for phi in range(0, 360, 30)),
    "pair.s2p": "# GHz S RI R 50\n1 0.1 0 0.1 0 0.1 0 0.1 0\n2 0.1 0 0.1 0 0.1 0 0.1 0\n",
}

# Pieces of specifications. Each line of a case below is one top-level key.
LINE = 'array = { shape = "line", length = 6 }'
BEAM = "beam = { angle = 0 }"
SIDELOBES = "{ angle = [20, 90], max_db = -15 }"
MASK = f"mask = [{SIDELOBES}]"
SOUND = f"{{ {BEAM}, {MASK} }}"
LOWEST = 'goal = "lowest-sidelobes"'
TO_LOWER = 'mask = [{ angle = [20, 90], max_db = "minimize" }]'
TABLE = "scan = { beams = [-10, 0, 10] }"
SINES = "{ u = [0.4, 1], max_db = -15 }"
ON_BEAM = "{ u = [-0.1, 0.1], max_db = -15 }"
PLANE = 'array = { shape = "rectangle", size = [4, 4] }'
RING = "mask = [{ theta = [30, 90], max_db = -15 }]"


def line(keys, table="array"):
    return f'{table} = {{ shape = "line", length = 6, {keys} }}'


def uniform(keys, table="array"):
    return f'{table} = {{ shape = "line", count = 8, spacing = 0.5, {keys} }}'


def patterns(*entries):
    return f"pattern = [{', '.join(entries)}]"


def with_masks(*masks, more=BEAM):
    return f"{{ {more}, mask = [{', '.join(masks)}] }}"


def path_of(dotted):
    return tuple(int(part) if part.isdigit() else part for part in dotted.split("."))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("files")
    for name, text in FILES.items():
        (path / name).write_text(text)
    return path


BETWEEN_KEYS = [
    ("mask.1.max_db", "no meaning", LINE, BEAM, f'mask = [{SIDELOBES}, {{ angle = -40, max_db = "minimize" }}]'),
    ("null.0.max_db", "no meaning", LINE, BEAM, MASK, 'null = [{ angle = -40, max_db = "minimize" }]'),
    ("beam.max_sidelobe_db", "no meaning", LINE, 'beam = { angle = 0, max_sidelobe_db = "minimize" }'),
    ("beam.min_snr_gain_db", "no meaning", LINE, 'beam = { angle = 0, min_snr_gain_db = "maximize" }', MASK),
    ("beam.min_directivity_dbi", "nothing to raise", 'goal = "highest-gain"', line("count = 8"), BEAM, MASK),
    ("beam.angle", "radiates nothing", line('element = "cosine"'), "beam = { angle = 120 }", MASK),
    ("beam.theta", "from broadside", LINE, "beam = { theta = 20 }", "scan = { max_theta = 20 }", MASK),
    ("beam.polarisation", "not known", LINE, 'beam = { angle = 0, polarisation = "round" }', MASK),
    ("array.element", "needs a polarisation", LINE, 'beam = { angle = 0, polarisation = "rhcp" }', MASK),
    (
        "beam.polarisation",
        "only the other",
        line('element = { name = "cosine", polarisation = "rhcp" }'),
        'beam = { angle = 0, polarisation = "lhcp" }',
        MASK,
    ),
    ("array.count", "needs array.count", LOWEST, LINE, BEAM, TO_LOWER),
    ("array.count", "finds the count", line("count = 8"), BEAM, MASK),
    ("goal", "nothing to lower", LOWEST, line("count = 8"), BEAM, MASK),
    ("array.max_move", "applies to", line("max_move = 1"), BEAM, MASK),
    ("array.fixed", "off the line", line("fixed = [9]"), BEAM, MASK),
    ("array.subarray_shape", "several rows", uniform('subarray_shape = "L"'), BEAM, MASK),
    ("sample_rate", "needs a sample_rate", line("taps = 4"), BEAM, MASK),
    ("frequency", "needs a frequency", "band = [1, 2]", LINE, BEAM, MASK),
    ("tile", "describe it", line("tiles = 2"), BEAM, MASK),
    ("mask", "nothing is asked", LINE, BEAM),
    ("beam", "measured from the beam", LINE, "mask = [{ off_axis = [20, 90], max_db = -15 }]"),
    ("mask.1.u", "past the horizon", LINE, BEAM, f"mask = [{SINES}, {{ u = [1.2, 1.5], max_db = -9 }}]"),
    ("mask.0.v", "past the horizon", PLANE, BEAM, "mask = [{ v = [1.2, 1.5], max_db = -9 }]"),
    ("mask.0.min_db", "above the peak", LINE, BEAM, "mask = [{ angle = [-5, 5], min_db = 3 }]"),
    ("mask.0.angle", "along y", line('axis = "y"'), "beam = { theta = 0 }", MASK),
    ("view.u", "past the horizon", LINE, BEAM, MASK, "view = { u = [-1.5, 1.5] }"),
    ("scan.v", "across itself", LINE, BEAM, f"mask = [{SINES}]", "scan = { v = [0, 0.2] }"),
    ("scan.step_deg", "more beams", PLANE, BEAM, RING, "scan = { max_theta = 60, step_deg = 0.01 }"),
]
OF_PATTERNS = [
    ("pattern.1.mask.0.max_db", "no meaning", LINE, patterns(SOUND, f"{{ {BEAM}, {TO_LOWER} }}")),
    ("pattern.1.mask.1.u", "horizon", LINE, patterns(SOUND, with_masks(SINES, "{ u = 1.5, max_db = -9 }"))),
    ("pattern.1.mask", "nothing is asked", LINE, patterns(SOUND, f"{{ {BEAM} }}")),
    ("pattern.1.name", "both named", LINE, patterns(*[with_masks(SINES, more='name = "a"')] * 2)),
    ("pattern.1.frequency", "far from", "frequency = 1e9", LINE, patterns(SOUND, with_masks(more="frequency = 1"))),
    ("mask.0", "belongs to none", LINE, MASK, patterns(SOUND)),
    ("array.axis", "end of this line", line('axis = "z"'), "scan = { max_theta = 9 }", "beam = { theta = 0 }", RING),
    # A single pattern is designed as a plain specification.
    ("pattern.0.mask.1.u", "contains the beam", LINE, patterns(with_masks(SINES, ON_BEAM))),
    ("pattern.1.mask.1.u", "contains the beam", LINE, patterns(SOUND, with_masks(SINES, ON_BEAM))),
    # Each beam of a table is a pattern too.
    ("mask.1.u", "contains the beam", LINE, TABLE, BEAM, f"mask = [{SINES}, {ON_BEAM}]"),
    ("pattern.0.mask.0.u", "contains the beam", LINE, TABLE, patterns(with_masks(ON_BEAM))),
    ("pattern.1.mask.0.u", "contains the beam", LINE, TABLE, patterns(with_masks(SINES), with_masks(ON_BEAM))),
    ("pattern.0.mask", "nothing is asked", LINE, TABLE, patterns(f"{{ {BEAM} }}")),
    ("pattern.1.beam.angle", "broadside", LINE, TABLE, patterns(SOUND, with_masks(more="beam = { angle = 5 }"))),
    (
        "scan.angle",
        "radiates nothing",
        line('element = "cosine"'),
        "scan = { angle = [0, 90], step_deg = 30 }",
        BEAM,
        MASK,
    ),
    # The masks of a pencil beam are not the user's.
    ("beam.max_beamwidth_deg", "alone lets", LINE, "beam = { angle = 0, max_sidelobe_db = -20 }"),
    (
        "pattern.1.beam.max_sidelobe_db",
        "alone is met",
        LINE,
        patterns(SOUND, "{ beam = { angle = 0, max_beamwidth_deg = 9 } }"),
    ),
    (
        "beam.max_sidelobe_db",
        "sidelobes",
        LINE,
        "beam = { angle = 0, max_sidelobe_db = -20, max_beamwidth_deg = 10 }",
        "mask = [{ angle = [40, 50], min_db = -5 }]",
    ),
]
OF_SIDES = [
    ("transmit.max_move", "applies to", LINE, line("max_move = 1", "transmit"), BEAM, MASK),
    ("array.coinciding", "move it", line('coinciding = "once"'), line("count = 2", "transmit"), BEAM, MASK),
    (
        "transmit.keep_out.1.radius",
        "positive",
        LINE,
        line("keep_out = [{ centre = [0, 0], radius = 1 }, { centre = [2, 0], radius = -1 }]", "transmit"),
        BEAM,
        MASK,
    ),
    ("transmit.length", "cannot fit", LINE, line("count = 99", "transmit"), BEAM, MASK),
    (
        "transmit.element.q",
        "applies to cosine",
        LINE,
        line('element = { name = "isotropic", q = 2 }', "transmit"),
        BEAM,
        MASK,
    ),
    ("transmit.file", "does not exist", LINE, 'transmit = { file = "gone.csv" }', BEAM, MASK),
]
REFUSED = [
    ("mask.0.angle", "contains the beam", LINE, BEAM, "mask = [{ angle = [-5, 90], max_db = -15 }]"),
    ("mask.0.angle", "overlaps", LINE, f"mask = [{SIDELOBES}, {{ angle = [0, 30], min_db = -3 }}]"),
    (
        "array.excitation",
        "symmetric",
        line('excitation = "real"'),
        f"mask = [{SIDELOBES}, {{ angle = [-40, -30], min_db = -3 }}]",
    ),
    (
        "null.2.angle",
        "repeats",
        LINE,
        BEAM,
        "null = [" + ", ".join(f"{{ angle = {at}, max_db = -40 }}" for at in (30, 50, 30)) + "]",
    ),
    (
        "interferer.0.angle",
        "main beam",
        'goal = "fewest-weight-changes"',
        uniform("axis = 'x'"),
        BEAM,
        "interferer = [{ angle = 2, sigma = 0.1, max_db = -40 }]",
    ),
    ("beam.min_snr_gain_db", "more than", LINE, "beam = { angle = 0, min_snr_gain_db = 30 }"),
    ("array.keep_out", "whole board", line("keep_out = [{ centre = [0, 0], radius = 9 }]"), BEAM, MASK),
    ("array.element_gain_dbi", "above the", line("element_gain_dbi = 9"), BEAM, MASK),
    ("tolerance.trials", "too few", LINE, BEAM, MASK, "tolerance = { phase_deg = 1, trials = 1, min_yield = 0.9999 }"),
    (
        "beam.focus",
        "touches",
        LINE,
        "beam = { focus = [1, 0, 0] }",
        "mask = [{ x = [2, 3], y = 0, z = 2, max_db = -9 }]",
    ),
    ("mask.0.x", "touches", LINE, "beam = { focus = [0, 0, 4] }", "mask = [{ x = [2, 3], y = 0, z = 0, max_db = -9 }]"),
    ("method.name", "does not solve", LINE, BEAM, MASK, 'method = { name = "omp" }'),
    ("method.name", "places rings", LINE, BEAM, MASK, 'method = { name = "smooth-l1" }'),
    ("method.speed", "not a setting", LINE, BEAM, MASK, "method = { speed = 2 }"),
    ("method.threshold", "out of range", LINE, BEAM, MASK, 'method = { name = "reweighted-l1", threshold = 2 }'),
    ("method.pitch", "above the limit", LINE, BEAM, MASK, 'method = { name = "reweighted-l1", pitch = 1e-7 }'),
]
OF_FILES = [
    (key, words, array, BEAM, MASK)
    for key, words, array in [
        ("array.file", "does not exist", 'array = { file = "gone.csv" }'),
        ("array.file", "what", 'array = { file = "broken.csv" }'),
        ("array.unit", "no length unit", 'array = { file = "bare.csv" }'),
        ("array.unit", "unknown length unit", 'array = { file = "bare.csv", unit = "cubit" }'),
        ("array.ignore", "no column", 'array = { file = "sites.csv", ignore = ["status"] }'),
        ("array.element.file", "does not exist", line('element = { file = "gone.ffd" }')),
        ("array.element.files", "no file matches", uniform('element = { files = "gone*.ffd" }')),
        ("array.element.stored", "does not exist", line('element = { stored = "gone.json" }')),
        ("array.element.polarisation", "not known", line('element = { file = "front.csv", polarisation = "up" }')),
        ("array.element.polarisation", "not known", line('element = { name = "cosine", polarisation = "up" }')),
        ("array.element.name", "not known", line('element = { name = "horn" }')),
        ("array.element.shade", "not known", line('element = { file = "front.csv", shade = 1 }')),
        ("mask.0.angle", "does not cover", line('element = { file = "front.csv" }')),
        ("array.coupling.file", "does not exist", uniform('coupling = { file = "gone.s2p" }')),
        ("array.coupling.impedance", "out of range", uniform('coupling = { file = "pair.s2p", impedance = -1 }')),
        ("frequency", "give the specification a frequency", uniform('coupling = { file = "pair.s2p" }')),
        ("array.calibration", "does not exist", uniform('calibration = "gone.csv"')),
        ("array.calibration.file", "does not exist", uniform('calibration = { file = "gone.csv" }')),
        ("tile.file", "does not exist", LINE + '\ntile = { size = [2, 1], file = "gone.csv" }'),
    ]
]


@pytest.mark.parametrize(
    "case", [*BETWEEN_KEYS, *OF_PATTERNS, *OF_SIDES, *REFUSED, *OF_FILES], ids=lambda case: f"{case[0]}: {case[1]}"
)
def test_a_mistake_has_the_key_that_its_remedy_changes(case, folder):
    key, words, *lines = case
    (path := folder / "spec.toml").write_text("\n".join(lines))
    with pytest.raises(sb.InputError, match=words) as caught:
        sb.design(sb.load_spec(path), workers=1, time_limit_s=1)
    assert caught.value.key == path_of(key)
    sent = pickle.loads(pickle.dumps(caught.value))
    assert (type(sent), str(sent), sent.key) == (type(caught.value), str(caught.value), path_of(key))


def test_a_check_names_the_pattern_of_a_table(folder):
    asked = patterns(with_masks(more="beam = { angle = 0, min_directivity_dbi = 3 }"))
    text = [line('element = { file = "front.csv" }'), "view = { angle = [-50, 50] }", TABLE, asked]
    spec = spec_from_tables(tomllib.loads("\n".join(text)), folder)
    with pytest.raises(sb.InputError, match="whole sphere") as caught:
        sb.check(spec, sb.Layout([0, 0.5], [1, 1]))
    assert caught.value.key == ("pattern", 0, "beam", "min_directivity_dbi")


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("flat-top", ["array", "length"], "3 mm"),
        ("flat-top", ["array", "excitation"], "loud"),
        ("flat-top", ["frequency"], "fast"),
        ("flat-top", ["goal"], "cheapest"),
        ("flat-top", ["mask", 1, "max_db"], 30),
        ("flat-top", ["mask", 2, "theta"], [180, 115]),
        ("pencil", ["beam", "max_beamwidth_deg"], -1),
        ("monopulse", ["pattern", 1, "null", 0, "max_db"], "deep"),
        ("monopulse", ["pattern", 0, "beam", "angle"], 400),
    ],
)
def test_a_mistake_is_placed_at_the_key_that_made_it(name, path, value):
    text = edited(examples()[name], [Change(tuple(path), value)])
    with pytest.raises(sb.InputError) as caught:
        _ = Problem(text=text).spec
    assert caught.value.key == tuple(path)


def is_table_list(value):
    return isinstance(value, list) and bool(value) and all(isinstance(entry, dict) for entry in value)


def entries_of(table, path=()):
    """The path and the value of every key, at any depth."""
    for key, value in table.items():
        yield (*path, key), value
        if isinstance(value, dict):
            yield from entries_of(value, (*path, key))
        for place, entry in enumerate(value if is_table_list(value) else ()):
            yield from entries_of(entry, (*path, key, place))


def found_at(tables, path):
    """None where the path leads nowhere."""
    for step in path:
        is_there = (
            step in range(len(tables)) if isinstance(tables, list) else isinstance(tables, dict) and step in tables
        )
        tables = tables[step] if is_there else None
    return tables


def changed(tables, path, value):
    """With this value, or without the key for None."""
    tables = deepcopy(tables)
    table = found_at(tables, path[:-1])
    table[path[-1]] = value
    if value is None:
        del table[path[-1]]
    return tables


def mistake_in(tables, screens=True):
    try:
        spec = spec_from_tables(tables, EXAMPLES)
        look_up(spec, spec.method.name)
        if screens:
            screen(spec)
    except sb.InputError as error:
        return error
    return None


def leads_into(tables, key):
    """Whether its table is in the text, or is one that may be added at the top or to a pattern."""
    if not key or isinstance(key[-1], int):
        return bool(key) and found_at(tables, key) is not None
    owner = key[:2] if key[0] == "pattern" and len(key) > 2 else ()
    is_new_table = len(key) == len(owner) + 2 and key[-2] not in (found_at(tables, owner) or [key[-2]])
    return isinstance(found_at(tables, key[:-1]), dict) or is_new_table


TABLES = {name: tomllib.loads(text) for name, text in examples().items()}
STATED = [entry for tables in TABLES.values() for entry in entries_of(tables)]
KEYS = {tuple(step for step in path if isinstance(step, str)): path for path, _ in STATED}
DRAWS = 40
ODD_VALUES = [0, 1, -1, 0.3, 120, 1e9, "minimize", "maximize", "odd", True, [], [1, 2], [-3, 3], {"odd": 1}]


def test_nonsense_in_any_key_of_the_examples_is_placed_at_that_key():
    misplaced = {}
    for path in KEYS.values():
        tables = next(tables for tables in TABLES.values() if found_at(tables, path) is not None)
        error = mistake_in(changed(tables, path, "non\nsense"), screens=False)
        if path[0] != "method" and (error is None or error.key != path):  # a method checks its settings as it runs
            misplaced[path] = error and (error.key, str(error))
    assert len(KEYS) > 80 and not misplaced


def drawn_change(tables, rng):
    """One key that is spoilt, deleted, or added from another example."""
    if (kind := rng.choice(["spoil", "delete", "add", "add"])) == "add":
        fitting = [(path, value) for path, value in STATED if isinstance(found_at(tables, path[:-1]), dict)]
        path = rng.choice(list(dict.fromkeys(path for path, _ in fitting if found_at(tables, path) is None)))
        return path, rng.choice([value for own, value in fitting if own == path])
    path, _ = rng.choice(list(entries_of(tables)))
    return path, rng.choice(ODD_VALUES) if kind == "spoil" else None


@pytest.mark.parametrize("name", TABLES)
def test_every_mistake_leads_to_a_table_of_the_text(name):
    rng, mistakes = random.Random(name), 0
    for _ in range(DRAWS):
        path, value = drawn_change(TABLES[name], rng)
        if error := mistake_in(tables := changed(TABLES[name], path, value)):
            assert leads_into(tables, error.key), (path, value, error.key, str(error))
            mistakes += 1
    assert mistakes
