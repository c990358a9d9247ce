"""Which planes of the near field are drawn: across a focus and along it, and through the worst of each region."""

from dataclasses import dataclass, replace

import numpy as np

from sparsebeam.analysis.near_levels import element_places_wl, focus_of
from sparsebeam.analysis.spot import Spot, spot_of
from sparsebeam.field.state import State
from sparsebeam.model.basics.numeric import Floats, angles_deg, direction
from sparsebeam.model.result import Finding, Result
from sparsebeam.model.spec import Spec
from sparsebeam.report import words
from sparsebeam.report.maps import most_nominal
from sparsebeam.report.mask import components_of
from sparsebeam.report.near_mask import is_same_aim, near_findings, region_points_wl
from sparsebeam.report.planes import plane_deg

_AXES = np.eye(3)
_WORST_PLANES = 2
_SPOTS_ACROSS, _SPOTS_CLOSE_UP = 6.0, 2.5  # widths to either side of the focus
_DEPTHS = 1.2  # before and beyond it
_LEAST_TILT = 0.05  # the sine under which an axis counts as lying in a plane of coordinates
_ON_PLANE_WL = 1e-3


@dataclass(frozen=True, eq=False)
class Plane:
    """Through `origin_wl`, and spanned by the rows of `axes` (2, 3). It is drawn so as to hold the points `held_wl`."""

    title: str
    origin_wl: Floats
    axes: Floats
    held_wl: Floats
    at: State
    component: str = "co"
    spot: Spot | None = None
    shows_elements: bool = False

    def off_wl(self, points_wl: Floats) -> Floats:
        return np.asarray(abs((points_wl - self.origin_wl) @ np.cross(*self.axes)))

    def shows(self, spec: Spec, finding: Finding) -> bool:
        at = State.of(spec, finding)
        is_same_state = is_same_aim(spec, at, self.at) and np.isclose(at.ratio, self.at.ratio)
        is_its = is_same_state and words.component_of(spec, finding) == self.component
        return bool(is_its and self.off_wl(np.array(finding.point_wl)) < _ON_PLANE_WL)


def chosen_planes(result: Result) -> tuple[list[Plane], list[Plane]]:
    """Those across the way from the array, and those along it. A failure comes first."""
    spec, findings = result.spec, near_findings(result)
    across, along = _of_focus(result, most_nominal(spec)) if spec.is_focused else ([], [])
    for _ in range(_WORST_PLANES):
        unseen = (one for one in findings if not any(plane.shows(spec, one) for plane in (*across, *along)))
        if (finding := next(unseen, None)) is not None:
            more = _through(result, finding)
            titles = {plane.title for plane in along}
            across, along = across + more[0], along + [plane for plane in more[1] if plane.title not in titles]
    if findings and not findings[0].holds:
        for planes in (across, along):
            planes.sort(key=lambda plane: not plane.shows(spec, findings[0]))
    return across, along


def facing(spot: Spot) -> tuple[int, Floats]:
    """The coordinate in which the focus lies farthest from the array, and the axes (2, 3) of the other two."""
    main = int(abs(spot.axes[2]).argmax())
    return main, np.delete(_AXES, main, 0)


def about_spot_wl(spot: Spot, focus_wl: Floats, widths: float, depths: float) -> Floats:
    """Points so many of the spot's sizes from the focus, to each side. An unknown size is taken from the others."""
    width_wl = np.nan_to_num(np.fmax(*spot.sizes_wl[:2]), nan=1.0)
    depth_wl = np.nan_to_num(spot.sizes_wl[2], nan=4 * width_wl) * depths
    reaches_wl = np.r_[facing(spot)[1] * max(widths * width_wl, depth_wl / 2), spot.axes[2:] * depth_wl]
    ends_wl = spot.ends_wl.reshape(-1, 3)
    return np.r_[focus_wl + reaches_wl, focus_wl - reaches_wl, ends_wl[np.isfinite(ends_wl[:, 0])]]


def _of_focus(result: Result, at: State) -> tuple[list[Plane], list[Plane]]:
    spec, layout = result.spec, result.layout
    spot, focus_wl, regions_wl = spot_of(spec, layout, at), focus_of(spec, at), region_points_wl(result, at)
    main, sides = facing(spot)
    across_wl, component = about_spot_wl(spot, focus_wl, _SPOTS_ACROSS, 0), components_of(spec)[0]
    focal = Plane("Focal plane", focus_wl, sides, across_wl, at, component, spot)
    close = replace(focal, title="Spot", held_wl=about_spot_wl(spot, focus_wl, _SPOTS_CLOSE_UP, 0))
    if main == 2 and abs(spot.axes[2, :2]).min() > _LEAST_TILT:  # neither plane of coordinates would hold the axis
        sides = _upright(spot.axes[2])[:1]
    elif abs(sides @ spot.axes[2])[1] > _LEAST_TILT:
        sides = sides[::-1]
    near_wl = about_spot_wl(spot, focus_wl, _SPOTS_CLOSE_UP, _DEPTHS)
    whole_wl = np.r_[near_wl, regions_wl, element_places_wl(spec, layout)]
    axial = [
        Plane(f"Axial plane{_named(axes)}", focus_wl, axes, whole_wl, at, component, spot, shows_elements=True)
        for axes in (np.stack([side, _AXES[main]]) for side in sides)
    ]
    along = [*axial, replace(axial[0], title="Spot", held_wl=near_wl, shows_elements=False)]
    return [replace(focal, held_wl=np.r_[focal.held_wl, regions_wl]), close], along


def _through(result: Result, finding: Finding) -> tuple[list[Plane], list[Plane]]:
    spec, point_wl = result.spec, np.array(finding.point_wl)
    at, component = State.of(spec, finding), words.component_of(spec, finding)
    title, own_wl = f"Worst of {finding.name}", np.r_[region_points_wl(result, at, finding.name), [point_wl]]
    if spec.is_focused:
        (focal, _), (axial, *_) = _of_focus(result, at)
        across = replace(focal, title=title, origin_wl=point_wl, component=component)
        if is_same_aim(spec, at, most_nominal(spec)):
            return [across], []
        return [across], [replace(axial, title="Worst focus")]
    whole_wl = np.r_[own_wl, element_places_wl(spec, result.layout)]
    along = Plane(f"{title}, with the array", point_wl, _upright(point_wl), whole_wl, at, component, None, True)
    extents_wl = np.ptp(own_wl, axis=0)
    if np.sort(extents_wl)[1] < _ON_PLANE_WL:  # a point or a line has no plane of its own
        return [], [along]
    return [Plane(title, point_wl, np.delete(_AXES, extents_wl.argmin(), 0), own_wl, at, component)], [along]


def _upright(towards: Floats) -> Floats:
    """The axes of the plane through z that holds a vector."""
    return np.stack([direction(90, plane_deg(float(angles_deg(towards.round(9))[1]))).round(12), _AXES[2]])


def axis_name(axis: Floats) -> str:
    return "xyz"[axis.argmax()] if axis.max() == 1 else f"Along φ = {plane_deg(float(angles_deg(axis)[1])):.3g}°"


def _named(axes: Floats) -> str:
    return ", " + "-".join(map(axis_name, axes)) if axes.max(1).min() == 1 else ""
