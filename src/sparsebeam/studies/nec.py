"""The round trip through NEC: simulate a design as coupled dipoles, re-fit its weights, and simulate it again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sparsebeam.field.state import NOMINAL
from sparsebeam.formats.exports.built import as_coupled
from sparsebeam.formats.exports.nec import Dipoles, default_axis, dipoles_for
from sparsebeam.formats.exports.writer import design_frequency_hz
from sparsebeam.formats.text import AnyPath
from sparsebeam.formats.touchstone import touchstone_text
from sparsebeam.model.arrays.columns import SIDE_NAMES
from sparsebeam.model.arrays.coupling import Coupling
from sparsebeam.model.basics.atomic import write_atomic
from sparsebeam.model.basics.numeric import direction
from sparsebeam.model.elements.element import Oriented
from sparsebeam.model.elements.jones import CIRCULAR, Polarisation
from sparsebeam.model.result import Result
from sparsebeam.model.spec import Spec
from sparsebeam.model.statement import Statement
from sparsebeam.studies.nec_comparison import Comparison, co_polar_of, compared, needed_directions
from sparsebeam.studies.nec_solver import simulate
from sparsebeam.studies.refit import can_state_polarisation, check_has_weights, refit_sides
from sparsebeam.workflow.judging import with_faults

_BAND_STEP = 0.01  # between the frequencies of a matrix, across which a dipole's reflection is linear to about 0.002
_MOST_STEPS = 20
_QUICK_DIPOLES = 64  # NEC's work grows with their cube, so more get only a band's edges and middle


@dataclass(frozen=True, eq=False)
class RoundTrip:
    """`result` is the re-fitted design, with the embedded patterns. It complies only if NEC confirms it.

    `couplings` are NEC's scattering matrices on `impedances_ohm`, one for each side.
    """

    result: Result
    comparisons: tuple[Comparison, ...]
    couplings: tuple[Coupling, ...] = ()
    impedances_ohm: tuple[float, ...] = ()

    def write_touchstone(self, folder: AnyPath) -> list[Path]:
        """Write array.sNp, or a file for each of two sides, and return the paths."""
        stems, paths = ["array"] if len(self.couplings) == 1 else [f"array-{name}" for name in SIDE_NAMES], []
        for stem, coupling, impedance_ohm in zip(stems, self.couplings, self.impedances_ohm, strict=True):
            paths.append(Path(folder, f"{stem}.s{coupling.ports}p"))
            write_atomic(paths[-1], touchstone_text(coupling, impedance_ohm))
        return paths


def nec_round_trip(result: Result, *, frequency: float | str | None = None, **options: Any) -> RoundTrip:
    """Build the layout from dipoles (see `DIPOLE_OPTIONS`), and re-fit its weights as their source voltages.

    The patterns are simulated at each pattern's frequency with its beam as designed, whatever the band or the scan.
    The dipoles are cut for the first. Two sides are simulated apart, as they are exported.
    NEC's scattering matrix covers the band, and takes the place of any that the design has.
    Embedded patterns are needed even with that matrix: some of a dipole's feed current only charges its gap, so its
    field does not follow that current alone.
    """
    spec = result.spec
    check_has_weights(spec)
    first, frequency_hz = result.patterns[0], design_frequency_hz(spec, frequency)
    needed = np.vstack([needed_directions(own) for own in result.patterns])
    # All the power that is radiated counts. Each element sees a point, or a feed, in a direction of its own.
    if any(own.uses_dbi or own.is_near or own.has_feed for own in spec.by_pattern):
        needed = np.vstack([needed, direction([45, 135], 45)])
    ratios = [ratio / spec.frequency_ratios[0] for ratio in spec.frequency_ratios]
    wires, runs = [], []
    for (name, side), own in zip(first.spec.sides.items(), first.layout.sides, strict=True):
        layout = as_coupled(side, own)
        wires.append(dipoles := _dipoles(spec, name, frequency_hz and frequency_hz * spec.frequency_ratios[0], options))
        band = _band_ratios(spec, dipoles, len(layout), is_needed=side.array.coupling is not None)
        basis = _basis(spec, name, dipoles)
        runs.append(simulate(dipoles.turned_as(layout), layout.positions_wl, needed, ratios, band, basis))
    couplings = [side.array.coupling and run.coupling for side, run in zip(spec.sides.values(), runs, strict=True)]
    fitted = refit_sides(result, [run.patterns for run in runs], couplings)
    comparisons = tuple(
        replace(entry, name=f"{entry.name} of {label}") if label else entry
        for label, ratio, old, new in zip(spec.pattern_labels, ratios, result.patterns, fitted.patterns, strict=True)
        for entry in compared([dipoles.at(ratio) for dipoles in wires], old, new)
    )
    faults = [] if fitted.verdict.faults else [str(entry) for entry in comparisons if not entry.holds]
    notes = (*fitted.notes, *(f"{entry}." for entry in comparisons), *_caveats(spec))
    fitted = replace(fitted, verdict=with_faults(fitted.verdict, faults), notes=notes)
    return RoundTrip(fitted, comparisons, tuple(run.coupling for run in runs), tuple(run.impedance_ohm for run in runs))


def _as_vector(spec: Spec, name: str) -> Statement | None:
    """This side in the first pattern that deals in both of its polarisations."""
    return next((own.sides[name] for own in spec.by_pattern if own.sides[name].polarisation is not None), None)


def _dipoles(spec: Spec, name: str, frequency_hz: float | None, options: dict[str, Any]) -> Dipoles:
    """Of one side. Two that have no polarisation share their axis."""
    first, vector = spec.by_pattern[0], _as_vector(spec, name)
    if not any(_as_vector(spec, side) for side in spec.sides):
        return dipoles_for(first, frequency_hz, **options)
    if vector is not None and first.sides[name].polarisation is None and options.get("dipole_axis") is None:
        options = options | {"dipole_axis": default_axis(vector)}
    return dipoles_for(first.sides[name], frequency_hz, **options)


def _basis(spec: Spec, name: str, dipoles: Dipoles) -> Polarisation | None:
    """That of a side's patterns. A slant has no name in a table, so the beam states it where it can."""
    if (vector := _as_vector(spec, name)) is None:
        return dipoles.axis if dipoles.axis in CIRCULAR else None
    co_polar = co_polar_of(vector, dipoles)
    if isinstance(co_polar, str) or co_polar != vector.polarisation:
        return co_polar
    is_stated = any(own.beam and own.beam.polarisation is not None for own in spec.by_pattern)
    return "x" if is_stated or can_state_polarisation(spec) else co_polar


def _band_ratios(spec: Spec, dipoles: Dipoles, ports: int, *, is_needed: bool) -> list[float]:
    """Across the bands, over the dipoles' frequency. Unless all are needed, those that the wires can model."""
    bands_hz = [own.band_hz for own in spec.by_pattern if own.band_hz]
    ratios = []
    for low, high in np.reshape(bands_hz, (-1, 2)) / dipoles.frequency_hz:
        most = _MOST_STEPS if ports * len(dipoles.along) <= _QUICK_DIPOLES else 2
        ratios += np.linspace(low, high, 1 + min(int(np.ceil((high - low) / _BAND_STEP - 1e-6)), most)).tolist()
    return [ratio for ratio in sorted({round(one, 12) for one in ratios}) if is_needed or dipoles.can_be_at(ratio)]


def _caveats(spec: Spec) -> Iterator[str]:
    if spec.transmit is not None:
        yield "Each side was simulated by itself, without coupling to the other."
    if any(isinstance(side.array.pattern, Oriented) for side in spec.sides.values()):
        yield "The wires leave out the normals, so they all face one way."
    if any(side.array.coupling is not None for side in spec.sides.values()):
        yield "NEC's scattering matrix has taken the place of the design's."
    if any(own.band_hz or own.scans for own in spec.by_pattern):
        yield "NEC's patterns are of the design frequency only, and were compared with the beam unscanned."
    if any(not NOMINAL.is_bound_by(own, limit) for own in spec.by_pattern for limit in own.all_limits):
        yield "Limits that do not hold there are proved on the embedded patterns, and not simulated again."
    if any(own.is_near for own in spec.by_pattern):
        yield (
            "NEC's patterns are of the far field. Limits at points, or against a focus, are proved on them as each "
            "element sees those points, and not simulated again."
        )
    if any(own.has_feed for own in spec.by_pattern):
        yield "NEC's model has no feed. Each source is driven with what its embedded pattern receives from it."
    if any(own.gain_floors or own.uses_dbi for own in spec.by_pattern):
        yield "Gains, and with them 0 dBi, are proved on the embedded patterns, and not simulated again."
