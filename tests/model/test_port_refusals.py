"""What turns, ports, coupling and limits on polarisation refuse."""

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.workflow.screening.polar_bounds import fixed_axial_ratio

THETA, PHI = np.arange(0, 181, 30.0), np.arange(0, 360, 30.0)
ONES = np.ones((len(THETA), len(PHI)))
CIRCULAR = sb.Polarised("cosine", "rhcp", -20)
EMBEDDED = sb.Tabulated(THETA, PHI, [ONES] * 4, "x", cross_values=[0.1 * ONES] * 4)
UNNAMED = sb.Tabulated(THETA, PHI, ONES, cross_values=0.1 * ONES)
CUTS = sb.Tabulated(THETA, [0, 180], ONES[:, :2], "x", cross_values=0.1 * ONES[:, :2])
MATRIX = np.full((4, 4), 0.1)
COUPLING = sb.Coupling(MATRIX, radiates="current")
CROSS = sb.Mask(angle=(-20, 20), component="cross", max_db=-10)


def spec_of(array=None, beam=None, masks=(), **keys):
    array = {"shape": "line", "count": 4, "spacing": 0.5} | (array or {})
    masks = [sb.Mask(angle=(40, 90), max_db=-10), *masks]
    return sb.Spec(array=sb.Array(**array), beam=sb.Beam(angle=0, **beam or {}), masks=masks, **keys)


@pytest.mark.parametrize(
    ("array", "keys", "words"),
    [
        ({"max_active_reflection_db": -10}, {}, "max_active_reflection_db needs the scattering matrix"),
        ({"max_reflected_power_db": -10}, {}, "max_reflected_power_db needs the scattering matrix"),
        ({}, {"beam": {"min_realised_gain_dbi": 3}}, "min_realised_gain_dbi needs the scattering matrix"),
        ({"element": CIRCULAR, "ports": 2, "rotations": "free"}, {}, "two ports give any polarisation"),
        ({"element": EMBEDDED, "rotations": "free"}, {}, "would change embedded patterns"),
        ({"element": CIRCULAR, "rotations": "free", "coupling": COUPLING}, {}, "would change array.coupling"),
        ({"element": CIRCULAR, "rotations": "free"}, {"goal": "fewest-weight-changes"}, "turns no element"),
        ({"element": CUTS, "rotations": "free"}, {}, "export every phi"),
        ({"rotations": "free"}, {}, "array.rotations needs a polarisation"),
        ({"ports": 2}, {}, "array.ports = 2 needs a polarisation"),
        ({"element": UNNAMED, "rotations_deg": [0, 9, 0, 0]}, {}, "rotations_deg needs the whole vector field"),
        ({"coupling": COUPLING, "spacing": None, "length": 3}, {}, "is that of given sites"),
        ({"coupling": COUPLING}, {"goal": "fewest-moves"}, "changes when elements move"),
        ({"element": CIRCULAR, "ports": 2, "coupling": COUPLING}, {}, "has 4 ports, and the array 8"),
        ({"coupling": sb.Coupling(MATRIX)}, {}, "does not say what radiates"),
        ({"coupling": sb.Coupling(3 * MATRIX, radiates="current")}, {}, "is not passive.* 1.44 times"),
        ({"coupling": sb.Coupling([MATRIX] * 2, [1e9, 2e9], "current")}, {}, "give the specification a frequency"),
        ({"coupling": sb.Coupling(MATRIX, 1e9, "current")}, {"frequency_hz": 2e9}, "2000 MHz is needed"),
        ({"coupling": COUPLING}, {"frequency_hz": 1e9, "band_hz": (9e8, 1e9)}, "cannot serve a band"),
        ({}, {"masks": [CROSS]}, "mask 2: component needs a polarisation"),
        ({"element": sb.Oriented(UNNAMED, [[0, 0, 1]] * 4)}, {"masks": [CROSS]}, "needs the whole vector field"),
        ({"element": UNNAMED}, {"beam": {"max_axial_ratio_db": 3}}, "max_axial_ratio_db needs the whole vector"),
        ({"element": "short-dipole-x"}, {"beam": {"max_axial_ratio_db": 3}}, "needs a sense of turning"),
        ({}, {"beam": {"polarisation": "x"}}, "beam.polarisation needs a polarisation"),
        ({"element": "short-dipole-x"}, {"beam": {"polarisation": "y"}}, "only the other polarisation"),
    ],
)
def test_each_refusal_is_one_line_with_a_remedy(array, keys, words):
    with pytest.raises(sb.InputError, match=words) as raised:
        spec_of(array, **keys)
    assert "; " in str(raised.value)
    assert "\n" not in str(raised.value)


def test_a_receiver_that_may_turn_need_not_start_in_line():
    sender = sb.Array(shape="line", count=2, spacing=2, element=CIRCULAR)
    spec = spec_of({"element": "short-dipole-x", "rotations": "free"}, {"polarisation": "y"}, transmit=sender)
    assert spec.sides["array"].polarisation == "y"


@pytest.mark.parametrize(
    ("array", "beam", "words"),
    [
        ({"element": CIRCULAR}, {"max_axial_ratio_db": 1.7}, "reaches 1.74 dB there"),
        ({"element": CIRCULAR, "coupling": COUPLING}, {"max_axial_ratio_db": 1.7}, "reaches 1.74 dB there"),
        ({"element": CIRCULAR}, {"max_axial_ratio_db": 9, "polarisation": "lhcp"}, "is not of that hand"),
        ({"element": CIRCULAR}, {"max_axial_ratio_db": 1.75}, None),
        ({"element": CIRCULAR, "rotations": "free"}, {"max_axial_ratio_db": 1}, None),
        ({"element": CIRCULAR, "ports": 2}, {"max_axial_ratio_db": 1}, None),
    ],
)
def test_like_elements_cannot_better_their_own_axial_ratio(array, beam, words):
    cause = fixed_axial_ratio(spec_of(array, beam))
    assert cause is None if words is None else words in str(cause)
