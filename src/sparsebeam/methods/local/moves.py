"""`auto` for fewest-moves: a search over which elements move, each choice fitted on the true pattern."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sparsebeam.formulation.choices import spaced
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.unknowns.arrangement import Arrangement, Frame
from sparsebeam.methods.local.fit import LocalFit, Trial
from sparsebeam.methods.local.search import walk_about
from sparsebeam.methods.local.starts import StartSizes
from sparsebeam.methods.local.walk import Walk
from sparsebeam.methods.run import Run
from sparsebeam.model.layout import Layout, nearest
from sparsebeam.model.numeric import Flags, Floats, Indices

AS_FED = Frame(Excitation.COMPLEX)
_FULL_START = 48  # with no more adjustable elements than this, some walks start by moving them all
_CONSIDERED = 400  # idle elements, for each addition
_PAIRINGS = (0.0, 0.5, 1.0, 1.0)  # a walk draws one: its chance of treating mirror images together
_FULL_START_CHANCE = 0.2  # that a walk starts by moving all, once there is a record
_FIRST_STEPS = 6  # of the fit, for the first element
_GROWTH_PARTS = 6  # a start grows by a pair and one part in this many
_GROWTH_STEPS = 12  # of the fit, after each growth
_FLING_CHANCE, _FLUNG_SHARE = 0.1, 0.5  # that a jump only flings elements, and the share that it flings
_SWAP_NOISE = 1.0  # blurs the order in which a swap sends elements home
_DOUBLE_SWAP_CHANCE = 0.5  # that it sends two
_SWAP_STEPS = (0, 4)  # of the fit before others join; one is drawn
_NEWCOMER_FLING_CHANCE = 0.3  # that those who join are flung
_FLING_WL = 1.0  # the reach of a fling when moves have no limit
_RIDGE = 0.01  # over an element's mean squared derivative
_JOINING_NOISES = (0.2, 0.6, 2.0)  # blur the log gains of those that might join; one is drawn
_MIRROR_BONUS = 1000  # puts the images of moving elements ahead of all others


def fewest_moves(run: Run) -> None:
    """The fewest elements to move so that the nulls form, or the deepest nulls that `max_changes` moves give.

    This is problem (9) of Abdelhay (2025) without its linearisation. Elements, singly or in mirrored pairs, are
    added where the Gauss-Newton model gains most, sent home when they moved least, and swapped.
    """
    if run.offer(run.spec.given) and not run.spec.seeks_level:
        run.proved_optimal = True
        return
    walk_about(run, MoveWalk, StartSizes(), [AS_FED])


def moving(given: Layout, elements: Indices) -> Arrangement:
    """These elements of an array, free to move from where they are."""
    count = len(elements)
    free = np.tile([True, False, False], (count, 1))
    weights = given.weights[elements]
    return Arrangement(
        AS_FED, given.positions_wl[elements], abs(weights), np.angle(weights), free, np.zeros(count, bool), elements
    )


def mirror_images(positions_wl: Floats) -> Indices:
    """The element opposite each one about the array's centre, or itself where there is none."""
    distances, images = nearest(positions_wl.max(0) + positions_wl.min(0) - positions_wl, positions_wl)
    return np.where(distances < 1e-6, images, np.arange(len(images)))


class MoveWalk(Walk):
    """Its arrangements hold only the elements that move."""

    keeps_frame = True

    @cached_property
    def _misplaced(self) -> Indices:
        """The elements that break the board where they are, and so must move. Of two that touch, it is one."""
        spec, homes = self.spec, np.asarray(self.spec.array.sites)
        off = spec.array.is_off_board(homes)
        order = np.argsort(np.isin(np.arange(len(homes)), spec.adjustable), kind="stable")
        return np.setdiff1d(spec.adjustable, spaced(order[~off[order]], self._board.conflicts(homes)))

    def _removable(self, state: Arrangement, order: Indices) -> Indices:
        return order[~np.isin(np.asarray(state.sites)[order], self._misplaced)]

    def _begin(self, count: int | None) -> tuple[LocalFit, Trial]:
        spec = self.spec
        assert spec.given is not None
        self.given, self.homes = spec.given, spec.given.positions_wl
        self.mirrors = mirror_images(self.homes)
        self.pairing = float(self.rng.choice(_PAIRINGS))
        if isinstance(self.start, Arrangement):
            return self.fits.solve(self.start)
        may_move_all = not spec.seeks_level and len(spec.adjustable) <= _FULL_START
        if may_move_all and (count is None or self.rng.random() < _FULL_START_CHANCE):
            fit, trial = self.fits.solve(self._moving(spec.adjustable))
            if trial.satisfied or count is not None:
                return fit, trial
        first = self._moving(self._misplaced if len(self._misplaced) else self.rng.choice(spec.adjustable, 1))
        fit = self.fits.fit_for(first)
        trial = fit.solve(first, 0 if count == 1 else _FIRST_STEPS)
        wanted = min(count or len(spec.adjustable), len(spec.adjustable))
        while len(trial.state) < wanted and (spec.seeks_level or not trial.satisfied) and not self.clock.expired:
            number = min(len(trial.state) // _GROWTH_PARTS + 2, wanted - len(trial.state))
            trial = fit.solve(self._joined(fit, trial, number), _GROWTH_STEPS)
        return self.fits.solve(trial.state)

    def _moving(self, elements: Indices) -> Arrangement:
        return moving(self.given, elements)

    def _grow(self, fit: LocalFit, trial: Trial, number: int) -> tuple[LocalFit, Trial]:
        return self.fits.solve(self._joined(fit, trial, number))

    def _weakest(self, fit: LocalFit, trial: Trial, noise: float) -> Indices:
        state = trial.state
        moves = np.linalg.norm(state.positions - self.homes[state.sites], axis=1) * state.amplitudes
        return self._removable(state, np.argsort(moves * np.exp(noise * self.rng.normal(size=len(state)))))

    def _jump(self, fit: LocalFit, trial: Trial) -> Arrangement:
        state = trial.state
        assert state.sites is not None
        if len(state) in (len(self.spec.adjustable), len(self._misplaced)) or self.rng.random() < _FLING_CHANCE:
            return self._flung(fit, state, self.rng.random(len(state)) < _FLUNG_SHARE)
        order = self._weakest(fit, trial, _SWAP_NOISE)
        if len(state) == 1:
            return self._flung(fit, self._moving(self.rng.choice(self.spec.adjustable, 1)), np.ones(1, bool))
        sent = order[: 2 if len(state) > 2 and self.rng.random() < _DOUBLE_SWAP_CHANCE else 1]
        if len(sent) == 2 and self.rng.random() < self.pairing and self.mirrors[state.sites[sent[0]]] in state.sites:
            sent = np.unique([sent[0], np.argmax(state.sites == self.mirrors[state.sites[sent[0]]])])
        sent = self._removable(state, sent)
        smaller = fit.solve(state.without(sent), int(self.rng.choice(_SWAP_STEPS)))
        joined = self._joined(fit, smaller, len(sent), state.sites[sent[0]])
        newcomers = np.arange(len(joined)) >= len(smaller.state)
        return self._flung(fit, joined, newcomers & (self.rng.random() < _NEWCOMER_FLING_CHANCE))

    def _flung(self, fit: LocalFit, state: Arrangement, chosen: Flags) -> Arrangement:
        """With the chosen elements anywhere within their reach, since long moves have minima of their own."""
        reach = self.spec.array.max_move or _FLING_WL
        positions = state.positions.copy()
        positions[chosen] = self.homes[state.sites][chosen]
        positions[:, fit.field.axes] += (
            self.rng.uniform(-reach, reach, (len(state), len(fit.field.axes))) * chosen[:, None]
        )
        return replace(state, positions=positions)

    def _joined(self, fit: LocalFit, trial: Trial, number: int, shun: int = -1) -> Arrangement:
        """With `number` more elements free: those whose moves best remove what the moving ones cannot."""
        state = trial.state
        assert state.sites is not None
        idle = np.setdiff1d(self.spec.adjustable, state.sites)
        idle = self.rng.permutation(idle[idle != shun] if len(idle) > number else idle)[:_CONSIDERED]
        everyone = self._moving(np.r_[state.sites, idle])
        everyone.positions[: len(state)] = state.positions
        jacobian, residuals = fit.linearise(replace(trial, state=everyone, clashes=[]))
        columns = jacobian.astype(float).reshape(len(residuals), len(fit.field.axes), len(everyone))
        # The ridge stands for the limit on moves: a tiny derivative cannot be made up by a long way.
        ridge = _RIDGE * (columns**2).sum() / len(everyone) + 1e-30
        chosen = list(range(len(state)))
        while len(chosen) < min(len(state) + number, len(everyone)):
            basis = columns[:, :, chosen].reshape(len(residuals), len(fit.field.axes) * len(chosen))
            solver = np.linalg.solve(basis.T @ basis + ridge * np.eye(basis.shape[1]), basis.T)
            left = residuals - basis @ (solver @ residuals)
            fresh = columns - np.tensordot(basis, np.tensordot(solver, columns, 1), 1)
            gains = (np.tensordot(left, columns, 1) ** 2 / ((fresh * columns).sum(0) + ridge)).sum(0)
            scores = np.log(gains + 1e-30) + self.rng.choice(_JOINING_NOISES) * self.rng.gumbel(size=len(gains))
            sites = np.r_[state.sites, idle]
            if self.rng.random() < self.pairing:
                scores[np.isin(self.mirrors[sites], sites[chosen])] += _MIRROR_BONUS
            scores[chosen] = -np.inf
            chosen.append(int(scores.argmax()))
        return everyone.take(np.array(chosen))
