"""The evidence for a lower bound on the count: weighted points of a lattice of wave vectors."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """Point (i, j) lies at i steps[0] + j steps[1], along the array's own axes, and has the weight `weights[i][j]`.

    Differences of points count from the direction `reference`, in the pattern with the index `pattern`.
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
