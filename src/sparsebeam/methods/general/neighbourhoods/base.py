"""What basin hopping asks of each side."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from sparsebeam.formulation.unknowns.arrangement import MOVE, PHASE, Arrangement, Assembly, Frame
from sparsebeam.formulation.unknowns.places import Places
from sparsebeam.methods.general.feeding import fed
from sparsebeam.methods.general.fit import Trial
from sparsebeam.methods.general.fits import Fits
from sparsebeam.methods.general.neighbourhoods.rolls import RollEdits
from sparsebeam.methods.general.starts import StartSizes
from sparsebeam.model.basics.numeric import Floats, Indices

P = TypeVar("P", bound=Places)

JUMP_STEPS = 8  # of the fit, between the edits of a jump
NEW_AMPLITUDE = 0.2  # of a new unit, over the median
_EXCHANGED_PARTS = 6  # a jump exchanges fewer than one part in this many
_EXCHANGED_BOUNDS = (3, 7)  # the least and the most for that bound
_SHAKE_BELOW, _ADD_FIRST_BELOW = 0.1, 0.4  # one draw picks the jump; the rest remove first
_REMOVAL_NOISES = (0.3, 0.7, 4.0)  # blurs for a jump's removal, from the weakest to nearly any
_SHAKEN_ROOTS = (0.05, 1)  # the square root of the share of units that is shaken
_SHAKES_WL = (0.1, 0.6)  # deviations of a shake
_SHAKE_RAD_PER_WL = 2  # the same shake for phases


@dataclass(frozen=True, eq=False)
class Share:
    """One side's part in a start. Without a `count` it is to be generous, and `likely` is then a guess at that.

    The start that `is_first` should be the likeliest to comply.
    """

    count: int | None
    likely: int
    sizes_wl: Floats
    is_first: bool


class Neighbourhood(ABC, Generic[P]):
    """The starts and the discrete edits of one side. Its count is `held`, or None where the search is to lower it."""

    places: P
    rolls: RollEdits | None = None  # where a design turns the units

    def __init__(
        self, fits: Fits, side: int, held: int | None, suggested: StartSizes, rng: np.random.Generator
    ) -> None:
        self.fits, self.side, self.held, self.suggested, self.rng = fits, side, held, suggested, rng
        self.places = fits.places[side]  # type: ignore[assignment]
        self.spec, self.board = self.places.spec, self.places.clearance.board

    @abstractmethod
    def drawn(self, frame: Frame, share: Share) -> Arrangement:
        """A start, made without a look at the pattern."""

    def developed(self, state: Assembly, share: Share) -> Assembly:
        """The start, made ready for a descent now that every side has one."""
        return fed(self.fits.fit_for(state), state, self.side, self.rng)

    @abstractmethod
    def removable(self, units: Arrangement, order: Indices) -> Indices:
        """Those of `order` of which any first few may go together."""

    @abstractmethod
    def weakest(self, trial: Trial, noise: float) -> Indices:
        """All the units, those that would be missed least first, blurred by `noise`."""

    @abstractmethod
    def larger(self, trial: Trial, number: int) -> Assembly:
        """With up to this many more."""

    def may_shed(self, units: Arrangement) -> bool:
        return self.held is None and len(self.removable(units, np.arange(len(units)))) > 0

    def smaller(self, trial: Trial, number: int, noise: float) -> Assembly:
        units = self.units(trial)
        return self.edited(trial, units.without(self.removable(units, self.weakest(trial, noise))[:number]))

    def jump(self, trial: Trial) -> Assembly:
        """Another assembly of the same count. The mix follows how often each kind of jump paid on lines."""
        units, chance = self.units(trial), self.rng.random()
        bound = int(np.clip(len(units) // _EXCHANGED_PARTS, *_EXCHANGED_BOUNDS))
        number = min(int(self.rng.integers(1, bound)), int((~units.central).sum()) - 1)
        if chance < _SHAKE_BELOW or number < 1 or self._prefers_shake(units):
            return self.shaken(trial)
        edits = [self._one_more] * number + [self.one_fewer] * number
        *firsts, last = edits if chance < _ADD_FIRST_BELOW else edits[::-1]
        eased = trial
        for edit in firsts:
            eased = trial.fit.solve(edit(eased), JUMP_STEPS)
        return jumped if (jumped := last(eased)).count == trial.state.count else self.shaken(trial)

    def one_fewer(self, trial: Trial) -> Assembly:
        """Not always the weakest, and never the one on the axis of a symmetry."""
        units = self.units(trial)
        order = self.removable(units, self.weakest(trial, self.rng.choice(_REMOVAL_NOISES)))
        return self.edited(trial, units.without(order[~units.central[order]][:1]))

    def shaken(self, trial: Trial) -> Assembly:
        return self.edited(trial, self._displaced(self.units(trial)))

    def buildable(self, state: Assembly) -> Assembly:
        """With whatever was left continuous for the descents' sake made discrete."""
        return state

    def last_resort(self, state: Assembly) -> Assembly | None:
        """A start that no random one would find, for when none has complied."""
        return None

    @property
    def descends(self) -> bool:
        """Whether a descent can make up for a poor choice of places."""
        return True

    def units(self, trial: Trial) -> Arrangement:
        return trial.state.sides[self.side]

    def edited(self, trial: Trial, units: Arrangement) -> Assembly:
        return trial.state.with_side(self.side, units)

    def _one_more(self, trial: Trial) -> Assembly:
        return self.larger(trial, 1)

    def _prefers_shake(self, units: Arrangement) -> bool:
        return False

    def _displaced(self, units: Arrangement) -> Arrangement:
        """With the units about a random one, or all, moved and their free phases disturbed."""
        rng, axes, count = self.rng, self.places.axes, len(units)
        distances = np.linalg.norm(units.positions - units.positions[rng.integers(count)], axis=1)
        chosen, size = distances <= np.quantile(distances, rng.uniform(*_SHAKEN_ROOTS) ** 2), rng.uniform(*_SHAKES_WL)
        moves = np.zeros((count, 3))
        moves[:, axes] = rng.normal(0, size, (count, len(axes))) * (chosen & units.free[:, MOVE])[:, None]
        turns = rng.normal(0, _SHAKE_RAD_PER_WL * size, count) * (chosen & units.free[:, PHASE]) * units.frame.phased
        return replace(units, positions=units.positions + moves, phases=units.phases + turns * rng.integers(2))
