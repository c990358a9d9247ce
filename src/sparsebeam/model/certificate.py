"""The evidence for a lower bound on the count, in three kinds. Each is about the pattern with the index `pattern`."""

from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True, kw_only=True)
class LatticeCertificate:
    """Point (i, j) lies at i steps[0] + j steps[1], along the array's own axes, and has the weight `weights[i][j]`.

    Differences of points count from the direction `reference`.
    """

    pattern: int
    reference: tuple[float, ...]
    steps: tuple[tuple[float, ...], ...]
    weights: tuple[tuple[int, ...], ...]

    def suits(self, patterns: int, axes: int) -> bool:
        """Whether it has the form for a specification with so many patterns, and an array along so many axes."""
        is_table = len({len(row) for row in self.weights}) == 1 and len(self.weights[0]) > 0
        has_steps = [len(step) for step in self.steps] == [axes, axes]
        return is_table and has_steps and len(self.reference) == 3 and 0 <= self.pattern < patterns


@dataclass(frozen=True, kw_only=True)
class EdgeCertificate:
    """Points along the array's own axes. Differences from point k count from its own direction, `references[k]`."""

    pattern: int
    points: tuple[tuple[float, ...], ...]
    references: tuple[tuple[float, ...], ...]

    def suits(self, patterns: int, axes: int) -> bool:
        has_lengths = {*map(len, self.points)} == {axes} and {*map(len, self.references)} == {3}
        return has_lengths and len(self.points) == len(self.references) and 0 <= self.pattern < patterns


@dataclass(frozen=True, kw_only=True)
class PowerCertificate:
    """Prices on the mean power round the beam at each of `sines`, and `sphere_price` on that over the sphere."""

    pattern: int
    sines: tuple[float, ...]
    prices: tuple[float, ...]
    sphere_price: float

    def suits(self, patterns: int, axes: int) -> bool:
        return len(self.sines) == len(self.prices) > 0 and 0 <= self.pattern < patterns


Certificate: TypeAlias = LatticeCertificate | EdgeCertificate | PowerCertificate
