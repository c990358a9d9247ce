"""TICRA GRASP spherical cuts (.cut): a line of text, a line of parameters and rows of complex pairs, repeated."""

import numpy as np

from sparsebeam.formats.patterns.far_field import FarField, joined
from sparsebeam.formats.patterns.lines import Lines, numbers_in, pairs

_COMPONENTS = {1: ("theta", "phi"), 2: ("rhcp", "lhcp"), 3: ("x", "y")}
_FAR_FIELD_RADIAL = 0.03  # the most that a third component may be of the peak: -30 dB


def read_cut(text: str) -> list[FarField]:
    """The file stores no frequency: a cut at an angle already seen begins the next set."""
    lines, sets = Lines(text), list[dict[float, FarField]]()
    while lines or not sets:
        found = numbers_in(lines.peek()) or []
        if sets and len(found) in (4, 6):
            lines.finish()
        if len(found) != 7:  # the line of text may be blank
            lines.take()
        constant, cut = _cut(lines)
        if not sets or constant in sets[-1] or set(cut.components) != set(next(iter(sets[-1].values())).components):
            sets.append({})
        sets[-1][constant] = cut
    if len(sets[-1]) < len(sets[0]):
        raise lines.error(f"the last set has {len(sets[-1])} of {len(sets[0])} cuts; check that the file is whole")
    return [joined(list(cuts.values())) for cuts in sets]


def _cut(lines: Lines) -> tuple[float, FarField]:
    start, step, count, constant, basis, kind, components = lines.row(7, "the seven parameters of a cut")
    if basis not in _COMPONENTS:
        raise lines.error(
            f"ICOMP is {basis:g}, which is for ratios, power or other axes; export the field with ICOMP 1, 2 or 3",
            back=1,
        )
    if kind not in (1, 2) or components not in (2, 3):
        raise lines.error(
            f"ICUT is {kind:g} and NCOMP is {components:g}; export polar or conical cuts with NCOMP 2", back=1
        )
    near_field = lines.error("this cut is a near field, with NCOMP 3; export a far field, with NCOMP 2", back=1)
    if components == 3 and len(numbers_in(lines.peek()) or []) != 6:
        raise near_field
    table, numbers = lines.rows(lines.count(count), 2 * int(components))
    if np.linalg.norm(table[:, 4:], axis=1).max() > _FAR_FIELD_RADIAL * np.linalg.norm(table, axis=1).max():
        raise near_field
    swept, fixed = start + step * np.arange(len(table)), np.full(len(table), constant)
    theta, phi = (swept, fixed) if kind == 1 else (fixed, swept)
    ignored = ("the third, radial component (NCOMP 3)",) * (components == 3)
    values = pairs(table, _COMPONENTS[int(basis)])
    return constant, FarField(theta, phi, values, numbers, basis="ludwig3", ignored=ignored)
