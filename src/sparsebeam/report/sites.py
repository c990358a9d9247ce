"""The rows of a layout as the sites that a reader counts."""

import numpy as np

from sparsebeam.model.arrays.layout import Layout
from sparsebeam.model.basics.numeric import Flags
from sparsebeam.model.result import Result


def touched_rows(result: Result) -> Flags:
    return np.isin(result.layout.site_of_rows, result.verdict.touched or ())


def rows_of_ports(layout: Layout) -> dict[str, Flags]:
    """By what tells each port apart in a title. With one port to a site, that is nothing."""
    second = layout.is_second_port
    return {", port 1": ~second, ", port 2": second} if second.any() else {"": ~second}
