"""The view of a specification: the directions in which nothing may exceed the beam."""

from typing import TYPE_CHECKING

import numpy as np

from sparsebeam.model.basics.errors import InputError, naming
from sparsebeam.model.basics.numeric import direction
from sparsebeam.model.demands.images import view_without_images
from sparsebeam.model.demands.off_axis import in_view
from sparsebeam.model.demands.patch import Limit, Patch
from sparsebeam.model.demands.region import Region
from sparsebeam.model.elements.element import Cosine, Isotropic, LevelDipole, ShortDipole
from sparsebeam.model.elements.piston import Piston
from sparsebeam.model.key_paths import about_region, points_key

if TYPE_CHECKING:
    from sparsebeam.model.statement import Statement

_LINE_VIEWS = {"x": Region(angle=(-90, 90)), "y": Region(theta=(-90, 90), phi=90), "z": Region(theta=(0, 180), phi=0)}


def ceiling_of(spec: "Statement") -> Limit:
    if spec.view is None and (patch := _tilted_view(spec)) is not None:
        return Limit("peak", Region(off_axis=patch.first), patch, "max", (0.0, 0.0))
    region = spec.view or _whole_view(spec)
    if region.is_near:
        raise InputError(
            "view: it is made of directions, not of points; give angle, theta, w or u alone",
            key=points_key(spec, region),
        )
    if region.off_axis is not None:
        raise InputError(
            "view: off_axis lies within the view, so cannot state it; give angle, theta, w or u",
            key=("view", "off_axis"),
        )
    for key in filter(lambda key: getattr(region, key), ("log_scale", "band_hz", "scales")):
        stated = key.removesuffix("_hz")
        raise InputError(f"view: {stated} applies to a mask or a null; leave it out", key=("view", stated))
    with naming("view"), about_region(spec, region):
        patch = spec.patch_of(region)
    return Limit("peak", region, patch, "max", (0.0,) * len(patch.first))


def _tilted_view(spec: "Statement") -> Patch | None:
    """The beam's side of a file's line or plane.

    None where that lies along an axis or faces +z, or where a region lies wholly on the other side.
    """
    array, towards = spec.aperture, spec.aim
    if array.positions is None or array.shape is not None or array.line_axis:
        return None
    if spec.beam is None:
        floor = next((mask for mask in spec.masks if mask.has_floor and mask.off_axis is None), None)
        towards = direction(0)
        if floor is not None:
            with about_region(spec, floor):
                towards = spec.patch_of(floor, 1 + spec.scan_sine).middle
    patch = view_without_images(array.positions, spec.stated_shape, towards, spec.scan_deg)
    if patch is None or (patch.dimensions == 2 and patch.aim[2] > 0 and 2 not in array.spread):
        return None
    about_beam = (region for region in (*spec.masks, *spec.nulls) if region.off_axis is not None)
    return patch if spec.beam is None or all(in_view(spec.beam, one, patch) for one in about_beam) else None


def _whole_view(spec: "Statement") -> Region:
    """Everywhere, less the directions that only repeat others."""
    axis = spec.aperture.line_axis
    if axis and (spec.aperture.shape == "line" or isinstance(spec.stated_shape, Isotropic | Cosine | Piston)):
        return _LINE_VIEWS[axis]
    mirrored = 2 not in spec.aperture.spread and isinstance(
        spec.stated_shape, Isotropic | Cosine | Piston | ShortDipole | LevelDipole
    )
    grounded = not spec.element.covers(direction(np.array([135.0]), 0)).all()
    return Region(theta=(0, 90 if mirrored or grounded else 180))
