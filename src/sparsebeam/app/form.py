"""What the page builds its form from."""

from typing import Any

from sparsebeam.app.edits.board import FROM_FILE
from sparsebeam.model.arrays.coupling import RADIATED_SIGNS
from sparsebeam.model.elements.element import BUILT_IN
from sparsebeam.model.elements.jones import LUDWIG
from sparsebeam.model.keys.array import EXCITATIONS, SIZE_KEYS
from sparsebeam.model.keys.regions import COMPONENTS
from sparsebeam.model.keys.specification import GOALS


def form_description() -> dict[str, Any]:
    return {
        "goals": GOALS,
        "excitations": EXCITATIONS,
        "sizeKeys": SIZE_KEYS,
        "elements": tuple(BUILT_IN),
        "polarisations": LUDWIG,
        "components": COMPONENTS,
        "radiates": tuple(RADIATED_SIGNS),
        "fromFile": FROM_FILE,
    }
