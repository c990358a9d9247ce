"""A pinned design, and what an engine does to make one."""

from collections.abc import Sequence
from dataclasses import dataclass

from sparsebeam.app.comparing.overlay import digest_of
from sparsebeam.app.engine import Line
from sparsebeam.app.pickled import Design, closed, opened
from sparsebeam.app.problem import Problem
from sparsebeam.app.tasks import judged_again
from sparsebeam.formats.store import design_from_json, design_json
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.result import Result

MOST_PINS = 6
MOST_LETTERS = 40  # of a name


@dataclass(frozen=True)
class Held:
    """A design with the verifier's verdict on this very `problem`. `stored` is its design.json."""

    problem: Problem
    design: Design
    stored: str
    digest: str
    complies: bool

    @classmethod
    def of(cls, problem: Problem, result: Result) -> "Held":
        return cls(problem, closed(result), design_json(result), digest_of(result), result.complies)

    def is_same_as(self, other: "Held") -> bool:
        return (self.problem, self.digest) == (other.problem, other.digest)


@dataclass(frozen=True)
class Pin:
    """The page knows it by its `number`, which stays as others come and go."""

    number: int
    name: str
    held: Held
    is_overlaid: bool = True

    @property
    def legend(self) -> str:
        return self.name if self.held.complies else f"{self.name} (does not comply)"


def held(problem: Problem, design: Design, _: Line) -> Held:
    return Held.of(problem, opened(design))


def held_again(problem: Problem, stored: str, _: Line) -> Held:
    return Held.of(problem, judged_again(problem.spec, design_from_json(stored)))


def checked_name(text: str, others: Sequence[Pin]) -> str:
    if not (name := " ".join(text.split())):
        raise InputError("a pin needs a name; type one, or press Escape")
    if len(name) > MOST_LETTERS:
        raise InputError(f"that name has {len(name):,} characters; give one of at most {MOST_LETTERS}")
    if any(pin.name == name for pin in others):
        raise InputError(f"another pin is called {name!r}; give this one another name")
    return name


def free_name(wanted: str, others: Sequence[Pin]) -> str:
    """With a number after it, if another pin has it."""
    names = (wanted[:MOST_LETTERS], *(f"{wanted[: MOST_LETTERS - 4]} ({place + 2})" for place in range(len(others))))
    return next(name for name in names if all(pin.name != name for pin in others))
