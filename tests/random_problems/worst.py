"""The worst that the sums find of each limit, over its directions and states. Higher is worse, so floors are negated.

Each is a function on the unit box of five shares: two for the direction, two for the beam, and one for the frequency.
A search can only fall short of its maximum, and does so by less with more `effort`.
"""

from functools import cached_property

import numpy as np

from random_problems import geometry
from random_problems.elements import peak_of
from random_problems.sums import Sums

JOINED_DB, PARTED_DB = -6.0, -3.0  # a dip under the first parts two lobes, and one under the second may
FLATTEST_DB = 25.0  # past this axial ratio the least error in a table counts too much
_ROUNDING_DB = -250.0  # under which a level means nothing
_HALF_POWER_DB = -10 * np.log10(2)


def highest(function, effort, samples=1500, count=5):
    """Scatter samples, many on the faces, and climb from the best of several batches."""
    rng, climbers, tries = np.random.default_rng(effort), 6 * effort, 12
    points = rng.uniform(-0.15, 1.15, (climbers, samples // 6, count)).clip(0, 1)
    best, top, step = points[:, 0], np.full(climbers, -np.inf), np.full(climbers, 0.06)
    for _ in range(min(14 * effort, 70)):
        values = function(points.reshape(-1, count)).reshape(climbers, -1)
        gains = values.max(1) > top + 1e-9
        best = np.where(gains[:, None], points[np.arange(climbers), values.argmax(1)], best)
        top, step = np.maximum(top, values.max(1)), step * np.where(gains, 0.9, 0.4)
        step[step < 1e-7] = 0.06
        moves = rng.normal(size=(climbers, tries, count)) * (rng.random((climbers, tries, count)) < 0.6)
        points = (best[:, None] + step[:, None, None] * moves).clip(0, 1)
    return float(top.max())


def _db(size):
    return 20 * np.log10(size)


class Worst(Sums):
    share_count = 5

    def __init__(self, problem, place, effort=1, parting_db=JOINED_DB):
        super().__init__(problem, place)
        self.effort, self.parting_db = effort, parting_db

    def of(self, limit):
        if limit.kind == "peak":
            return self._peak()
        measure = self._sidelobe if limit.name == "sidelobes" else getattr(self, f"_{limit.kind}", self._mask)
        is_dear = limit.kind == "interferer" or limit.name == "sidelobes"
        return highest(lambda shares: measure(limit, shares), self.effort, 240 if is_dear else 1500, self.share_count)

    def target(self, beams):
        return beams

    def _states(self, shares, band=None, scans=True):
        ratios = geometry.between(band or self.pattern.band or (1, 1), shares[:, 4])
        if not (scans and self.problem.scan):
            return np.tile(self.aim, (len(shares), 1)), ratios
        return geometry.scanned_beams(self.problem.scan, self.problem.dimensions == 1, *shares.T[2:4]), ratios

    def _in_view(self, shares):
        return geometry.fixed_directions(self.problem.view, *shares.T[:2])

    @cached_property
    def _unscanned_peak_db(self):
        return highest(lambda at: _db(self.field(self._in_view(at), *self._states(at, scans=False))), self.effort)

    def _level_db(self, directions, beams, ratios, component="co"):
        zero_db = (
            self._unscanned_peak_db if self.pattern.beam is None else _db(self.field(self.target(beams), beams, ratios))
        )
        return _db(self.field(directions, beams, ratios, component)) - zero_db

    def _mask(self, limit, shares):
        state = self._states(shares, limit.band)
        along, directions, seen = self._probes(limit, *state, shares)
        if limit.in_dbi:
            levels_db = _db(
                self.one_way(self.problem.sides[0], directions, *state, limit.component) / self.isotropic(*state)
            )
        else:
            levels_db = self._level_db(directions, *state, limit.component)
        levels_db = np.maximum(levels_db, _ROUNDING_DB) if limit.kind == "min" else levels_db
        return np.where(seen, limit.sign * (levels_db - limit.slope_db * along), -np.inf)

    def _axial(self, limit, shares):
        state = self._states(shares, limit.band)
        _, directions, seen = self._probes(limit, *state, shares) if limit.region else (0, self.target(state[0]), True)
        co, cross = np.abs(self._sums(self.problem.sides[0], directions, *state))
        ratios_db = np.minimum(_db((co + cross + 1e-30) / np.maximum(co - cross, 1e-30)), FLATTEST_DB)
        return np.where(seen & (co + cross > 1e-7), ratios_db, -np.inf)

    def _match(self, limit, shares):
        beams, ratios = self._states(shares)
        side = self.problem.sides[0 if limit.name.startswith("transmit") else -1]
        if "power" in limit.name:
            return _db(self._reflected_share(side, beams, ratios)) / 2
        incident, driven = self.weights(side, beams, ratios), side.weights[self.place] != 0
        return _db(abs(self.reflected(side, incident, ratios)[:, driven] / incident[:, driven]).max(1))

    def _reflected_share(self, side, beams, ratios):
        incident = self.weights(side, beams, ratios)
        return (abs(self.reflected(side, incident, ratios)) ** 2).sum(1) / (abs(incident) ** 2).sum(1)

    def _probes(self, limit, beams, ratios, shares):
        """The share of the way along the region's slope, the direction, and whether the limit holds there."""
        region, (first, second) = limit.region, shares.T[:2]
        if "angle" in region or "theta" in region:
            return first, geometry.fixed_directions(region, first, second), True
        scale, scan = ratios if region.get("scales") else np.ones_like(ratios), self.problem.scan
        if "off_axis" in region:
            view, phi_deg, ends = self.problem.view, self.pattern.beam[1], region["off_axis"]
            places, *rest = geometry.off_axis_directions(region, view, beams, phi_deg, scale, first, second)
        else:
            origins = self.shifts(beams, ratios) if region.get("scales") else beams * bool(scan)
            places, *rest = geometry.sine_directions(region, origins[:, :2], scale, first, second)
            horizon = 1 + geometry.scan_reach(scan)
            ends = [end * horizon if abs(end) == 1 else end for end in region.get("w", region.get("u"))]
        if region.get("log_scale"):
            places, ends = np.log(places), np.log(ends)
        return np.interp(places, ends, (0, 1)), *rest

    def _gain(self, limit, shares):
        beams, ratios = self._states(shares)
        side = self.problem.sides[-1 if "snr" in limit.name else 0]
        if "directivity" in limit.name:
            zero = self.isotropic(beams, ratios)
        elif "realised" in limit.name:
            zero = self.isotropic(beams, ratios) / np.sqrt(1 - self._reflected_share(side, beams, ratios))
        else:
            norm = np.linalg.norm(self.weights(side, beams, ratios), 2 if "snr" in limit.name else np.inf, -1)
            zero = self._peaks[-1 if "snr" in limit.name else 0] * norm
        return -_db(self.one_way(side, self.target(beams), beams, ratios) / zero)

    @cached_property
    def _peaks(self):
        """Of each side's element, which is a vector once any key deals in both polarisations."""
        pattern = self.pattern
        asks = pattern.polarisation is not None or any(limit.component != "co" for limit in pattern.limits)
        return [
            peak_of(side.element, pattern.frequency, bool(asks or side.turning or side.ports == 2))
            for side in self.problem.sides
        ]

    def _interferer(self, limit, shares):
        beams, ratios = self._states(shares)
        sigmas = np.linspace(-4.5, 4.5, min(40 * self.effort, 400))
        directions = geometry.unit_vectors(limit.region["angle"] + limit.region["sigma"] * sigmas, 0)
        sizes = 10 ** (self._level_db(directions, beams[:, None], ratios[:, None]) / 20)
        return _db(np.average(sizes, 1, np.exp(-(sigmas**2) / 2)))

    def _path(self):
        return np.linspace(0, 1, min(24 * self.effort, 200))

    def _sidelobe(self, _, shares):
        """The level where the great circle from the beam has passed a minimum under half power."""
        (beams, ratios), view = self._states(shares), self.problem.view
        around_deg = 180.0 * (shares[:, 1:2] > 0.5) if "angle" in view else 360 * shares[:, 1:2]
        rays = geometry.about(beams[:, None], 180 * shares[:, :1] * self._path(), around_deg)
        levels_db = self._level_db(rays, beams[:, None], ratios[:, None])
        has_ended = ((np.diff(levels_db) > 1e-6) & (levels_db[:, :-1] < _HALF_POWER_DB)).any(1)
        return np.where(has_ended & geometry.in_view(view, rays[:, -1]), levels_db[:, -1], -np.inf)

    def _peak(self):
        """Over 0 dB: all of the stated beam's pattern, each scanned beam's other lobes, and perhaps its own."""
        pattern, scan = self.pattern, self.problem.scan

        def over(**states):
            return highest(lambda at: self._level_db(self._in_view(at), *self._states(at, **states)), self.effort)

        if pattern.beam is None:
            return max(over(), 0.0) if scan else 0.0
        found = [0.0, over(scans=False)]
        if scan:
            found.append(highest(self._stray_lobe, self.effort))
        if scan and pattern.beam and "max_theta" not in scan:
            found.append(over(band=(np.clip(1, *pattern.band or (1, 1)),) * 2))
        return max(found)

    def _stray_lobe(self, shares):
        """A lobe is the beam's own if the straight path to it in u and v stays high. So is a flat array's image."""
        directions, (beams, ratios) = self._in_view(shares), self._states(shares)
        levels_db = self._level_db(directions, beams, ratios)
        high = np.flatnonzero((levels_db > 0) & ((directions[:, 2] >= 0) | (self.problem.dimensions < 3)))
        paths = geometry.between((beams[high, None, :2], directions[high, None, :2]), self._path()[:, None])
        dips_db = self._level_db(geometry.in_front(paths), beams[high, None], ratios[high, None]).min(1)
        levels_db[high[dips_db >= self.parting_db]] = -np.inf
        return levels_db
