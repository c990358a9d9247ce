"""A specification being edited, with what its changes have put out of the text and their reverses will need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from sparsebeam.app.edits.text import Change, edited, fingerprint, tables_in
from sparsebeam.app.problem import Problem
from sparsebeam.formats.spec_file import MAX_SPEC_BYTES, Table
from sparsebeam.formats.text import too_large
from sparsebeam.model.basics.errors import KeyPath

_KEPT_TEXTS = 32


class Trace(NamedTuple):
    """The coordinates of the region at `path` as the user `stated` them, and as the designer has since `written` them.

    `shift` is how far they have gone along with the beam, in sine.
    """

    path: KeyPath
    stated: Table
    written: Table
    shift: float = 0.0


@dataclass(frozen=True)
class Draft:
    """`texts` are earlier ones by what they state, and `boards` the keys of earlier shapes by their names.

    `notice` tells the user what the last change did beyond what was asked.
    """

    problem: Problem = field(default_factory=Problem)
    texts: Mapping[str, str] = field(default_factory=dict)
    boards: Mapping[str, Table] = field(default_factory=dict)
    elements: tuple[Table, ...] = ()
    restated: tuple[Trace, ...] = ()
    steered: tuple[Trace, ...] = ()
    notice: str = ""

    @cached_property
    def tables(self) -> Table:
        return tables_in(self.problem.text)

    def with_text(self, text: str) -> "Draft":
        """Typed by the user, whose comments no earlier text may replace."""
        if len(text.encode(errors="replace")) > MAX_SPEC_BYTES:
            raise too_large("the specification", MAX_SPEC_BYTES)
        return replace(self, problem=replace(self.problem, text=text), texts={}, notice="")

    def changed(self, changes: Sequence[Change], **kept: Any) -> "Draft":
        """Changes that lead back to what an earlier text stated give that very text."""
        texts = {**self.texts, fingerprint(self.tables): self.problem.text}
        text = edited(self.problem.text, changes)
        after = self.with_text(texts.get(fingerprint(tables_in(text)), text))
        for path, value in changes:
            if value is None and isinstance(path[-1], int):
                after = replace(after, restated=_without(after.restated, path), steered=_without(after.steered, path))
        return replace(after, texts=dict(list(texts.items())[-_KEPT_TEXTS:]), **kept)


def trace_of(traces: Sequence[Trace], path: KeyPath, now: Table) -> Trace:
    """What the user stated of a region that now has these coordinates. An edit of the text may have renumbered it."""
    alike = [trace for trace in traces if trace.path[:-1] == path[:-1] and trace.written == now]
    own = [trace for trace in alike if trace.path == path] or alike
    return own[0]._replace(path=path) if len(own) == 1 else Trace(path, now, now)


def _without(traces: Sequence[Trace], gone: KeyPath) -> tuple[Trace, ...]:
    """The regions after one that is deleted move up."""

    def moved_up(path: KeyPath) -> KeyPath:
        is_later = path[:-1] == gone[:-1] and int(path[-1]) > int(gone[-1])
        return (*path[:-1], int(path[-1]) - is_later)

    return tuple(trace._replace(path=moved_up(trace.path)) for trace in traces if trace.path != gone)
