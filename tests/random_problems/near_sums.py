"""The sums and their worst with a focus, points, a feed and filters. Under a focus, a state's beam is that point."""

from typing import NamedTuple

import numpy as np

from random_problems import geometry
from random_problems.worst import Worst


class Points(NamedTuple):
    """(..., 3), and the lengths (...) that their fields are multiplied by."""

    places: np.ndarray
    lengths: np.ndarray


def _length(vectors):
    return np.linalg.norm(vectors, axis=-1)


def _own(values):
    """Of (..., rows, rows or 1), what each row has in its own direction."""
    return values[..., 0] if values.shape[-1] == 1 else np.diagonal(values, 0, -2, -1)


class NearWorst(Worst):
    """Two more shares are the focus' z and the third coordinate of a region of points."""

    share_count = 7

    @property
    def stated(self):
        return self.aim if self.pattern.focus is None else np.array(self.pattern.focus)

    def target(self, beams):
        return beams if self.pattern.focus is None else Points(beams, _length(beams))

    def _leads(self, places, beams):
        if self.pattern.focus is None:
            return beams @ places.T
        return _length(beams)[..., None] - _length(beams[..., None, :] - places)

    def weights(self, side, beams, ratios):
        frequency = self.pattern.frequency
        frequencies, speeds = frequency * ratios[..., None], ratios[..., None] if self.pattern.delayed else 1
        is_timed = side.delays is not None or side.filters is not None
        own, stated = (self._leads(side.steered_at, one) for one in (beams, self.stated))
        turns = frequency * (speeds * own - (speeds if is_timed else 1) * stated)
        turns = turns if side.delays is None else turns + (frequencies - 1) * side.delays
        fed = side.weights[self.place]
        if side.filters is not None:
            fed = self.tap_phasors(side.filters.shape[-1], ratios) @ side.filters[self.place].T
        return fed * np.exp(-2j * np.pi * turns) * self._lit(side, frequencies) * np.ones(frequencies.shape)

    def tap_phasors(self, count, ratios):
        lags = (np.arange(count) - (count - 1) / 2) / self.problem.sample_rate
        return np.exp(-2j * np.pi * self.pattern.frequency * ratios[..., None] * lags)

    def _lit(self, side, frequencies):
        if side.feed is None:
            return 1
        if "position" in side.feed:
            horn = np.array(side.feed["position"])
            paths = _length(horn - side.positions)
            towards = (horn - side.positions) / paths[:, None]
            sizes = (towards @ horn / _length(horn)) ** side.feed["q"] / (paths * self.pattern.frequency)
        else:
            source = geometry.unit_vectors(side.feed["theta"], side.feed["phi"])
            paths, towards, sizes = -side.positions @ source, source + 0 * side.positions, 1
        received = _own(side.element.field(towards + 0 * frequencies[..., None], frequencies))
        return sizes * received * np.exp(-2j * np.pi * frequencies * paths)

    def _unfed(self, side, directions, ratios):
        if not isinstance(directions, Points):
            return super()._unfed(side, directions, ratios)
        offsets = directions.places[..., None, :] - side.positions
        ranges = _length(offsets)
        turns = self.pattern.frequency * ratios[..., None] * (_length(directions.places)[..., None] - ranges)
        ways = np.exp(2j * np.pi * turns) * directions.lengths[..., None] / ranges
        return [_own(part) * ways for part in self.patterns(side, offsets / ranges[..., None], ratios[..., None])]

    def in_beam(self, side, ratios):
        """What each row adds in the stated beam."""
        beams = np.tile(self.stated, (len(ratios), 1))
        return self._unfed(side, self.target(beams), ratios)[0] * self.weights(side, beams, ratios)

    def _states(self, shares, band=None, scans=True):
        beams, ratios = super()._states(shares, band, scans)
        if self.pattern.focus is None:
            return beams, ratios
        ends = [self.problem.foci.get(key, (along, along)) for key, along in zip("xyz", self.stated, strict=True)]
        return geometry.between(np.transpose(ends), shares[:, [2, 3, 5]]), ratios

    def _probes(self, limit, beams, ratios, shares):
        region, (first, second, third) = limit.region, shares.T[[0, 1, 6]]
        if "x" in region:
            along, seen = first, True
            places = geometry.between(np.transpose([region[key] for key in "xyz"]), np.c_[first, second, third])
        elif "off_focus" in region:
            along, seen = first, True
            outwards = geometry.unit_vectors(90, geometry.between(geometry.sector_of(region), second))
            places = beams + geometry.between(region["off_focus"], first)[:, None] * outwards
            places[:, 2] = geometry.between(region["z"], third) if "z" in region else beams[:, 2]
        else:
            aims = beams if self.pattern.focus is None else self.aim + 0 * beams
            along, directions, seen = super()._probes(limit, aims, ratios, shares)
            if "distance" not in region:
                return along, directions, seen
            places = directions * geometry.between(region["distance"], third)[:, None]
        return along, Points(places, _length(places if limit.in_dbi or self.pattern.focus is None else beams)), seen

    def _ripple(self, limit, shares):
        beams, ratios = self._states(shares)
        side = self.problem.sides[0 if "transmit" in limit.name else -1]
        return 20 * np.log10(1 + abs(self._sums(side, self.target(beams), beams, ratios)[0] - 1))
