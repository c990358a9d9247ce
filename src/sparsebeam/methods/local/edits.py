"""Changes that descent cannot make: dropping an element, adding one, and shaking them all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparsebeam.formulation.choices import barred_swaps
from sparsebeam.formulation.requirement import Elements
from sparsebeam.formulation.unknowns.arrangement import AMPLITUDE, MOVE, PHASE, Arrangement, Frame
from sparsebeam.formulation.unknowns.grouping import Grouping
from sparsebeam.methods.local.fit import LocalFit, Trial
from sparsebeam.model.numeric import Complexes, Floats, Indices, box_middle

_PLACES = 200  # tried for a new element in a free aperture
_STRONGEST_ROWS = 300
_ROWS_PER_ELEMENT = 8  # that judge how replaceable an element is
_RIDGE = 1e-4  # of that judgement, over its mean diagonal
_RANKING_WORK, _ELEMENTS_PER_WORK, _RANKING_OVERHEAD = 4, 10, 200_000  # a ranking's charge: per entry, and per call
_PROBING_WORK, _PROBING_OVERHEAD = 3, 100_000  # the charge for trying places: per term, and per call
_PLACE_NOISE = 0.25  # blurs the merits of places, in their deviations
_NEW_AMPLITUDE = 0.2  # of a new element, over the median
_SITES = 2 * _PLACES  # tried for a new element on given sites
_REACH, _REACH_WL = 1.08, 0.7  # a new element may lie this factor, and this much more, beyond the others
_LEAST_GAP, _LEAST_GAP_WL = 0.8, 0.25  # a new element's clearance: in least spacings, and at any rate
_ROOMY_QUANTILE = 0.9  # in a full aperture, the places with gaps above this one will do
_SHIFTED = (1, 4)  # elements that a shake moves to other sites; the end is excluded
_NEAR_SITES, _NEAREST_SITES = 4, 2  # for each axis: the sites looked at, and the vacant ones drawn from
_SHAKEN_ROOTS = (0.05, 1)  # the square root of the share of elements that is shaken
_SHAKES_WL = (0.1, 0.6)  # deviations of a shake
_SHAKE_RAD_PER_WL = 2  # the same shake for phases


def weakest(fit: LocalFit, trial: Trial, rng: np.random.Generator, noise: float, replaceable: bool = True) -> Indices:
    """Elements in order of how little they would be missed, blurred by `noise`.

    With `replaceable`, an element counts for less when others can take over its field (optimal brain surgery).
    """
    worth, *others = (_worth(*own, replaceable) for own in fit.split(trial))
    if others:  # an element is missed as much as the patterns that need it most would miss it
        worth = np.linalg.norm([one / (one.mean() + 1e-30) for one in (worth, *others)], axis=0)
    return np.argsort(worth * np.exp(noise * rng.normal(size=len(worth))))


def _worth(fit: LocalFit, trial: Trial, replaceable: bool) -> Floats:
    state = trial.state
    if state.varies[AMPLITUDE] and not (replaceable and len(fit.samples)):
        worth = abs(state.amplitudes)
    elif state.varies[AMPLITUDE]:
        rows = slice(0, len(fit.samples), max(len(fit.samples) // (_ROWS_PER_ELEMENT * len(state)), 1))
        matrix = fit.field.columns(state, rows) * fit.row_weights[rows, None]
        normal = matrix.conj().T @ matrix
        normal = normal.real if state.frame.real else normal
        normal += _RIDGE * normal.trace().real / len(state) * np.eye(len(state))
        worth = abs(state.amplitudes) / np.sqrt(abs(np.linalg.inv(normal).diagonal()))
        fit.work += matrix.size * (_RANKING_WORK + len(state) // _ELEMENTS_PER_WORK) + _RANKING_OVERHEAD
    else:
        fields = trial.levels.fields - (fit.field.columns(state) * state.amplitudes).T
        worth = np.sqrt(fit.costs(fields, lambda: _each_left_out(fit, state)))
    return np.asarray(worth)


def _each_left_out(fit: LocalFit, state: Arrangement) -> Elements:
    whole = fit.field.elements(state)
    owners = state.labels if isinstance(state, Grouping) else np.nonzero(state.distinct)[1]
    return replace(whole, tapers=whole.tapers * (owners != np.arange(len(state))[:, None]), moving=False)


def grown(fit: LocalFit, trial: Trial, rng: np.random.Generator) -> Arrangement | None:
    """With one more element, at a place that would ease the violations; None when there is no room."""
    places, sites = _vacancies(fit, trial.state, rng)
    if not len(places):
        return None
    parts, size = fit.split(trial), len(places)
    gains = [gains_of(part, own, _probe(own.state.frame, part.frequency_ratio * places, sites)) for part, own in parts]
    merits = merits_of(parts, gains)
    best = int((merits + _PLACE_NOISE * merits.std() * rng.gumbel(size=size)).argmax())
    states = []
    for (part, own), gain in zip(parts, gains, strict=True):
        amplitude = max(_NEW_AMPLITUDE * np.median(abs(own.state.amplitudes)), part.least_amplitude)
        taper, site = (
            complex(amplitude * own.state.frame.excitation.phasors(gain[best])),
            0 if sites is None else sites[best],
        )
        states.append(own.state.added(part.frequency_ratio * places[best], taper, sites is None, site))
    return fit.joined(states)


def _probe(frame: Frame, places: Floats, sites: Indices | None) -> Arrangement:
    size = len(places)
    return Arrangement(
        frame, places, np.ones(size), np.zeros(size), frame.freedoms(size, True), np.zeros(size, bool), sites
    )


def merits_of(parts: Sequence[tuple[LocalFit, Trial]], gains: Sequence[Complexes]) -> Floats:
    """What all the patterns would gain, each by the best taper of its kind."""
    frames = (own.state.frame for _, own in parts)
    return np.sum(
        [
            gain.real if frame.excitation.in_phase else abs(gain.real if frame.real else gain)
            for frame, gain in zip(frames, gains, strict=True)
        ],
        0,
    )


def gains_of(fit: LocalFit, trial: Trial, probe: Arrangement) -> Complexes:
    """How fast the cost falls with the taper of each element of `probe`, as ∂/∂Re + j ∂/∂Im."""
    strongest = np.sort(np.argsort(-abs(trial.residuals))[:_STRONGEST_ROWS])
    ratios = trial.active[strongest]
    rows, pulls, *_ = trial.levels.gradient(ratios, trial.residuals[strongest] * trial.hinges.slope[ratios])
    pulls = np.where(rows == fit.field.peak_row, 0, pulls.conj())
    fit.work += _PROBING_WORK * len(probe) * len(rows) * probe.frame.order + _PROBING_OVERHEAD
    return -(pulls @ fit.field.columns(probe, rows)).conj()


def _vacancies(fit: LocalFit, state: Arrangement, rng: np.random.Generator) -> tuple[Floats, Indices | None]:
    array, taken, board = fit.spec.array, state.images.reshape(-1, 3), fit.placing.board
    if state.sites is not None and array.sites is not None:
        sites = rng.permutation(np.setdiff1d(np.arange(len(array.sites)), state.sites))[:_SITES]
        room = board.admits(array.sites[sites], taken)
        return array.sites[sites[room]], sites[room]
    if not board.is_plain:
        reach = _REACH * np.ptp(taken, axis=0) / 2 + _REACH_WL + board.reach_wl
        places = fit.placing.scattered(box_middle(taken), reach, _PLACES, rng)
        clear = board.admits(places, taken)
        return places[clear] if clear.any() else places, None
    reach = np.minimum(_REACH * abs(taken).max(0) + _REACH_WL, array.half_sizes)
    places = rng.uniform(-reach, reach, (_PLACES, 3))
    radii = np.linalg.norm(places, axis=1)
    inside = board.holds(places) & (radii <= _REACH * np.linalg.norm(taken, axis=1).max() + _REACH_WL)
    # A place near the centre would crowd its own images.
    inside &= (state.frame.copies == 1) | (
        2 * radii * np.sin(np.pi / state.frame.copies) > _LEAST_GAP * fit.spec.min_spacing_wl
    )
    squares = (places**2).sum(1)[:, None] + (taken**2).sum(1) - 2 * places @ taken.T
    gaps = np.sqrt(np.maximum(squares.min(1), 0)) * inside
    wanted_wl = max(_LEAST_GAP * fit.spec.min_spacing_wl, _LEAST_GAP_WL)
    return places[(gaps >= min(wanted_wl, np.quantile(gaps, _ROOMY_QUANTILE))) & inside], None


def _shifted(fit: LocalFit, state: Arrangement, rng: np.random.Generator) -> Arrangement:
    """With a few elements on vacant sites near their own."""
    everywhere = fit.spec.array.sites
    assert everywhere is not None and state.sites is not None
    sites, board = state.sites.copy(), fit.placing.board
    drawn = rng.integers(len(sites), size=rng.integers(*_SHIFTED))
    for element in drawn[~board.is_fixed(state.positions)[drawn]]:
        near = np.argsort(np.linalg.norm(everywhere - everywhere[sites[element]], axis=1))[
            1 : 1 + _NEAR_SITES * len(fit.field.axes)
        ]
        near = near[board.admits(everywhere[near], everywhere[np.delete(sites, element)])]
        near = near[~barred_swaps(board, everywhere[sites], np.array([element]), everywhere[near])[0]]
        sites[element] = rng.choice(near[: _NEAREST_SITES * len(fit.field.axes)]) if len(near) else sites[element]
    return replace(state, positions=everywhere[sites], sites=sites)


def shaken(fit: LocalFit, state: Arrangement, rng: np.random.Generator) -> Arrangement:
    """With a random neighbourhood, or every element, displaced and its free phases disturbed."""
    if state.sites is not None:
        state = _shifted(fit, state, rng)
    distances = np.linalg.norm(state.positions - state.positions[rng.integers(len(state))], axis=1)
    chosen = distances <= np.quantile(distances, rng.uniform(*_SHAKEN_ROOTS) ** 2)
    size = rng.uniform(*_SHAKES_WL)
    moves = np.zeros((len(state), 3))
    moves[:, fit.field.axes] = rng.normal(0, size, (len(state), len(fit.field.axes)))
    turns = np.where(chosen & state.free[:, PHASE], rng.normal(0, _SHAKE_RAD_PER_WL * size, len(state)), 0)
    phases = state.phases + turns if rng.integers(2) else state.phases
    moves[~(chosen & state.free[:, MOVE])] = 0
    return replace(state, positions=state.positions + moves, phases=phases)
