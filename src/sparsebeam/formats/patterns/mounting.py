"""From a file's axes to the array's: patterns over azimuth and elevation are turned, and stated axes are told."""

from dataclasses import replace

import numpy as np

from sparsebeam.formats.patterns.far_field import FarField, distinct
from sparsebeam.formats.patterns.grid import SAME_DEG
from sparsebeam.formats.text import chosen_option, option, option_key
from sparsebeam.model.basics.errors import InputError
from sparsebeam.model.basics.numeric import Floats, direction
from sparsebeam.model.elements.tabulated import Tabulated

# The rows are the file's front, its azimuth 90° and its zenith, in the array's axes.
FRAMES = {
    "x": np.eye(3),
    "y": np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 1]]),
    "z": np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]]),
}

_ASIDE_DEG = 45.0  # a peak this far from the front suggests that the element faces another way
_STEPS_DEG = (2.5, 2.0, 1.0, 0.5)  # of the turned table: the first that is as fine as the file's
_TURNED_NAMES = {"theta": "vertical", "phi": "horizontal"}


def frame_clauses(fields: list[FarField], *, common_origin: bool) -> list[str]:
    """What to tell of an origin or axes that the files state. Ports that they set at odds are refused."""
    origins, axes = (distinct([getattr(field, key) for field in fields]) for key in ("origin", "axes"))
    if len(axes) > 1 or (common_origin and axes[0]):
        raise InputError(f"a port has its own axes, with {max(axes)}; export every port in the axes of the array")
    if len(origins) > 1 and common_origin:
        raise InputError(
            f"the ports state different origins, such as {max(origins)}; export all about one origin, "
            f'or set {option("phase_origin")} to "element" if each is its element\'s position'
        )
    clauses = [f"the file's own axes, with {axes[0]}, are taken as the array's"] * bool(axes[0])
    if len(origins) > 1:
        return [*clauses, "the origin that each port states is taken as the position of its element"]
    place = "the origin of the array" if common_origin else "the position of the element"
    return clauses + [f"the file's origin {origins[0]} is taken as {place}"] * bool(origins[0])


def boresight_of(field: FarField, named: object, line_axis: str | None) -> str | None:
    """The array's axis along which the field's azimuth 0 and elevation 0 lies, or None for a field in its axes."""
    if named is not None:
        if not field.azimuthal and abs(field.theta_deg - 90).max() > SAME_DEG:
            raise InputError(
                f"{option('boresight')} applies to azimuth and elevation, not to theta; leave it out",
                key=option_key("boresight"),
            )
        return chosen_option("boresight", str(named).lower().removeprefix("+"), FRAMES)
    if field.faces_broadside:
        return "x" if line_axis == "z" else "z"
    if field.azimuthal:
        raise InputError(
            f"the pattern, which peaks at {_peak(field)[1]}, leaves open which way it faces; set {option('boresight')} "
            'to the axis of the array that points to azimuth 0, elevation 0: "z" for broadside of a plane or of a line '
            'along x or y, or "x" if azimuth is phi and elevation is 90° less theta',
            key=option_key("boresight"),
        )
    return None


def mounting_clause(field: FarField, boresight: str) -> str:
    up = "xyz"[FRAMES[boresight][2].argmax()]
    off_front_deg, peak = _peak(field)
    looks_aside = boresight == "z" and off_front_deg > _ASIDE_DEG
    if looks_aside and field.theta_deg.min() < _ASIDE_DEG and field.theta_deg.max() <= 90:
        raise InputError(
            f"the pattern lies above the horizon and peaks at {peak}, so it seems to face the zenith; "
            f'set {option("boresight")} to "x", which puts the zenith along +z',
            key=option_key("boresight"),
        )
    aside = f", though the peak is at {peak}" * looks_aside
    return f"boresight, at azimuth 0 and elevation 0, is along +{boresight} and up is +{up}{aside}"


def _peak(field: FarField) -> tuple[float, str]:
    """The angle from the front to the peak, and its place in words. Of equal peaks, the foremost."""
    levels = np.linalg.norm(list(field.components.values()), axis=0)
    forward = direction(field.theta_deg, field.phi_deg)[:, 0]
    peak = np.lexsort((forward, levels))[-1]
    place = f"azimuth {field.phi_deg[peak]:g}, elevation {90 - field.theta_deg[peak]:g}"
    return float(np.degrees(np.arccos(forward[peak]))), place


def turned(element: Tabulated, boresight: str, line_axis: str | None) -> tuple[Tabulated, str]:
    """The element in the array's axes, and a clause if some of it is lost. Each polarisation turns as a scalar."""
    if boresight == "x":
        return element, ""
    if boresight == "y":
        theta_deg, phi_deg, whole = element.theta_deg, np.sort((element.phi_deg + 90) % 360), True
    else:
        theta_deg, phi_deg, whole = _angles_about_front(element, line_axis)
    own = direction(theta_deg[:, None], phi_deg).reshape(-1, 3) @ FRAMES[boresight].T
    shape = (*element.values.shape[:-2], len(theta_deg), len(phi_deg))
    values = element.field(own).T.reshape(shape)
    cross = element.cross.field(own).T.reshape(shape) if element.cross else None
    name = _TURNED_NAMES.get(element.polarisation, element.polarisation)
    result = replace(
        element, theta_deg=theta_deg, phi_deg=phi_deg, values=values, cross_values=cross, polarisation=name
    )
    return result, "" if whole else f"only what becomes {result.coverage} is used"


def _angles_about_front(element: Tabulated, line_axis: str | None) -> tuple[Floats, Floats, bool]:
    """The widest cone or cut about the front that the element covers, and whether that holds all of its samples."""
    finest_deg = min(np.diff(axis).min(initial=90) for axis in (element.theta_deg, element.phi_deg))
    step_deg = next((step for step in _STEPS_DEG if step <= finest_deg + SAME_DEG), _STEPS_DEG[-1])
    thetas = np.linspace(0, 180, round(180 / step_deg) + 1)

    def reach(phis: Floats) -> int:
        own = direction(thetas[:, None], phis).reshape(-1, 3) @ FRAMES["z"].T
        return int(np.r_[element.covers(own).reshape(len(thetas), -1).all(1), False].argmin())

    cone, cuts = np.arange(0, 360, step_deg), {"x": np.array([0.0, 180]), "y": np.array([90.0, 270])}
    # A line sees only its own cut, which may be known farther out than the cone is.
    usable = [cuts[line_axis]] if line_axis in cuts and reach(cone) > 1 else list(cuts.values()) * (reach(cone) < 2)
    phis = max([cone, *usable], key=reach)
    if reach(phis) < 2:
        raise InputError("the pattern is not known on both sides of azimuth 0, elevation 0; export more angles")
    thetas = thetas[: reach(phis)]
    samples = direction(element.theta_deg[:, None], element.phi_deg).reshape(-1, 3) @ FRAMES["z"]
    return thetas, phis, bool(Tabulated(thetas, phis, np.ones((len(thetas), len(phis)))).covers(samples).all())
