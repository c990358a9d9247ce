"""What is shown of a design."""

from typing import NamedTuple

from sparsebeam.app.pickled import Design


class Look(NamedTuple):
    """Which pattern is shown, and beside which designs, each with its name."""

    pattern: int = 0
    pinned: tuple[tuple[str, Design], ...] = ()
