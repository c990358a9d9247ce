"""Whatever has no steps, by L-BFGS under a pressure that is set again every few steps."""

from enum import Enum, auto

import numpy as np

from sparsebeam.methods.accelerators.surface.pressure import Look, Pressure
from sparsebeam.methods.run import Clock
from sparsebeam.model.basics.numeric import Complexes, Floats, unit_phasors

_STEPS = 25  # of a round
_LEARNING = 0.7
_FAINTEST = 0.03  # of the strongest cell: one that is lit less is moved as if it were lit this much


class Free(Enum):
    """What may change. An amplitude may change its sign too, since every shifter has a half turn."""

    PHASES = auto()
    AMPLITUDES = auto()
    BOTH = auto()


def descended(
    pressure: Pressure, weights: Complexes, free: Free, rounds: int, depths: tuple[float, float], clock: Clock
) -> Look:
    """The best look on the way."""
    pressure.restart()
    best = look = pressure.look(weights)
    for depth in np.geomspace(*depths, rounds):
        if clock.expired:
            break
        pressure.press(look, float(depth), _LEARNING)
        look = pressure.look(_round(pressure, look, free))
        best = look if look.score < best.score else best
    return best


def _round(pressure: Pressure, look: Look, free: Free) -> Complexes:
    from scipy.optimize import minimize

    sizes, start, phasors = abs(pressure.in_beam), look.weights, unit_phasors(look.weights)
    # A unit step of the unknowns changes the field by about a tenth of the level, whichever cells take it.
    reach = 0.1 * min(look.level, 0.1) * float(look.levels.references[0]) / np.maximum(sizes, _FAINTEST * sizes.max())
    # Scaling all weights up would collect the reward for ever.
    reward = pressure.reward(look.levels) if free is Free.PHASES else 0.0

    def weights_at(unknowns: Floats) -> Complexes:
        if free is Free.PHASES:
            return start * np.exp(1j * reach * unknowns)
        return start + reach * (unknowns.view(complex) if free is Free.BOTH else phasors * unknowns)

    def cost(unknowns: Floats) -> tuple[float, Floats]:
        weights = weights_at(unknowns)
        value, by_weights = pressure.gradient(pressure.levels(weights), reward)
        if free is Free.BOTH:
            return value, (reach * by_weights).view(float)
        return value, reach * ((1j * weights if free is Free.PHASES else phasors).conj() * by_weights).real

    options = {"maxiter": _STEPS, "maxfun": 2 * _STEPS, "ftol": 0, "gtol": 0, "maxls": 8}
    unknowns = np.zeros(len(start) * (1 + (free is Free.BOTH)))
    weights = weights_at(minimize(cost, unknowns, jac=True, method="L-BFGS-B", options=options).x)
    return weights / abs(weights).max()
