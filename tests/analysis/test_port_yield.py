"""The yield under limits on polarisation and match, against a direct simulation with errors of its own."""

import numpy as np
import pytest

import sparsebeam as sb
from sparsebeam.analysis.yields.tolerance import monte_carlo

PLACES, TURNS = 0.5 * np.arange(4), np.radians([0, 90, 180, 270])
LEAK, TRIALS = 0.3, 1500
APART = abs(PLACES[:, None] - PLACES)
MATRIX = 0.25 * np.exp(-2j * np.pi * APART) / (1 + 2 * APART) + np.diag([0.1j] * 3, 1)
TOLERANCE = sb.Tolerance(amplitude_db=1, phase_deg=12, trials=TRIALS)


def simulated_db():
    """Of many built arrays, and first of the one without errors."""
    draws = np.random.default_rng(5).normal(size=(2, 20_000, 4))
    draws[:, 0] = 0
    fed = 10 ** (draws[0] / 20) * np.exp(1j * np.radians(12) * draws[1])
    share, reflected = LEAK * abs(fed @ np.exp(-2j * TURNS) / fed.sum(1)) + 1e-9, fed @ MATRIX.T
    returned, currents = np.linalg.norm(reflected, axis=1) / np.linalg.norm(fed, axis=1), fed - reflected
    radiated = (currents.conj() @ np.sinc(2 * APART) * currents).sum(1).real
    sizes = {
        "cross": share,
        "max_axial_ratio_db": (1 + share) / (1 - share),
        "max_active_reflection_db": abs(reflected / fed).max(1),
        "max_reflected_power_db": returned,
        "min_realised_gain_dbi": abs(currents.sum(1)) * np.sqrt((1 - returned**2) / radiated),
    }
    return {key: 20 * np.log10(size) for key, size in sizes.items()}


SIMULATED_DB = simulated_db()


@pytest.mark.parametrize("key", SIMULATED_DB)
def test_errors_break_a_limit_as_often_as_in_a_direct_simulation(key):
    sign, levels_db = -1 if key.startswith("min") else 1, SIMULATED_DB[key]
    limit_db = sign * np.percentile(sign * levels_db, 75)
    array, beam, masks = {"coupling": sb.Coupling(MATRIX, radiates="current")}, {}, [sb.Mask(angle=90, max_db=0)]
    if key in ("cross", "max_axial_ratio_db"):
        array = {"element": sb.Polarised("isotropic", "rhcp", 20 * np.log10(LEAK)), "rotations_deg": np.degrees(TURNS)}
    if key == "cross":
        masks.append(sb.Mask(angle=0, component="cross", max_db=limit_db))
    else:
        (array if "reflect" in key else beam)[key] = limit_db
    spec = sb.Spec(
        array=sb.Array(shape="line", count=4, spacing=0.5, **array),
        beam=sb.Beam(angle=0, max_squint_db=3, **beam),
        masks=masks,
        tolerance=TOLERANCE,
    )
    assert sign * (limit_db - levels_db[0]) > 0.05
    expected = np.mean(sign * (limit_db - levels_db) >= -0.01)
    assert monte_carlo(spec, spec.given).yield_share == pytest.approx(expected, abs=4 * np.sqrt(0.75 * 0.25 / TRIALS))
