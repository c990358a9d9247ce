"""A problem in the product's own terms."""

import numpy as np

import sparsebeam as sb
from random_problems.elements import TABLES, table_of
from random_problems.vectors import DIPOLES
from sparsebeam.model.elements.element import BUILT_IN
from sparsebeam.model.elements.wideband import Wideband

_NOMINAL_HZ = 1e9


def spec_of(problem):
    *transmit, receive = problem.sides
    demands = [_demands(pattern) for pattern in problem.patterns]
    patterns = [
        sb.Pattern(
            frequency_hz=None if pattern.frequency == 1 else pattern.frequency * _NOMINAL_HZ,
            band_hz=_band_hz(pattern.band, pattern.frequency) if pattern.has_own_band else None,
            **own,
        )
        for pattern, own in zip(problem.patterns, demands, strict=True)
    ]
    view = {"phi": (0, 360)} | problem.view if "theta" in problem.view else problem.view
    return sb.Spec(
        array=_array(problem, receive, "array"),
        transmit=_array(problem, transmit[0], "transmit", coinciding="once" if problem.merges else None)
        if transmit
        else None,
        view=sb.Region(**view) if problem.states_view else None,
        scan=sb.Scan(**problem.scan or problem.foci) if problem.scan or problem.foci else None,
        sample_rate_hz=problem.sample_rate * _NOMINAL_HZ
        if any(side.filters is not None for side in problem.sides)
        else None,
        frequency_hz=_NOMINAL_HZ,
        band_hz=_band_hz(problem.band, 1),
        **demands[0] if len(demands) == 1 else {"patterns": patterns},
    )


def layout_of(problem):
    sides = [
        sb.Layout(
            side.positions,
            side.weights[0],
            None,
            side.weights[1:],
            side.groups,
            delays_periods=side.delays,
            rotations_deg=side.turns_deg if side.turning or side.ports == 2 else None,
            filters=side.filters,
        ).take(side.rows)
        for side in problem.sides
    ]
    return sb.Layout.of_sides(*sides)


def _band_hz(band, frequency):
    return band and [edge * frequency * _NOMINAL_HZ for edge in band]


def _array(problem, side, table, **keys):
    sites, network = slice(None, None, side.ports), side.network
    if network is not None:
        frequencies_hz = None if network.frequencies is None else network.frequencies * _NOMINAL_HZ
        keys["coupling"] = sb.Coupling(network.matrices, frequencies_hz, network.radiates)
    for limit in problem.patterns[0].limits:
        if limit.name.startswith(table + "."):
            keys[limit.name.split(".")[1]] = limit.level_db
    element = _element(side.element)
    return sb.Array(
        shape="line" if problem.dimensions == 1 else None,
        positions=side.positions[sites],
        element=element if side.element.normals is None else sb.Oriented(element, side.element.normals),
        subarray_labels=None if side.groups is None else side.groups[sites],
        ports=2 if side.ports == 2 else None,
        rotations={"free": "free", "listed": [0, 90, 180, 270]}.get(side.turning),
        rotations_deg=side.turns_deg[sites] if side.turning == "given" else None,
        feed=side.feed,
        **side.keys,
        **keys,
    )


def _table(element, frequency):
    sites = slice(None) if element.kind == "embedded" else 0
    theta, phi, values = table_of(element, element.field, frequency)
    cross = element.cross and table_of(element, element.cross, frequency)[2][sites]
    return sb.Tabulated(theta, phi, values[sites], element.polarisation or "", cross_values=cross)


def _element(element):
    if element.kinks:
        tables = [_table(element, frequency) for frequency in element.kinks]
        return Wideband.of(tables, [frequency * _NOMINAL_HZ for frequency in element.kinks], _NOMINAL_HZ)
    if element.kind in TABLES:
        return _table(element, 1.0)
    if element.piston:
        return sb.Piston(**element.piston)
    shape = sb.Cosine(element.q) if element.kind in ("cosine", "oriented") else BUILT_IN[element.kind]
    is_polarised = element.vector is not None and element.kind not in DIPOLES
    return sb.Polarised(shape, element.polarisation, element.cross_db) if is_polarised else shape


def _demands(pattern):
    beam, masks, interferers = {"steering": "delay" if pattern.delayed else "phase"}, [], []
    for limit in pattern.limits:
        if limit.kind == "peak":
            beam["max_squint_db"] = limit.level_db if pattern.states_squint else None
        elif limit.kind == "gain":
            beam[limit.name] = limit.level_db
        elif limit.kind == "ripple":
            beam["max_ripple_db"] = limit.level_db
        elif limit.name == "sidelobes":
            beam["max_sidelobe_db"] = limit.level_db
        elif limit.kind == "interferer":
            interferers.append(sb.Interferer(**limit.region, max_db=limit.level_db))
        elif limit.name == "beam":
            beam["max_axial_ratio_db"] = limit.level_db
        elif limit.kind != "match":
            key = limit.kind + ("_dbi" if limit.in_dbi else "_db")
            levels = {key: limit.level_db + np.array([0, limit.slope_db]), "component": limit.component}
            levels = {"max_axial_ratio_db": limit.level_db} if limit.kind == "axial" else levels
            masks.append(sb.Mask(**limit.region, **levels, band_hz=_band_hz(limit.band, pattern.frequency)))
    aim = {"focus": pattern.focus} if pattern.focus else dict(zip(("theta", "phi"), pattern.beam or (), strict=False))
    beam = pattern.beam and sb.Beam(**aim, polarisation=pattern.polarisation, **beam)
    return {"beam": beam, "masks": masks, "interferers": interferers}
