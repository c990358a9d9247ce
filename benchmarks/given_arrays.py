"""Given arrays whose weights are slow to find, as files that any release reads."""

from pathlib import Path

import numpy as np

_CYLINDER = """goal = "lowest-sidelobes"
array = { file = "cylinder.csv", element = "cosine" }
beam = { theta = 90, phi = 0 }
mask = [{ theta = [60, 120], phi = [15, 345], max_db = "minimize" }]
"""
_EMBEDDED = """goal = "lowest-sidelobes"
beam = { theta = 0 }
mask = [{ theta = [24, 90], max_db = "minimize" }]

[array]
shape = "rectangle"
count = [8, 8]
spacing = 0.5
element = { files = "port*.ffd", phase_origin = "element", polarisation = "x" }
"""
_PANEL = """goal = "lowest-sidelobes"
array = { shape = "rectangle", count = [32, 32], spacing = 0.5 }
beam = { theta = 0 }
mask = [{ w = [0.1, 1], max_db = "minimize" }]
null = [{ u = [0.4, 0.5], v = [0.1, 0.2], max_db = -60 }]
"""


def cylinder(folder: Path) -> Path:
    """32 by 4 elements that face outwards."""
    phi, z = (part.ravel() for part in np.meshgrid(np.arange(32) * np.pi / 16, np.arange(-0.75, 1, 0.5)))
    rows = np.c_[2.55 * np.cos(phi), 2.55 * np.sin(phi), z, np.cos(phi), np.sin(phi), 0 * z]
    np.savetxt(folder / "cylinder.csv", rows, "%.6f", ",", header="x_wl,y_wl,z_wl,nx,ny,nz", comments="")
    return _written(folder / "cylinder.toml", _CYLINDER)


def embedded(folder: Path) -> Path:
    """8 by 8 patches, each with the field of its coupled neighbours, on 91 by 181 directions."""
    x, y = (part.ravel() for part in np.meshgrid(*[np.arange(-1.75, 2, 0.5)] * 2))
    gaps = np.hypot(x[:, None] - x, y[:, None] - y)
    coupling = np.where(gaps > 0, 0.03 * np.exp(-2j * np.pi * gaps) / np.maximum(gaps, 0.5) ** 2, 1)
    theta, phi = (np.radians(part.ravel()) for part in np.meshgrid(range(91), range(0, 361, 2), indexing="ij"))
    phases = np.exp(2j * np.pi * np.sin(theta) * (np.outer(x, np.cos(phi)) + np.outer(y, np.sin(phi))))
    for port, field in enumerate(coupling @ phases / phases * (0.3 + 0.7 * np.cos(theta))):
        components = np.c_[field * np.cos(phi), -field * np.sin(phi)].view(float)
        np.savetxt(folder / f"port{port:02}.ffd", components, "%.5f", header="0 90 91\n0 360 181", comments="")
    return _written(folder / "embedded.toml", _EMBEDDED)


def panel(folder: Path) -> Path:
    """32 by 32, with a null on one side only, so that the weights cannot be real."""
    return _written(folder / "panel.toml", _PANEL)


def _written(path: Path, text: str) -> Path:
    path.write_text(text, "utf-8")
    return path
