"""The specification: a statement whose tables agree with each other."""

from dataclasses import dataclass

from sparsebeam.model.consistency import check_consistency
from sparsebeam.model.errors import choice
from sparsebeam.model.statement import Statement

GOALS = ("fewest-elements", "lowest-sidelobes", "fewest-weight-changes", "fewest-moves", "highest-gain")


@dataclass(frozen=True, kw_only=True, eq=False)
class Spec(Statement):
    """A design problem. Its fields are the tables of the specification file, and `readings` of the files it names."""

    def __post_init__(self) -> None:
        choice("goal", self.goal, GOALS)
        super().__post_init__()
        check_consistency(self)
