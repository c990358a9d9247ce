"""A plain table in metres."""

from sparsebeam.formats.exports.built import Built


def csv_text(built: Built) -> str:
    header, rows = "x_m,y_m,z_m,amplitude,phase_deg", built.rows()
    if built.normals is not None:
        header, rows = header + ",nx,ny,nz", [a + b for a, b in zip(rows, built.normals.tolist(), strict=True)]
    if (sides := built.layout.transmit) is not None:
        header, rows = header + ",transmit", [[*row, int(side)] for row, side in zip(rows, sides, strict=True)]
    return "\n".join([header, *(",".join(map(repr, row)) for row in rows)]) + "\n"
