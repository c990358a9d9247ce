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
    """`texts` are earlier ones by what they state, and `aside` has the keys that a choice has put out.

    Those are found by the path of their table, followed by the names of the choice and of the option that had them.
    `notice` tells the user what the last change did beyond what was asked.
    """

    problem: Problem = field(default_factory=Problem)
    texts: Mapping[str, str] = field(default_factory=dict)
    aside: Mapping[KeyPath, Table] = field(default_factory=dict)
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
                after = _renumbered(after, path)
        return replace(after, texts=dict(list(texts.items())[-_KEPT_TEXTS:]), **kept)


def trace_of(traces: Sequence[Trace], path: KeyPath, now: Table) -> Trace:
    """What the user stated of a region that now has these coordinates. An edit of the text may have renumbered it."""
    alike = [trace for trace in traces if trace.path[:-1] == path[:-1] and trace.written == now]
    own = [trace for trace in alike if trace.path == path] or alike
    return own[0]._replace(path=path) if len(own) == 1 else Trace(path, now, now)


def _renumbered(draft: Draft, gone: KeyPath) -> Draft:
    """The entries after one that is deleted move up."""
    depth = len(gone) - 1

    def stays(path: KeyPath) -> bool:
        return path[: len(gone)] != gone

    def moved_up(path: KeyPath) -> KeyPath:
        place = path[depth] if path[:depth] == gone[:depth] and len(path) > depth else None
        is_later = isinstance(place, int) and place > int(gone[-1])
        return (*path[:depth], int(path[depth]) - 1, *path[depth + 1 :]) if is_later else path

    def followed(traces: Sequence[Trace]) -> tuple[Trace, ...]:
        return tuple(trace._replace(path=moved_up(trace.path)) for trace in traces if stays(trace.path))

    aside = {moved_up(path): keys for path, keys in draft.aside.items() if stays(path)}
    return replace(draft, restated=followed(draft.restated), steered=followed(draft.steered), aside=aside)
