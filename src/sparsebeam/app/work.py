"""A piece of work: what its steps have in common, and what of it is on disk."""

import uuid
from dataclasses import dataclass, field
from pathlib import Path

from sparsebeam.app.pickled import Design
from sparsebeam.app.problem import Problem


@dataclass(eq=False)
class Work:
    """Undo can lead from one piece of work into another, so each knows its own file."""

    saved: Problem = field(default_factory=Problem)  # or as it was opened
    saved_design: Design | None = None
    file: Path | None = None  # that Save writes
    opened_design: Path | None = None  # where the command was given one in place of a file
    seen: dict[str, str] = field(default_factory=dict)  # by path, the digest of a file as last read or written
    last_design: Design | None = None  # that was on screen, from which a search can go on
    is_touched: bool = False  # by the user, since it was opened or saved
    key: str = field(default_factory=lambda: uuid.uuid4().hex)  # by which the page knows it

    def name_of(self, problem: Problem) -> str:
        """That of its file, or the one that is proposed for it."""
        return f"{problem.name}.toml" if self.file is None else self.file.name
