"""A scattering matrix as a Touchstone file of version 1."""

from sparsebeam.model.arrays.coupling import Coupling
from sparsebeam.model.basics.errors import InputError

_PAIRS_A_LINE = 4


def touchstone_text(coupling: Coupling, impedance_ohm: float = 50.0) -> str:
    """Exact, for a file named .sNp. `impedance_ohm` is the reference that the matrices are already on."""
    if coupling.frequencies_hz is None:
        raise InputError(f"{coupling.source} has no frequency, which a Touchstone file needs; give it one")
    lines = [f"# Hz S RI R {impedance_ohm:.15g}"]
    for hertz, matrix in zip(coupling.frequencies_hz.tolist(), coupling.matrices, strict=True):
        start = repr(hertz)
        for row in (matrix.T.reshape(1, 4) if coupling.ports == 2 else matrix).tolist():  # two ports go by columns
            for first in range(0, len(row), _PAIRS_A_LINE):
                pairs = (f"{entry.real!r} {entry.imag!r}" for entry in row[first : first + _PAIRS_A_LINE])
                lines.append(" ".join([start, *pairs]))
                start = " "
    return "\n".join(lines) + "\n"
