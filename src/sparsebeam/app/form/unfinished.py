"""Which mistakes only say that a specification is not finished, and what to tell the user to give next."""

from sparsebeam.app.edits.alternatives import NO_FILE
from sparsebeam.app.edits.shorthand import in_full
from sparsebeam.app.edits.text import table_at, value_at
from sparsebeam.formats.spec_file import Table
from sparsebeam.model.basics.errors import InputError, KeyPath
from sparsebeam.workflow.screening.impossible import ImpossibleError

_SHAPE = "Choose the array's shape, or take its positions from a file."
FIRST_STEP = InputError(_SHAPE, key=("array", "shape"))


def next_step(mistake: InputError, tables: Table) -> InputError | None:
    """None unless the mistake is about a key that has no value yet.

    The first steps are put in the form's words, since the reader speaks of a text that the user may not have seen.
    """
    path = mistake.key
    if not path or isinstance(mistake, ImpossibleError):
        return None
    value = in_full(tables, path[:-1]).get(str(path[-1]), value_at(tables, path))
    if value == NO_FILE or in_full(tables, path).get("file") == NO_FILE:
        return mistake.reworded("Choose the file.")
    if value is not None:
        return None
    if path[-1] == "mask":
        return _first_demand(tables, path[:-1])
    return mistake.reworded(_SHAPE) if path[-1] == "shape" else mistake


def _first_demand(tables: Table, root: KeyPath) -> InputError:
    """`root` leads to the pattern."""
    if not (beam := table_at(tables, (*root, "beam"))):
        return InputError("Say what the pattern must do: add a beam, or else a mask.", key=(*root, "beam"))
    if "focus" in beam:
        return InputError("Say what the field must do about the focus: add a mask or a null.", key=(*root, "mask"))
    prompt = "Give the beam its width and its sidelobes, or a gain. Or add a mask or a null."
    return InputError(prompt, key=(*root, "beam", "max_sidelobe_db"))
