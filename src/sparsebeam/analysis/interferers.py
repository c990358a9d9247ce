"""Khosravi's rejection ratio: the Gaussian-weighted mean of |F| over |F(beam)|, by a checked quadrature."""

from collections.abc import Iterator

import numpy as np

from sparsebeam.field.pattern import field
from sparsebeam.model.layout import Layout, diameter_wl
from sparsebeam.model.numeric import Floats, direction, to_db
from sparsebeam.model.region import Interferer
from sparsebeam.model.result import Finding
from sparsebeam.model.spec import Spec
from sparsebeam.model.thresholds import LEVEL_TOLERANCE_DB

_SIGMAS = 6


def interferer_samples(source: Interferer, layout: Layout) -> tuple[Floats, Floats]:
    """Directions that resolve the lobes across an interferer, and its Gaussian density in each."""
    lobes = 2 * _SIGMAS * np.radians(source.sigma) * diameter_wl(layout.positions_wl)
    sigmas = np.linspace(-_SIGMAS, _SIGMAS, 2 * int(max(40 * lobes, 600)) + 1)
    return direction(source.angle + source.sigma * sigmas), np.exp(-(sigmas**2) / 2)


def interferer_findings(spec: Spec, layout: Layout) -> Iterator[Finding]:
    for place, source in enumerate(spec.interferers, 1):
        directions, density = interferer_samples(source, layout)
        reference = max(float(abs(field(spec, layout, spec.aim[None])[0])), 1e-30)
        levels = abs(field(spec, layout, directions)) / reference
        fine, coarse = (float(to_db(levels[::step] @ density[::step] / density[::step].sum())) for step in (1, 2))
        proved_db = fine + abs(fine - coarse)
        limit_db = None if isinstance(source.max_db, str) else source.max_db
        yield Finding(
            name=f"interferer {place}",
            region=str(source),
            kind="interferer",
            holds=limit_db is None or proved_db <= limit_db + LEVEL_TOLERANCE_DB,
            level_db=fine,
            proved_db=proved_db,
            limit_db=limit_db,
            margin_db=None if limit_db is None else limit_db - fine,
            theta_deg=abs(source.angle),
            phi_deg=180.0 * (source.angle < 0),
        )
