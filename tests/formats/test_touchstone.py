"""Touchstone files against the textbook's S = (Z - R)(Z + R)⁻¹, written here by hand."""

import pickle
from itertools import product

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.formats.touchstone import touchstone_text

HERTZ = np.array([0.9e9, 1e9, 1.1e9, 1.2e9])
SPEC = """frequency = {frequency}
{band}
[array]
shape = "line"
count = {count}
spacing = 0.5
coupling = {{ {keys} }}
[beam]
angle = 0
[[mask]]
angle = [50, 60]
max_db = -1
"""


def impedances(ports, reciprocal=False):
    """Passive, since the Hermitian part is positive."""
    rng = np.random.default_rng(ports)
    z = 4 * (rng.normal(size=(4, ports, ports)) + 1j * rng.normal(size=(4, ports, ports)))
    return (z + z.mT if reciprocal else z) + (70 + 20j) * np.eye(ports)


def scattering(z, references):
    roots = np.sqrt(np.zeros(z.shape[:2]) + references)
    normalised, identity = z / roots[:, :, None] / roots[:, None], np.eye(z.shape[1])
    return (normalised - identity) @ np.linalg.inv(normalised + identity)


def pairs(values, form="ri"):
    values = np.ravel(values)
    sizes, angles = abs(values), np.angle(values, deg=True)
    columns = {"ri": (values.real, values.imag), "ma": (sizes, angles), "db": (20 * np.log10(sizes), angles)}[form]
    return [f"{first:.15g} {second:.15g}" for first, second in zip(*columns, strict=True)]


def data(rows, form="ri", unit_hz=1e9, comments=("",) * 4):
    lines = []
    for hertz, values, comment in zip(HERTZ, rows, comments, strict=True):
        own = pairs(values, form)
        wrapped = "\n".join(" ".join(own[first : first + 4]) for first in range(0, len(own), 4))
        lines.append(f"{hertz / unit_hz:.15g} {wrapped}\n{comment}")
    return "".join(lines)


def version_2(options, ports, body, *keywords):
    head = ["[Version] 2.0", options, f"[Number of Ports] {ports}", "[Number of Frequencies] 4", *keywords]
    return "\n".join([*head, "[Network Data]", body + "[End]\n"])


@pytest.fixture
def read(tmp_path):
    def reader(text, name="a.s3p", **options):
        (tmp_path / name).write_text(text, "utf-8")
        return sb.load_coupling(tmp_path / name, **options)

    return reader


@pytest.mark.parametrize(("version", "parameter", "ports"), [*product((1, 2), "syz", (1, 2, 5))])
def test_every_parameter_and_format(read, version, parameter, ports):
    z, normal_ohm = impedances(ports), 75 if version == 1 else 1
    listed = {"s": scattering(z, 75), "z": z / normal_ohm, "y": np.linalg.inv(z) * normal_ohm}[parameter]
    for form, unit, unit_hz in (("ri", "Hz", 1), ("ma", "kHz", 1e3), ("db", "MHz", 1e6), ("ri", "GHz", 1e9)):
        options = f"# {unit} {parameter.upper()} {form.upper()} R 75"
        if version == 1:
            text, name = options + "\n" + data(listed.mT if ports == 2 else listed, form, unit_hz), f"a.S{ports}P"
        else:
            order = ["[Two-Port Data Order] 12_21"] * (ports == 2)
            text, name = version_2(options, ports, data(listed, form, unit_hz), *order), "a.ts"
        coupling = read(text, name)
        assert coupling.matrices == pytest.approx(scattering(z, 75), abs=1e-12)
        assert coupling.frequencies_hz == pytest.approx(HERTZ)
    assert ("reference of 75 ohms" in str(coupling.reading)) == (parameter != "s")
    assert read(text, name, impedance=50).matrices == pytest.approx(scattering(z, 50), abs=1e-12)


@pytest.mark.parametrize(("storage", "ports"), [*product(("Lower", "Upper"), (2, 4))])
def test_triangles(read, storage, ports):
    s = scattering(impedances(ports, reciprocal=True), 50)
    rows, columns = (np.tril_indices if storage == "Lower" else np.triu_indices)(ports)
    keywords = (f"[Matrix Format] {storage}", *["[Two-Port Data Order] 21_12"] * (ports == 2))
    assert read(version_2("# RI", ports, data(s[:, rows, columns]), *keywords)).matrices == pytest.approx(s)


def test_version_2_may_break_its_lines_anywhere(read):
    s = scattering(impedances(2), 50)
    text = version_2("# RI", 2, data(s).replace(" ", "\n"), "[Two-Port Data Order] 12_21")
    assert read(text).matrices == pytest.approx(s)


@pytest.mark.parametrize("first_ghz", [0.5, 1.2])
def test_the_noise_of_a_two_port_is_left_out_and_named(read, first_ghz):
    s, noise = scattering(impedances(2), 50), f"{first_ghz} 0.7 0.6 69 0.38\n4 2.7 0.46 -33 0.4\n"
    body = data(s.mT, "ma")
    newer = version_2("#", 2, body + "[Noise Data]\n" + noise, "[Two-Port Data Order] 21_12")
    for text in ("#\n" + body + noise, newer):
        coupling = read(text, "a.s2p")
        assert coupling.matrices == pytest.approx(s)
        assert coupling.reading.ignored == ("noise data",)


@pytest.mark.parametrize("parameter", "sz")
def test_a_reference_for_each_port(read, parameter):
    z, references = impedances(3), np.array([50, 75, 25])
    s, keywords = (
        scattering(z, references),
        ("[Reference] 50 ! wrapped\n75 25", "[Begin Information]\n[A] b\n[End Information]"),
    )
    newer = version_2(f"# {parameter} RI", 3, data(s if parameter == "s" else z), *keywords)
    normalised = z / np.sqrt(np.outer(references, references))
    for text in (newer, f"# RI R 50 75 25 GHz {parameter}\n" + data(s if parameter == "s" else normalised)):
        coupling, renormalised = read(text), read(text, impedance=50)
        assert coupling.matrices == pytest.approx(s)
        assert "differ from port to port, so set impedance" in str(coupling.reading)
        assert renormalised.matrices == pytest.approx(scattering(z, 50))
        assert renormalised.reading.is_whole


@pytest.mark.parametrize("kind", ["modal", "terminal", "power", "pseudo"])
def test_the_port_impedances_of_hfss(read, kind):
    z, references = impedances(3), np.outer([1, 1.1, 1.2, 1.3], [48 - 3j, 55 + 1j, 60])
    diagonals = references[..., None] * np.eye(3)
    s, head = scattering(z, references), ""
    if kind in ("power", "pseudo"):  # of Kurokawa, and of Marks and Williams
        scales = (references.real**-0.5 if kind == "power" else references.real**0.5 / abs(references))[..., None]
        plain = (z - (diagonals.conj() if kind == "power" else diagonals)) @ np.linalg.inv(z + diagonals)
        s, head = scales * plain / scales.mT, f"! S-parameter uses the {kind} definition\n"
    comments = [
        f"! Gamma ! 0 20 0 21\n! 0 22\n! Port Impedance{own[0]}\n!      {' '.join(own[1:])}\n\n"
        for own in (
            [f"{one.real} {one.imag}" for one in row.flat] for row in (diagonals if kind == "terminal" else references)
        )
    ]
    text = head + "# GHZ S MA\n! Port[1] = a\n! Port[7] = b\n" + data(s, "ma", comments=comments)
    assert read(text).matrices == pytest.approx(s)
    assert "are complex, so set impedance" in str(read(text).reading)
    assert read(text, impedance=50).matrices == pytest.approx(scattering(z, 50))


@pytest.mark.parametrize("ports", [1, 2, 3, 9])
def test_what_is_written_reads_back_exactly(read, ports):
    s = scattering(impedances(ports), 50)
    text = touchstone_text(sb.Coupling(s, HERTZ))
    assert max(len(line.split()) for line in text.splitlines()) <= 9
    coupling = read(text, f"a.s{ports}p")
    assert np.array_equal(coupling.matrices, s) and np.array_equal(coupling.frequencies_hz, HERTZ)


BODY = data(scattering(impedances(3), 50))
PLAIN, NEWER = "# GHz S RI R 50\n" + BODY, version_2("# GHz S RI R 50", 3, BODY)


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("", "a.s3p", "no option line"),
        ("# GHz S RI R 50\n", "a.s3p", "no network data"),
        (PLAIN, "a.txt", "end that in .sNp"),
        (PLAIN, "a.s0p", "claims 0 ports"),
        (PLAIN, "a.s4p", "whole matrices of 4 ports"),
        (PLAIN, "a.s1p", "whole matrices of 1 port"),
        ("# RI\n1 .1 0\n2 .1 0\n3 .1 0\n", "a.s2p", "whole matrices of 2 ports"),
        (PLAIN[:-60], "a.s3p", "cut short"),
        ("# RI\n1 .1 0\n", "a.s3p", "cut short"),
        (PLAIN.replace("\n1.1 ", "\n1,1 "), "a.s3p", "line 8 has '1,1'.*decimal points"),
        (PLAIN.replace("\n1.1 ", "\n1 "), "a.s3p", "do not rise"),
        ("# RI\n1 nan 0\n", "a.s1p", "not finite"),
        ("# Z RI\n1 -1 0\n", "a.s1p", "not passive"),
        (PLAIN.replace(" S ", " H "), "a.s3p", "H parameters"),
        (PLAIN.replace(" S ", " G "), "a.s3p", "G parameters"),
        (PLAIN.replace(" RI ", " RI MA "), "a.s3p", "'ma' does not belong"),
        (PLAIN.replace("R 50", "R 0"), "a.s3p", "no positive resistance"),
        (PLAIN + "! Port Impedance 50 0 50 0 50 0\n", "a.s3p", "for each port and frequency"),
        (NEWER.replace("[Net", "[Mixed-Mode Order] D1,2 C1,2 S3\n[Net"), "a.ts", "mixed-mode"),
        (NEWER.replace("[Net", "[Reference] 50 50\n[Net"), "a.ts", "2 reference impedances for 3"),
        (NEWER.replace("[Net", "[Sparse Matrix Mapping]\n[Net"), "a.ts", "is not known"),
        (NEWER.replace("Frequencies] 4", "Frequencies] 5"), "a.ts", "declares 5 frequencies, and lists 4"),
        (NEWER.replace("Ports] 3", "Ports] three"), "a.ts", "not a whole number"),
        (NEWER.replace("Ports] 3", "Ports] 2"), "a.ts", "Two-Port Data Order"),
        (NEWER.replace("2.0", "3.0", 1), "a.ts", "version '3.0'"),
        (NEWER[:-9], "a.ts", r"no \[End\]"),
        (pickle.dumps(print, 0).decode(), "a.s3p", "no option line"),
    ],
    ids=lambda value: value if len(value) < 40 and "\n" not in value else "",
)
def test_a_file_that_cannot_serve_gets_one_line(read, text, name, cause):
    with pytest.raises(sb.InputError, match=cause) as caught:
        read(text, name)
    assert name in str(caught.value) and "; " in str(caught.value) and "\n" not in str(caught.value)


@pytest.fixture
def load(tmp_path):
    def loader(keys='file = "a.s3p", radiates = "current"', frequency=1e9, band="", count=3, text=PLAIN):
        (tmp_path / "a.s3p").write_text(text)
        (tmp_path / "a.toml").write_text(SPEC.format(keys=keys, frequency=frequency, band=band, count=count))
        return sb.load_spec(tmp_path / "a.toml")

    return loader


@pytest.mark.parametrize(
    ("options", "kept"), [({}, [1]), ({"frequency": 1.05e9}, [1, 2]), ({"band": "band = [0.95e9, 1.1e9]"}, [0, 1, 2])]
)
def test_a_specification_keeps_the_frequencies_that_it_needs(load, options, kept):
    coupling = load('file = "a.s3p", radiates = "voltage", impedance = 60', **options).array.coupling
    assert coupling.frequencies_hz == pytest.approx(HERTZ[kept])
    assert coupling.matrices == pytest.approx(scattering(impedances(3), 60)[kept])
    assert coupling.radiates == "voltage"


def test_a_result_tells_of_unlike_references(load):
    spec = load(text=PLAIN.replace("R 50", "R 50 60 50"))
    assert any("set array.coupling.impedance" in note for note in sb.check(spec, spec.given).notes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"count": 4}, "a.s3p has 3 ports, and the array 4"),
        ({"frequency": 2e9}, "holds 900 to 1200 MHz, and 2000 MHz is needed"),
        ({"text": "# RI\n" + data(np.full((4, 9), 0.5))}, "not passive at 1000 MHz"),
        ({"text": "# RI R 50 60 50\n" + data(np.full((4, 9), 0.5))}, "not passive.*or set array.coupling.impedance"),
        ({"keys": 'file = "a.s3p"'}, "does not say what radiates"),
        ({"keys": 'file = "a.s3p", radiates = "curent"'}, "did you mean 'current'"),
        ({"keys": 'file = "a.s3p", impedence = 50'}, "did you mean 'impedance'"),
        ({"keys": 'file = "a.s3p", impedance = -50'}, "array.coupling.impedance = -50"),
        ({"keys": 'radiates = "current"'}, "names no file"),
        ({"keys": 'file = "b.s3p"'}, "b.s3p does not exist"),
    ],
)
def test_a_coupling_that_does_not_fit_gets_one_line(load, options, cause):
    with pytest.raises(sb.InputError, match=cause):
        load(**options)
