"""Newton's equations on the central path of a dense cone program, with Nesterov-Todd scaling.

Cones s = offsets + G z, with multipliers y, are scaled so that both meet at the point W⁻¹ s = W y. They add Gᵀ W⁻² G
to the normal equations. With J = diag(1, −1, …, −1), and w = (head, tail) such that wᵀ J w = 1,

    W⁻¹ = √stiffness [head, tailᵀ; tail, I + tail tailᵀ / (1 + head)]        W⁻² = stiffness (2 w wᵀ − J)

Vectors of cones are stored as (dimension, cones).
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from sparsebeam.model.basics.numeric import Floats
from sparsebeam.solvers.dense_program import Bands, DenseBall, DenseProgram, Tail, WarmStart

_SHIFTS = (1e-15, 1e-12, 1e-9)  # shares of the diagonal, added in turn until the matrix factors
_FEW_HEADS = 0.03  # the share of the unknowns in the cones' heads, up to which those are best treated apart
_SHORT_TAIL = 1 / 16  # rows per column, below which a Gram matrix saves too little time to be worth its memory


class Residuals(NamedTuple):
    cones: list[Floats]
    equalities: Floats
    gradient: Floats
    norms: Floats


class Direction(NamedTuple):
    """The lists have an entry for each family of cones. `slacks` are the `moves`, scaled as `duals` are."""

    z: Floats
    norms: Floats
    multipliers: Floats
    moves: list[Floats]
    slacks: list[Floats]
    duals: list[Floats]


class Cones(ABC):
    """A family of cones that are stored together, with their present slack, multipliers and scaling."""

    def __init__(self, offsets: Floats) -> None:
        self.offsets = offsets
        self.slack, self.dual = np.zeros(offsets.shape), np.zeros(offsets.shape)
        self.slack[0] = np.maximum(np.linalg.norm(offsets, axis=0), 1.0)

    @abstractmethod
    def forward(self, z: Floats, norms: Floats) -> Floats:
        """G z."""

    @abstractmethod
    def adjoint(self, cones: Floats) -> Floats:
        """Gᵀ cones."""

    @abstractmethod
    def scaled(self, cones: Floats) -> Floats:
        """W⁻¹ cones."""

    def rescale(self) -> None:
        """w = (J s + y) / √(2 + 2 s·y), for s and y brought to size 1."""
        slack_size, dual_size = _size(self.slack), _size(self.dual)
        middle, mirrored = self.slack / slack_size, self.dual / dual_size
        length = np.sqrt(2 + 2 * (middle * mirrored).sum(0))
        self.head, self.tail = (middle[0] + mirrored[0]) / length, (mirrored[1:] - middle[1:]) / length
        self.stiffness = dual_size / slack_size


class _SmallCones(Cones):
    """The program's cones, then a cone (norm, group) for each group, whose norm is eliminated before factoring."""

    def __init__(self, program: DenseProgram) -> None:
        self.program = program
        self.count, self.dimension, unknowns = program.slopes.shape
        self._tails = np.ascontiguousarray(program.slopes[:, 1:])
        self._flat_tails = self._tails.reshape(-1, unknowns)
        self.members = np.arange(len(program.costs) * program.group).reshape(-1, program.group).T
        self._group = slice(1, 1 + program.group)
        self._in_heads = np.flatnonzero(program.slopes[:, 0].any(0))  # most often the level alone
        self._heads = program.slopes[:, 0, self._in_heads]
        super().__init__(np.hstack([program.offsets.T, np.zeros((self.dimension, len(program.costs)))]))

    def forward(self, z: Floats, norms: Floats) -> Floats:
        cones = np.zeros(self.offsets.shape)
        cones[0, : self.count] = self._heads @ z[self._in_heads]
        cones[1:, : self.count] = (self._flat_tails @ z).reshape(self.count, -1).T
        if len(norms):
            cones[0, self.count :], cones[self._group, self.count :] = norms, z[self.members]
        return cones

    def adjoint(self, cones: Floats) -> Floats:
        pull = cones[1:, : self.count].T.ravel() @ self._flat_tails
        pull[self._in_heads] += cones[0, : self.count] @ self._heads
        if self.members.size:
            pull[self.members] += cones[self._group, self.count :]
        return pull

    def scaled(self, cones: Floats) -> Floats:
        return np.einsum("ijm,jm->im", self._inverse_scaling, cones)

    def rescale(self) -> None:
        super().rescale()
        head, tail = self.head, self.tail
        scaling = np.empty((self.dimension, *self.slack.shape))
        scaling[0, 0], scaling[0, 1:], scaling[1:, 0] = head, tail, tail
        scaling[1:, 1:] = np.eye(self.dimension - 1)[..., None] + tail[:, None] * (tail / (1 + head))
        self._inverse_scaling = scaling * np.sqrt(self.stiffness)

    def normal(self) -> Floats:
        """(W⁻¹ G)ᵀ (W⁻¹ G) + 2 ridge, and what the norms leave on their groups."""
        program, count = self.program, self.count
        scaling = self._inverse_scaling[..., :count]
        if len(self._in_heads) > _FEW_HEADS * len(program.linear):
            rows = (scaling.transpose(2, 0, 1).copy() @ program.slopes).reshape(-1, len(program.linear))
            normal = rows.T @ rows
        else:
            normal = self._normal_by_parts(_lower_triangular(scaling).transpose(2, 0, 1))
        np.einsum("ii->i", normal)[:] += 2 * program.ridge
        head, own, stiffness = self.head[count:], self.tail[: program.group, count:], self.stiffness[count:]
        spread = 2 * head**2 - 1
        self.norm_stiffness, self.coupling = stiffness * spread, 2 * head * own / spread
        if self.members.size:
            reduced = np.eye(program.group)[..., None] - 2 * own[:, None] * own / spread
            normal[self.members[:, None], self.members] += stiffness * reduced
        return normal

    def _normal_by_parts(self, blocks: Floats) -> Floats:
        """Triangular blocks leave the tails out of each cone's first row, which spares the large product those rows."""
        on_heads, on_tails = blocks[..., 0], blocks[:, 1:, 1:].copy()
        rows = (on_tails * self._tails if self.dimension == 2 else on_tails @ self._tails).reshape(
            self._flat_tails.shape
        )
        normal = rows.T @ rows if rows.any() else np.zeros((rows.shape[1],) * 2)
        mixed = np.einsum("ci,cij->cj", on_heads[:, 1:], on_tails)[..., None] * self._heads[:, None]
        crossed = mixed.reshape(len(self._flat_tails), -1).T @ self._flat_tails
        normal[self._in_heads] += crossed
        normal[:, self._in_heads] += crossed.T
        normal[np.ix_(self._in_heads, self._in_heads)] += (self._heads.T * (on_heads**2).sum(1)) @ self._heads
        return normal


class _Bands(Cones):
    """Cones of two dimensions, whose tails are an operator's rows."""

    def __init__(self, bands: Bands, unknowns: int) -> None:
        self._bands, self._unknowns = bands, unknowns
        super().__init__(bands.offsets)

    def forward(self, z: Floats, norms: Floats) -> Floats:
        bands = self._bands
        return np.stack([bands.heads * z[bands.level], bands.scales * bands.operator.times(z[: bands.level])])

    def adjoint(self, cones: Floats) -> Floats:
        bands, pull = self._bands, np.zeros(self._unknowns)
        pull[: bands.level], pull[bands.level] = bands.operator.adjoint(bands.scales * cones[1]), bands.heads @ cones[0]
        return pull

    def scaled(self, cones: Floats) -> Floats:
        return (self.head * cones + self.tail * cones[::-1]) * np.sqrt(self.stiffness)

    def add_to(self, normal: Floats) -> None:
        """W⁻² = stiffness [head² + tail², 2 head tail; 2 head tail, head² + tail²]."""
        bands, tail = self._bands, self.tail[0]
        own, crossed = self.stiffness * (self.head**2 + tail**2), 2 * self.stiffness * self.head * tail
        bands.operator.add_gram(own * bands.scales**2, normal)
        normal[:, bands.level] += self.adjoint(np.stack([own, crossed]) * bands.heads)


class _Balls(Cones):
    """Large cones, G = (aᵀ; scale T), for which W⁻¹ is never formed. Zeros pad them to one dimension, and stay zero."""

    def __init__(self, balls: tuple[DenseBall, ...]) -> None:
        self._heads = np.array([ball.head for ball in balls])
        self._scales = np.array([ball.scale for ball in balls])
        self._users: dict[Tail, list[int]] = {}
        for place, ball in enumerate(balls):
            self._users.setdefault(ball.tail, []).append(place)
        offsets = np.zeros((1 + max(len(tail.slopes) for tail in self._users), len(balls)))
        offsets[0] = [ball.offset for ball in balls]
        super().__init__(offsets)

    def forward(self, z: Floats, norms: Floats) -> Floats:
        cones = np.zeros(self.offsets.shape)
        cones[0] = self._heads @ z
        for tail, users in self._users.items():
            height, width = tail.slopes.shape
            cones[1 : 1 + height, users] = np.outer(tail.slopes @ z[:width], self._scales[users])
        return cones

    def adjoint(self, cones: Floats) -> Floats:
        return self._each_adjoint(cones).sum(0)

    def _each_adjoint(self, cones: Floats) -> Floats:
        pulls = cones[0, :, None] * self._heads
        for tail, users in self._users.items():
            height, width = tail.slopes.shape
            pulls[users, :width] += (cones[1 : 1 + height, users] * self._scales[users]).T @ tail.slopes
        return pulls

    def scaled(self, cones: Floats) -> Floats:
        along = (self.tail * cones[1:]).sum(0)
        tail = cones[1:] + (cones[0] + along / (1 + self.head)) * self.tail
        return np.vstack([self.head * cones[0] + along, tail]) * np.sqrt(self.stiffness)

    def add_to(self, normal: Floats) -> None:
        """Gᵀ W⁻² G = stiffness (scale² TᵀT + 2 v vᵀ − a aᵀ) for each ball, with v = Gᵀ w."""
        rows = np.r_[self._each_adjoint(np.vstack([self.head, self.tail])), self._heads]
        normal += (rows.T * np.r_[2 * self.stiffness, -self.stiffness]) @ rows
        for tail, users in self._users.items():
            height, width = tail.slopes.shape
            gram = tail.slopes.T @ tail.slopes if height < _SHORT_TAIL * width else tail.gram
            normal[:width, :width] += self.stiffness[users] @ self._scales[users] ** 2 * gram


class System:
    """It starts with slacks moved inside their cones, and every product of slack and multiplier alike."""

    def __init__(self, program: DenseProgram) -> None:
        self.program, self.small = program, _SmallCones(program)
        self.balls = [_Balls(program.balls)] if program.balls else []
        self.bands = [_Bands(program.bands, len(program.linear))] if program.bands else []
        self.families: list[Cones] = [self.small, *self.balls, *self.bands]
        self._firmness = 0.0
        self.degree = sum(cones.offsets.shape[1] for cones in self.families)
        product = max(abs(program.linear).sum() / self.degree, 1.0)
        self.small.slack[0, self.small.count :] = self.first_norms = product / program.costs
        for cones in self.families:
            cones.dual[0] = product / cones.slack[0]

    def warm(self, start: WarmStart) -> None:
        """Move each slack inside its cone by the miss, and each multiplier as far as centres it."""
        product = start.miss * abs(self.program.linear).sum() / len(start.z)
        for cones in self.families:
            cones.slack = cones.offsets + cones.forward(start.z, self.first_norms)
            cones.slack[0] = np.maximum(cones.slack[0], np.linalg.norm(cones.slack[1:], axis=0) + start.miss)
            cones.dual = product * np.r_[cones.slack[:1], -cones.slack[1:]] / _size(cones.slack) ** 2
        for bands in self.bands:
            bands.dual += np.stack([abs(start.pulls), start.pulls])

    def factor(self) -> bool:
        """Scale the cones so that slack and multiplier meet at `points`, and factor. False if that breaks down."""
        from scipy.linalg.lapack import dpotrf

        program = self.program
        for cones in self.families:
            cones.rescale()
        self.points = [cones.scaled(cones.slack) for cones in self.families]
        if not all(np.isfinite(point).all() for point in self.points):
            return False
        self._sizes = [_size(point) for point in self.points]

        normal = self.small.normal()
        for balls in self.balls:
            balls.add_to(normal)
        for bands in self.bands:
            bands.add_to(normal)
        diagonal = np.einsum("ii->i", normal)
        if self.balls and len(program.values):
            # A ball may leave free what only an equality holds. As E step = −residual, adding ρ EᵀE alters no step.
            self._firmness = float(diagonal.mean() / ((program.equalities**2).sum() or 1.0))
            normal += self._firmness * program.equalities.T @ program.equalities
        for shift in _SHIFTS:
            diagonal += shift * diagonal + 1e-30
            self._cholesky, failed = dpotrf(normal.T, lower=True, clean=False)
            if not failed:
                break
        if len(program.values) and not failed:
            self._through_equalities = np.column_stack([*map(self._solved, program.equalities)])
            self._complement = np.linalg.pinv(program.equalities @ self._through_equalities, 1e-14)
        return not failed

    def _solved(self, right: Floats) -> Floats:
        """For one vector, which LAPACK's routine for many takes several times as long over."""
        from scipy.linalg.blas import dtrsv

        return np.asarray(dtrsv(self._cholesky, dtrsv(self._cholesky, right, lower=True), lower=True, trans=1))

    def direction(self, residuals: Residuals, targets: list[Floats]) -> Direction:
        """The step that clears the residuals, and whose scaled steps of slack and dual sum to `targets`."""
        small, right = self.small, -residuals.gradient
        for cones, residual, target in zip(self.families, residuals.cones, targets, strict=True):
            pushes = cones.scaled(target - cones.scaled(residual))
            right += cones.adjoint(pushes)
            if cones is small:
                norm_right = pushes[0, small.count :] - residuals.norms
        if small.members.size:
            right[small.members] -= small.coupling * norm_right
        if self._firmness:
            right -= self._firmness * residuals.equalities @ self.program.equalities
        step, multipliers = self._solved(right), residuals.equalities
        if len(multipliers):
            multipliers = -self._complement @ (self.program.equalities @ step + residuals.equalities)
            step += self._through_equalities @ multipliers
        norms = norm_right / small.norm_stiffness
        if small.members.size:
            norms -= (small.coupling * step[small.members]).sum(0)
        direction = Direction(step, norms, multipliers, [], [], [])
        for cones, residual, target in zip(self.families, residuals.cones, targets, strict=True):
            direction.moves.append(cones.forward(step, norms) + residual)
            direction.slacks.append(cones.scaled(direction.moves[-1]))
            direction.duals.append(target - direction.slacks[-1])
        return direction

    def corrected(self, predictor: Direction, gap: float) -> list[Floats]:
        """Targets u with point ∘ (u + point) = (gap / degree, 0, …, 0) − slack step ∘ dual step."""
        targets = []
        for point, size, *steps in zip(self.points, self._sizes, predictor.slacks, predictor.duals, strict=True):
            product = -_product(*steps)
            product[0] += gap / self.degree
            targets.append(_quotient(product, point, size) - point)
        return targets

    def reach(self, direction: Direction) -> float:
        return min(map(_reach, self.points, self._sizes, direction.slacks, direction.duals))

    def advance(self, direction: Direction, reach: float) -> None:
        for cones, move, dual_step in zip(self.families, direction.moves, direction.duals, strict=True):
            cones.slack = cones.slack + reach * move
            cones.dual = cones.dual + reach * cones.scaled(dual_step)

    def duals(self) -> tuple[Floats, tuple[Floats, ...]]:
        """The multipliers of the program's cones, and of each ball."""
        lengths = [1 + len(ball.tail.slopes) for ball in self.program.balls]
        of_balls = tuple(balls.dual[:length, place] for balls in self.balls for place, length in enumerate(lengths))
        return np.hstack([*(bands.dual for bands in self.bands), self.small.dual[:, : self.small.count]]).T, of_balls


def _lower_triangular(blocks: Floats) -> Floats:
    """Each block B of (d, d, cones), turned so that its first row has one entry. That leaves BᵀB as it is."""
    turned = blocks.copy()
    for column in range(len(blocks) - 1, 0, -1):
        for row in range(column):
            pivot, other = turned[column], turned[row]
            length = np.hypot(pivot[column], other[column])
            cos, sin = pivot[column] / length, other[column] / length
            turned[column], turned[row] = cos * pivot + sin * other, cos * other - sin * pivot
    return turned


def _size(cones: Floats) -> Floats:
    tail = np.sqrt((cones[1:] ** 2).sum(0))
    return np.sqrt((cones[0] - tail) * (cones[0] + tail))


def _product(first: Floats, second: Floats) -> Floats:
    """The Jordan product of the cone."""
    result = first[0] * second + second[0] * first
    result[0] = (first * second).sum(0)
    return result


def _quotient(product: Floats, by: Floats, size: Floats) -> Floats:
    head = (by[0] * product[0] - (by[1:] * product[1:]).sum(0)) / size**2
    result = (product - head * by) / by[0]
    result[0] = head
    return result


def _reach(point: Floats, size: Floats, *steps: Floats) -> float:
    """The longest multiple of every step that stays in the cones."""
    unit, moves = point / size, np.stack(steps, 1) / size
    head = unit[0] * moves[0] - (unit[1:, None] * moves[1:]).sum(0)
    tail = moves[1:] - (head + moves[0]) / (unit[0] + 1) * unit[1:, None]
    return 1 / max(float((np.sqrt((tail**2).sum(0)) - head).max()), 1e-9)
