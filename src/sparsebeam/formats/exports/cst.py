"""The table of CST's array task."""

from sparsebeam.formats.exports.built import Built
from sparsebeam.model.basics.errors import InputError


def array_text(built: Built) -> str:
    """With Theta at 0, Phi turns an element about z in whichever order CST takes its three angles."""
    built = built.numbered
    if built.normals is not None:
        raise InputError("the cst export cannot turn elements to their normals; export to csv or matlab")
    lines = [
        "# Created by sparsebeam",
        "# Magnitudes are linear amplitudes and phases are degrees",
        "# unit: meters",
        f"# design frequency: {built.frequency_hz:.15g} Hz",
        "# Element\tX\tY\tZ\tMagnitude\tPhase\tPhi\tTheta\tGamma",
    ]
    rows = enumerate(zip(built.rows(), built.site_turns_deg % 360, strict=True), 1)
    lines += ["\t".join(f"{value:.15g}" for value in (n, *row, turn, 0, 0)) for n, (row, turn) in rows]
    return "\n".join(lines) + "\n"
