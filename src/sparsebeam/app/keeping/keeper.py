"""Saving the work on screen, and telling the user how it stands."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from sparsebeam.app.desk import Desk
from sparsebeam.app.history import Step
from sparsebeam.app.keeping.opening import Opened, open_design
from sparsebeam.app.keeping.saving import Clash, Written, digests_of, save_design, save_specification
from sparsebeam.app.problem import Problem
from sparsebeam.app.shelf import plain_name, problem_at
from sparsebeam.app.work import Work
from sparsebeam.model.basics.errors import InputError
from sparsebeam.report.words import shortened
from sparsebeam.studies.output import default_folder, files_of

_MOST_NAMES = 8


class Note(NamedTuple):
    """It stays until it is closed, or the specification is no longer one that it is `about`."""

    about: Problem | None
    title: str
    lines: Sequence[str]
    cautions: Sequence[str] = ()
    offers_saved: bool = False


class Keeper:
    """Specifications go to `folder`, and designs to where a command that was started here would put them."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._turn = desk, threading.Lock()
        self.folder = self._started_in = Path.cwd()
        self._note: Note | None = None
        self._clash: Clash | None = None

    def state(self) -> dict[str, Any]:
        problem, note, clash = self._desk.problem, self._showing(), self._clash
        return {
            "folder": str(self.folder),
            "work": problem and _standing(self._desk.step),
            "note": note and note._replace(about=None)._asdict(),
            "clash": clash and clash._asdict() | {"names": self._listed(clash.found)},
        }

    def tell(self, note: Note | None) -> None:
        with self._desk.changing():
            self._note = note

    @property
    def cautions(self) -> list[str]:
        return list(self._note.cautions) if self._note and self._note.about is None else []

    def caution(self, title: str, lines: Sequence[str]) -> None:
        """In the note that is showing, or else in a new one with this title."""
        with self._desk.changing():
            note = self._showing() or Note(None, title, [])
            self._note = note._replace(cautions=[*note.cautions, *lines])

    def open(self, work: Work) -> None:
        """What the command was given."""
        desk = self._desk
        self.folder = self.folder if work.file is None else work.file.parent
        given = Opened(work.saved)
        if (path := work.opened_design) is not None:
            name = path.stem.removesuffix("-design") or "design"
            given = desk.compute(partial(open_design, path, name, desk.shelf.new_folder()))
            work.saved, work.saved_design = given.problem or work.saved, given.design
        desk.open(given._replace(work=work))

    def load_saved(self) -> None:
        """The file as it is now, as a step that Undo takes back."""
        with self._turn:
            if (work := self._desk.step.work).file is None:
                raise InputError("this work has no file yet; use Save as")
            read = _work_of_text(work.file)
            with self._desk.changing():
                self._desk.rewrite(lambda draft: replace(draft.with_text(""), problem=read.saved))
                work.saved, work.seen, work.is_touched = read.saved, work.seen | read.seen, False
                self._clash = None
                self._note = Note(read.saved, f"Loaded {work.file.name}", ["Undo brings your own version back."])

    def save(self, name: str | None, replacing: Mapping[str, str]) -> None:
        """Under `name`, or in the work's own file. `replacing` is what the user has allowed of the last clash."""
        with self._turn:
            step = self._desk.step
            work, file = step.work, self._file_for(step.work, name)
            # Save as asks even about a file that this work wrote, and nothing lets its own be overwritten unseen.
            seen = {path: digest for path, digest in {**work.seen, **replacing}.items() if path != str(file)}
            seen |= {
                path: digest
                for path, digest in (work.seen if file == work.file else replacing).items()
                if path == str(file)
            }
            outcome = self._desk.compute(partial(save_specification, step.problem, file, file == work.file, seen))
            if isinstance(outcome, Clash):
                with self._desk.changing():
                    self._clash, self._note = outcome, None
                return
            if file != work.file:
                work.file, work.saved_design = file, None
            work.saved, work.seen = step.problem, work.seen | outcome.digests | outcome.was_there
            lines = [f"{file.name} was up to date."] * len(outcome.was_there)
            lines += [f"Wrote {self._listed(outcome.digests)} in {file.parent}."] if outcome.digests else []
            design, clash = self._save_design(step, file, seen)
            lines += [f"Wrote {_names(design.digests)} in {self._design_folder(file)}."] if design.digests else []
            with self._desk.changing():
                title = "Saved" if design.digests else "Saved the specification alone"
                self._clash, self._note = clash, Note(step.problem, title, lines, outcome.cautions + design.cautions)

    def _showing(self) -> Note | None:
        with self._desk.still():
            if self._note is not None and self._note.about not in (None, self._desk.problem):
                self._note = None
            return self._note

    def _save_design(self, step: Step, file: Path, seen: Mapping[str, str]) -> tuple[Written, Clash | None]:
        work, folder = step.work, self._design_folder(file)
        if step.design is None:
            older = [f"The design in {folder.name} is an earlier one."] if files_of(folder) else []
            work.is_touched = False
            return Written(cautions=[_why_no_design(step), *older]), None
        inputs = [file, *(file.parent / name for name in step.problem.mentioned_files)]
        try:
            outcome = self._desk.compute(partial(save_design, step.design, folder, inputs, seen))
        except InputError as error:
            remedy = "Use Save as with another name, or download it."
            return Written(cautions=[f"The design was not saved: {str(error).partition(';')[0]}. {remedy}"]), None
        if isinstance(outcome, Clash):
            return Written(cautions=[f"The design was not saved, and {folder.name} is as it was."]), outcome
        work.saved_design, work.seen, work.is_touched = step.design, work.seen | outcome.digests, False
        if step.activity == "searching":
            outcome.cautions.append("The search was still running. Save again when it has ended.")
        return outcome, None

    def _file_for(self, work: Work, name: str | None) -> Path:
        if name is not None:
            if not (name := name.strip()).lower().removesuffix(".toml"):
                raise InputError("the name is empty; give one, such as panel.toml")
            return self.folder / plain_name(name if name.lower().endswith(".toml") else f"{name}.toml")
        if work.file is None:
            raise InputError("this work has no file yet; use Save as")
        return work.file

    def _design_folder(self, file: Path) -> Path:
        return self._started_in / default_folder(file)

    def _listed(self, paths: Mapping[str, str]) -> str:
        """From the folder of the specifications, where they lie in it."""
        names = [
            str(path.relative_to(self.folder) if path.is_relative_to(self.folder) else path)
            for path in map(Path, paths)
        ]
        return ", ".join(shortened(names, _MOST_NAMES))


def work_at(path: Path) -> Work:
    """Of a specification, or of a design, whose files may be replaced unasked as long as they stay as they are."""
    if path.is_dir() or path.suffix.lower() == ".json":
        path = path.resolve()
        return Work(opened_design=path, seen=digests_of(files_of(path) if path.is_dir() else [path]))
    return _work_of_text(path)


def _work_of_text(path: Path) -> Work:
    """The digest is taken first, so that a change in between can only stop a save."""
    if not path.is_file():
        return Work(problem_at(path))  # a pipe can be read once, and is no place to save
    file = path.parent.resolve() / path.name
    seen = digests_of([file])
    return Work(problem_at(file), file=file, seen=seen)


def _names(paths: Mapping[str, str]) -> str:
    return ", ".join(Path(path).name for path in paths)


def _why_no_design(step: Step) -> str:
    if step.mistake is not None:
        return "The text cannot be designed, so there is no design to save."
    if step.activity == "searching":
        return "The search has no design of this text yet. Save again when it has."
    return "There is no design of this text."


def _standing(step: Step) -> dict[str, Any]:
    work = step.work
    return {
        "name": work.name_of(step.problem),
        "file": work.file and str(work.file),
        "isTextSaved": work.file is not None and step.problem == work.saved,
        "isDesignSaved": step.design in (None, work.saved_design),
    }
