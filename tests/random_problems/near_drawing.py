"""Problems that add a focus, regions of points, feeds, filters and pistons to all else that is drawn."""

import numpy as np

from random_problems.drawing import Drawing
from random_problems.elements import draw_piston
from random_problems.near_sums import NearWorst
from random_problems.port_drawing import PortDrawing
from random_problems.problem import Limit


class NearDrawing(Drawing):
    is_plain = False

    def __init__(self, rng):
        super().__init__(rng)
        problem = self.problem
        problem.is_near, problem.merges = True, False
        problem.broken_rules = [word for word in problem.broken_rules if word != "setting"]
        problem.traits -= {"coinciding once", "steps", "pencil"}
        has_beams = all(pattern.beam for pattern in problem.patterns)
        if has_beams and self.chance(0.55, "focus"):
            self.focus()
        for side in problem.sides:
            side.keys = {key: value for key, value in side.keys.items() if not key.endswith("bits")}
            if side.element.vector is None and self.chance(0.3):
                side.feed = self.source()
            for place in range(len(problem.patterns) * has_beams):
                self.turn_to_beam(side, place)
            may_filter = has_beams and all(one.band for one in problem.patterns) and "subarray_shares" not in side.keys
            if may_filter and self.chance(0.5, "filters"):
                self.filter(side)
        for pattern in problem.patterns:
            self.bring_near(pattern)

    def side(self, is_small):
        side = super().side(is_small)
        if side.element.kind == "cosine" and side.element.vector is None and self.chance(0.4, "piston"):
            side.element = draw_piston(self.rng)
        if side.turning and side.ports == 1 and (side.turns_deg % 180 == 90).all():
            side.turns_deg[0] = 0  # or nothing would be co-polar, and without a beam 0 dB would be rounding
        return side

    def focus(self):
        problem = self.problem
        for pattern in problem.patterns:
            pattern.focus = tuple((pattern.aim * self.rng.uniform(3, 8)).tolist())
        if self.chance(0.8 if problem.scan else 0.2, "moving focus"):
            for axis in self.rng.choice(3, self.rng.choice([1, 2, 3], p=[0.6, 0.25, 0.15]), replace=False):
                problem.foci["xyz"[axis]] = tuple(np.add(problem.patterns[0].focus[axis], self.span(-0.6, 0.6)))
        problem.scan = None
        problem.traits = {trait for trait in problem.traits if not trait.startswith("scan")}

    def source(self):
        rng = self.rng
        if self.pick(["horn", "plane wave"], "feed: {}") == "horn":
            return {"position": (*rng.uniform(-1.5, 1.5, 2), rng.uniform(4, 7)), "q": rng.uniform(0, 5)}
        return {"theta": rng.uniform(10, 50), "phi": rng.uniform(0, 360)}

    def turn_to_beam(self, side, place):
        """The ports that are fed alike turn together, until they add up there but for a little."""
        rows = np.arange(len(side.positions))
        feeds = rows if side.groups is None else side.ports * side.groups + rows % side.ports
        terms = NearWorst(self.problem, place).in_beam(side, np.ones(1))[0]
        misses = self.rng.choice([0, 0.3]) * self.rng.normal(size=2 * len(rows))[feeds]
        side.weights[place] *= np.exp(1j * (misses - np.angle((feeds[:, None] == feeds) @ terms)))

    def filter(self, side):
        """Fitted to the weights, as scaled for a gain of 1 at each frequency. Some have large taps that cancel."""
        count, damping, filters = int(self.rng.integers(4, 10)), self.rng.choice([1e-2, 1e-4]), []
        side.delays = None if side.delays is None else 0 * side.delays
        for place, pattern in enumerate(self.problem.patterns):
            sums, ratios = NearWorst(self.problem, place), np.linspace(*pattern.band, 12)
            wanted = side.weights[place] / sums.in_beam(side, ratios).sum(1, keepdims=True)
            phasors = sums.tap_phasors(count, ratios)
            rows = np.r_[phasors.real, phasors.imag]
            filters.append(
                np.linalg.solve(rows.T @ rows + damping * np.eye(count), rows.T @ np.r_[wanted.real, wanted.imag]).T
            )
            is_sender = side is not self.problem.sides[-1]
            pattern.limits.append(Limit("max_ripple_db" + " of transmit" * is_sender, "ripple"))
        side.filters, side.keys["taps"] = np.array(filters), count

    def bring_near(self, pattern):
        dropped = ("sidelobes", "peak") if pattern.focus else ("sidelobes",)
        pattern.limits = [limit for limit in pattern.limits if limit.name not in dropped]
        masks = [limit for limit in pattern.limits if limit.name.startswith("mask")]
        if not masks:
            masks.append(self.mask(pattern, "mask 1", "max"))
            pattern.limits += masks
        for limit in masks:
            has_no_axis = bool(self.problem.foci) and "off_axis" in limit.region
            kinds = ["box"] + ["ring"] * 2 * bool(pattern.focus) + ["distance", "far"] * (not has_no_axis)
            kind = self.pick(kinds, "points: {}")
            if kind in ("box", "ring"):
                limit.region = (self.box if kind == "box" else self.ring)(pattern, limit.kind != "max")
            elif kind == "distance" and self.sees_all_directions:
                start = self.extent + self.rng.choice([0.8, 3, 300])
                limit.region["distance"] = (start, start * self.rng.choice([1, 1.4], p=[0.7, 0.3]))

    @property
    def sees_all_directions(self):
        """A raised element would look down to a point on the horizon, where half a table has no values."""
        return self.problem.dimensions < 3 or all(side.element.kind != "half table" for side in self.problem.sides)

    @property
    def extent(self):
        return max(np.linalg.norm(side.positions, axis=1).max() for side in self.problem.sides)

    def box(self, pattern, is_in_beam):
        rng = self.rng
        middle = np.array(pattern.focus or pattern.aim * 12) if is_in_beam else rng.uniform([-2, -2, 1.8], [3, 2, 6])
        halves = rng.uniform(0.1, 1, 3) * (0.15 if is_in_beam else [2, 2, 1]) * (rng.random(3) < 0.6)
        halves[0] += 0.05
        return {key: (own - half, own + half) for key, own, half in zip("xyz", middle, halves, strict=True)}

    def ring(self, pattern, is_in_beam):
        rng = self.rng
        region = {"off_focus": (0, rng.uniform(0.05, 0.3)) if is_in_beam else self.span(0.8, 4)}
        if self.chance(0.3):
            region["phi"] = tuple(rng.uniform(0, 360, 2))
        if self.chance(0.3, "ring with its own z"):
            heights = np.add(pattern.focus[2], self.span(-0.5, 0.5))
            region["z"] = tuple(heights[[0, rng.integers(2)]])
        return region


class NearPortDrawing(NearDrawing, PortDrawing):
    pass
