"""Position control by first-order Taylor expansion.

M. A. Abdelhay, "A convex optimization-based approach for sidelobe level suppression and null control in antenna
arrays by displacing a minimum number of elements", J. Telecommun. Inf. Technol. 2025(3).
"""

from dataclasses import replace
from typing import Any

import numpy as np

from sparsebeam.formulation.cones import ratio_limits
from sparsebeam.formulation.excitation import Excitation
from sparsebeam.formulation.interferers import means_of
from sparsebeam.formulation.samples import Samples
from sparsebeam.formulation.sampling import sample
from sparsebeam.formulation.unknowns.arrangement import Arrangement, Assembly
from sparsebeam.formulation.unknowns.assembling import places_of
from sparsebeam.formulation.unknowns.moves import Moves
from sparsebeam.kernels.units import MOVE_WL
from sparsebeam.methods.general.fits import Fits
from sparsebeam.methods.general.path_fit import Strictness
from sparsebeam.methods.general.solver import Solver
from sparsebeam.methods.general.starts import uniform_positions
from sparsebeam.methods.papers.repair import repair
from sparsebeam.methods.run import Candidate, Run
from sparsebeam.model.arrays.layout import Layout, steering
from sparsebeam.model.arrays.point_sets import mirror_images
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Floats, Indices
from sparsebeam.model.key_paths import sought_key
from sparsebeam.model.spec import Spec
from sparsebeam.solvers.cone import Dense, Limits, Program, Solution, Sum, solve

SETTINGS = {"iterations": 10, "step": 0.125, "symmetric": True}

_XI = 1e-4  # the paper's ξ, which also ends its loop as ε
_INSIDE = 0.99  # of each ceiling, for what lies between the samples
_UNIT = 0.1  # the largest in which a violation is measured, of the beam or of a wavelength
_MOST_ENTRIES = 2e7
_NULL_SHARES = (0.0, 0.4, 0.8, 1.0)  # of its present level, which a null may keep while steps are too short to form it


def taylor(run: Run) -> None:
    """Method 1, equations (7) and (8): minimise τ subject to |F + F'δ| ≤ τ, the nulls, and |δ| ≤ `step`.

    It starts from a uniform array, and ends with the common repair on the true pattern.
    """
    spec = run.spec
    if spec.array.sites is not None or spec.array.shape == "rings" or Excitation.of(spec) is not Excitation.EQUAL:
        raise InputError(
            'method taylor needs a free line, rectangle or disc with excitation = "equal"; else use auto',
            key=("method", "name"),
        )
    positions = uniform_positions(spec)
    steps = _Steps(run, np.arange(len(positions)), len(positions))
    for _ in range(steps.iterations):
        layout = Layout(positions, steering(positions, spec.aim))
        solutions = (steps.solve(layout, positions, None, share) for share in _NULL_SHARES)
        solution = next((found for found in solutions if found.usable), None)
        if solution is None or run.clock.expired:
            break
        positions = steps.displaced(positions, solution)
    run.offer(repair(spec, Layout(positions, steering(positions, spec.aim)), run.clock))


def sparse_taylor(run: Run) -> None:
    """Method 2, equations (11) to (13): minimise Σ ψ|d|, ψ = 1 / (|d| + ξ), within the linearised mask.

    d is the total displacement, where the paper reweights each step. The elements that end up moved are
    then fitted on the true pattern. With `symmetric`, a symmetric array moves in mirrored pairs, as in the paper.
    """
    spec, given = run.spec, run.spec.given
    assert given is not None
    if spec.minimizes:
        raise InputError(
            'method sparse-taylor needs levels to meet; give them, or use auto for max_db = "minimize"',
            key=sought_key(spec),
        )
    if run.offer(given):
        return
    home, steps = given.positions_wl, _Steps(run, spec.adjustable, len(given))
    mirrors = _symmetry(spec, given) if run.settings["symmetric"] else None
    layout, costs, history = given, np.ones(len(spec.adjustable)), []
    for _ in range(steps.iterations):
        solution = steps.solve(layout, home, costs, 0.0)
        if not solution.usable or run.clock.expired:
            break
        moves = steps.displaced(home, solution) - home
        # The program is convex, so where it is symmetric the mean of a solution and its image solves it too.
        moves = moves if mirrors is None else (moves - moves[mirrors]) / 2
        previous, layout = layout, replace(given, positions_wl=home + moves)
        history.append(layout.positions_wl)
        # Reweighting before the limits can be reached would fix on whichever elements moved first.
        if solution.level < 1e-3:
            costs = 1 / (np.linalg.norm(layout.positions_wl - home, axis=1)[spec.adjustable] + _XI)
        if np.linalg.norm(layout.positions_wl - previous.positions_wl) <= _XI:
            break
    for positions in reversed(history):  # earlier iterates move more elements, and are easier to fit
        if run.offer(_refitted(run, positions)) or run.clock.expired:
            return


def _symmetry(spec: Spec, given: Layout) -> Indices | None:
    """Each element's image through the centre, if the array is as symmetric as the paper's."""
    mirrors = mirror_images(given.positions_wl)
    products = given.weights * given.weights[mirrors] / np.maximum(given.amplitudes**2, 1e-30)
    paired = (mirrors == np.arange(len(given))).sum() <= 1 and np.isin(mirrors[spec.adjustable], spec.adjustable).all()
    return mirrors if paired and np.allclose(products, products[0]) and not spec.element.site_count else None


def _refitted(run: Run, positions: Floats) -> Candidate | None:
    assert run.spec.given is not None
    moved = np.flatnonzero(np.linalg.norm(positions - run.spec.given.positions_wl, axis=1) > 10 * _XI)
    if not len(moved):
        return None
    fits = Fits(run.spec, run.clock)
    trial, candidate = fits.proved(fits.solve(Assembly.of(Moves(run.spec, [run.spec]).moving(moved, positions))))
    return candidate or Candidate.judged(run.spec, fits.layout_of(trial.state))


class _Steps:
    """One cone program per step. Its unknowns are the displacements of `elements` from an origin, axis by axis."""

    def __init__(self, run: Run, elements: Indices, total: int) -> None:
        self.spec, self.elements, self.axes = run.spec, elements, list(run.spec.array.spread)
        self.iterations = run.settings["iterations"]
        self.step_wl = run.settings["step"]
        self.samples: Samples = sample(run.spec, per_lobe=8 if len(self.axes) == 1 else 3)
        if len(self.samples) * total * len(self.axes) > _MOST_ENTRIES:
            raise InputError("this array is too large for the Taylor methods; use auto", key=("method", "name"))
        self.rows = self.samples.all_rows

    def displaced(self, origin: Floats, solution: Solution) -> Floats:
        positions = origin.copy()
        positions[self.elements[:, None], self.axes] += solution.x.real.reshape(len(self.axes), -1).T
        return positions

    def solve(self, layout: Layout, origin: Floats, costs: Floats | None, null_share: float) -> Solution:
        """A minimax without `costs`; with them, a weighted l1 norm whose limits are elastic."""
        so_far = (layout.positions_wl - origin)[self.elements[:, None], self.axes].T.ravel()
        slopes, fields = self._expansion(layout)
        count, width, samples = len(self.samples), len(so_far), self.samples
        # One last unknown, fixed at 1, carries the constant of each expansion.
        pattern = np.c_[slopes, fields - slopes @ so_far]
        floors = samples.lower > 0
        geometry, room = self._geometry(layout, so_far)
        matrix = np.r_[pattern, geometry, np.eye(1, width + 1, width)]
        elastic = costs is not None
        ceilings = np.maximum(np.where(floors, 0, samples.upper) * _INSIDE, null_share * abs(fields[:count]) * ~floors)
        bounds = np.where(floors, samples.lower, np.where(samples.minimized, 0, ceilings))
        slack, unit = np.where(samples.minimized, samples.upper, float(elastic)), np.minimum(samples.scale, _UNIT)
        rows = len(pattern) + np.arange(len(room))
        on_pattern = ratio_limits(np.arange(count), bounds, fields, floor=floors, unit=unit, slack=slack)
        limits = Limits.joined([on_pattern, Limits.on(rows, room, unit=_UNIT, gain=0.0, lean=-1.0, reference=rows)])
        sums = []
        for asked, mean, own in means_of(samples):
            bound = max(_INSIDE * asked.upper, null_share * float(mean.density @ abs(fields[own])))
            sums.append(Sum(own, mean.density, 0.0 if asked.minimized else bound, float(elastic or asked.minimized)))
        options: dict[str, Any] = {"ridge": 1e-6}
        if costs is not None:
            options = {
                "costs": np.r_[np.tile(costs / costs.min(), len(self.axes)), 1e-6],
                "level_cost": 1e3 * len(layout),
            }
        solution = solve(
            Program(Dense(matrix), limits, "real", fixed={len(matrix) - 1: 1.0}, sums=tuple(sums), **options)
        )
        return replace(solution, x=solution.x[:-1])

    def _expansion(self, layout: Layout) -> tuple[Floats, Floats]:
        """F' and F of equation (5), over the present 0 dB. Free elements are steered afresh as they move."""
        samples, count = self.samples, len(self.samples)
        terms = self.rows.matrix(layout.positions_wl) * layout.weights
        fields = terms.sum(1)
        references = np.full(len(fields), abs(fields[count]) if len(samples.beams) else abs(fields).max())
        if len(samples.beams):
            references[:count] = abs(fields[count + samples.beam])
        waves = 2j * np.pi * (self.rows.wave - (0 if self.spec.modifies else self.spec.aim))
        slopes = np.hstack([terms[:, self.elements] * waves[:, [axis]] for axis in self.axes])
        return slopes / references[:, None], fields / references

    def _geometry(self, layout: Layout, so_far: Floats) -> tuple[Floats, Floats]:
        """Rows G and bounds h of G x ≤ h: the step, and every clearance that one step could use up."""
        reach_wl, width = 2 * self.step_wl * np.sqrt(len(self.axes)), len(so_far)
        rows, room = [np.eye(width), -np.eye(width)], [np.full(2 * width, self.step_wl)]
        places = places_of(self.spec)[0]
        state = Arrangement.unfed(places.frame, layout.positions_wl[self.elements], True, self.elements)
        solver = Solver([places], [], Strictness(0, reach_wl, 1.0, 0), assembly := Assembly.of(state))
        slopes, depths_wl = solver.linearise(assembly)[0]
        rows.append(slopes[:, :width] / MOVE_WL)
        room.append(reach_wl - depths_wl)
        table = np.concatenate(rows)
        return np.c_[table, np.zeros(len(table))], np.concatenate(room) + table @ so_far
