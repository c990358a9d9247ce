"""Problems drawn from all scalar features at once, with their limits still lacking a level."""

import numpy as np

from random_problems.elements import KINDS, TABLES, draw_element
from random_problems.problem import Limit, Pattern, Problem, Side

GAINS = ("min_directivity_dbi", "min_snr_gain_db", "min_eirp_gain_db")
_KIND_SHARES = (0.3, 0.05, 0.25, 0.08, 0.1, 0.08, 0.07, 0.07)


class Drawing:
    def __init__(self, rng):
        self.rng = rng
        dimensions = int(rng.choice([1, 2, 3], p=[0.6, 0.3, 0.1]))
        self.problem = problem = Problem(dimensions, None, None, traits={f"{dimensions}-D"})
        self.is_line, self.pitch = dimensions == 1, rng.uniform(0.4, 0.8)
        if self.chance((0.55, 0.15, 0.08)[dimensions - 1]):
            problem.scan = self.scan()
        self.band_share = 0.2 if problem.scan and not self.is_line else 0.45
        if self.chance(self.band_share, "band"):
            problem.band = self.band()
        has_two = self.chance(0.3, "two sides")
        problem.merges = has_two and self.chance(0.5, "coinciding once")
        for is_small in [True] * has_two + [False]:
            problem.sides.append(self.side(is_small))
        if problem.scan and any(side.groups is not None for side in problem.sides) and self.chance(0.9):
            # Few scans of groups are to reach their own null, where every level is over by any amount.
            problem.scan = {key: np.multiply(ends, 0.45).tolist() for key, ends in problem.scan.items()}
        self.draw_view()
        count = 2 if self.chance(0.15, "patterns") else 1
        problem.patterns = [self.pattern(count > 1) for _ in range(count)]
        has_delays = bool(problem.band or count > 1) and self.chance(0.25, "own delays")
        for side in problem.sides:
            self.feed(side, has_delays)

    def chance(self, share, trait=None):
        happens = bool(self.rng.random() < share)
        self.problem.traits.update([trait] if happens and trait else [])
        return happens

    def pick(self, options, trait="{}", shares=None):
        picked = str(self.rng.choice(options, p=shares))
        self.problem.traits.add(trait.format(picked))
        return picked

    def span(self, low, high):
        return tuple(np.sort(self.rng.uniform(low, high, 2)).tolist())

    def band(self):
        if self.chance(0.15, "band beside the frequency"):
            return self.span(*[(0.8, 1), (1, 1.2)][self.rng.integers(2)])
        return self.rng.uniform(0.8, 1), self.rng.uniform(1, 1.2)

    def scan(self):
        kind = self.pick(["cone", "cut", "box"], "scan: {}", None if self.is_line else [0.2, 0.5, 0.3])
        if kind == "cone":
            return {"max_theta": self.rng.uniform(5, 60)}
        keys = (
            ["angle"]
            if kind == "cut"
            else "u"
            if self.is_line
            else self.rng.choice(["u", "v", "uv"], p=[0.2, 0.2, 0.6])
        )
        scan = {key: self.span(*(-60, 60) if kind == "cut" else (-0.6, 0.6)) for key in keys}
        self.chance(any(low * high > 0 for low, high in scan.values()), "scan without broadside")
        return scan

    def side(self, is_small):
        """A lattice, which has grating lobes, coinciding channels and neighbours to group, or a scatter."""
        rng, dimensions, groups, keys = self.rng, self.problem.dimensions, None, {}
        shape = [(int(rng.integers(3, 9)),), (int(rng.integers(2, 4)), 2), (2, 2, 2)][dimensions - 1]
        shape = [(int(rng.integers(2, 5)),), (2, 2), (2, 1, 2)][dimensions - 1] if is_small else shape
        places = np.indices(shape).reshape(dimensions, -1).T
        positions = places * self.pitch * np.array([1, 1, 0.5])[:dimensions]
        if not self.chance(0.8 if self.problem.merges else 0.55, "lattice"):
            positions = rng.uniform(-1, 1, places.shape) * [1.3, 0.8, 0.4][:dimensions] / (1 + is_small)
        elif self.chance(0.35, "subarrays that transmit" if is_small else "subarrays"):
            block = 1 + (np.arange(dimensions) == rng.choice(np.flatnonzero(np.array(shape) > 1)))
            groups = np.unique(places // block, axis=0, return_inverse=True)[1].ravel()
        steered_at = positions = np.pad(positions, ((0, 0), (0, 3 - dimensions)))
        if groups is not None and self.chance(0.2, "subarrays share amplitudes"):
            keys["subarray_shares"] = "amplitude"
        elif groups is not None:
            steered_at = np.array([positions[groups == group].mean(0) for group in groups])
        kinds = [side.element.kind for side in self.problem.sides]
        kind = str(rng.choice(KINDS, p=_KIND_SHARES))
        # A dipole sends nothing to broadside, where a scan starts.
        if "short-dipole-z" in kinds or (kind == "short-dipole-z" and (self.problem.scan or kinds)):
            kind = "isotropic"
        self.problem.traits.add(kind)
        is_wideband = kind in TABLES and self.chance(0.4, "tables at several frequencies")
        element = draw_element(kind, rng, len(positions), is_wideband)
        return Side(positions, element, steered_at, groups=groups, keys=keys)

    def draw_view(self):
        problem, kinds = self.problem, {side.element.kind for side in self.problem.sides}
        has_back = problem.dimensions == 3 or bool(kinds & {"3gpp", "table", "embedded"})
        has_back |= any(side.element.normals is not None for side in problem.sides)
        has_back |= len(problem.sides) > 1 and "isotropic" not in kinds and any("dipole" in kind for kind in kinds)
        self.lowest_deg = 180 if has_back and "half table" not in kinds else 90
        problem.view = {"angle": (-90, 90)} if self.is_line else {"theta": (0, self.lowest_deg)}
        problem.states_view = self.chance(0.3, "view")
        if problem.states_view:
            reach = self.rng.uniform(62, 90)
            views = [{"angle": (-reach, reach)}, {"theta": (0, reach)}, {"theta": (0, 90), "phi": (300, 100)}]
            problem.view = views[self.rng.choice(3, p=[0.8, 0.1, 0.1] if self.is_line else [0.3, 0.4, 0.3])]

    @property
    def is_plain(self):
        """Whether a scan needs no beam."""
        return all(side.element.kind == "isotropic" and side.groups is None for side in self.problem.sides)

    def pattern(self, is_one_of_several):
        rng, problem = self.rng, self.problem
        frequency = rng.uniform(0.7, 1.25) if is_one_of_several and self.chance(0.6, "pattern's frequency") else 1.0
        has_own_band = is_one_of_several and self.chance(0.7 * self.band_share, "pattern's band")
        beam = (0.0, 0.0) if problem.scan else (rng.uniform(5, 50), 0.0 if self.is_line else rng.uniform(0, 360))
        if not problem.scan and problem.sides[0].element.kind != "short-dipole-z" and self.chance(0.2):
            beam = (0.0, 0.0)
        if (not problem.scan or (self.is_plain and problem.dimensions < 3)) and self.chance(0.15, "no beam"):
            beam = None
        band = self.band() if has_own_band else problem.band
        delayed = bool(beam and band) and self.chance(0.5, "delay steering")
        pattern = Pattern(frequency, band, has_own_band, beam, delayed, bool(beam) and self.chance(0.8, "squint"))
        pattern.limits = self.limits(pattern)
        return pattern

    def limits(self, pattern):
        view, rng = self.problem.view, self.rng
        limits = [Limit("peak", "peak")]
        if pattern.beam is None:
            return [*limits, self.mask(pattern, "mask 1", "max")]
        suits_pencil = "phi" not in view and self.is_line == ("angle" in view)
        if suits_pencil and self.chance(0.12 if self.is_line else 0.05, "pencil"):
            limits.append(Limit("sidelobes", "max"))
        kinds = ["max"] * self.chance(0.3 if len(limits) > 1 else 0.8) + ["min"] * self.chance(0.25, "floor")
        limits += [self.mask(pattern, f"mask {place}", kind) for place, kind in enumerate(kinds, 1)]
        if self.chance(0.12, "interferer"):
            limits.append(
                Limit("interferer 1", "interferer", {"angle": rng.uniform(-70, 70), "sigma": rng.uniform(0.3, 3)})
            )
        if self.chance(0.2) or len(limits) == 1:
            limits.append(Limit(self.pick(GAINS), "gain"))
        return limits

    def mask(self, pattern, name, kind):
        rng, is_cut = self.rng, "angle" in self.problem.view
        has_off_axis = pattern.beam is not None and (self.is_line or not is_cut)
        keys = (["angle", "theta", "w", "u"] if kind == "max" else ["u"]) + ["off_axis"] * has_off_axis
        key = self.pick(keys, "region: {}")
        region = self.region(key) if kind == "max" else self.region_at(key, pattern.aim)
        if key == "off_axis" and not is_cut and (self.is_line or self.chance(0.3)):
            region["phi"] = tuple(rng.uniform(0, 360, 2))
        if key == "off_axis" and kind == "max":
            region["log_scale"] = self.chance(0.4, "log_scale")
        limit = Limit(name, kind, region, in_dbi=self.chance(0.2, "dBi"), slope_db=rng.choice([0, rng.uniform(-4, 0)]))
        if pattern.band and self.chance(0.3, "region's band"):
            limit.band = self.span(*pattern.band)
        if pattern.band and key in ("u", "w", "off_axis"):
            region["scales"] = self.chance(0.5, "scales")
        return limit

    def region(self, key):
        rng, is_open = self.rng, self.chance(0.3)
        if key == "off_axis":
            return {key: (rng.uniform(5, 40), 180 if is_open else rng.uniform(45, 120))}
        if key == "angle":
            return {key: self.span(-90, 90)}
        if key == "theta":
            return {key: self.span(0, self.lowest_deg - 2), "phi": tuple(rng.uniform(0, 360, 2))}
        start, end = self.span(0.15, 0.8)
        first = (start, 1 if is_open else end)
        if key == "w":
            return {key: first, "phi": tuple(rng.uniform(0, 360, 2))}
        across = [(0, 0), (rng.uniform(-0.4, 0), rng.uniform(0, 0.6)), (-1, 1)]
        across = across[rng.choice(3, p=[0.8, 0.15, 0.05] if self.is_line else [0.2, 0.6, 0.2])]
        return {key: first if self.chance(0.5) else (-first[1], -first[0]), "v": across}

    def region_at(self, key, aim):
        if key == "off_axis":
            return {key: (0, self.rng.uniform(1, 4))}
        return {"u": (aim[0] - 0.03, aim[0] + 0.04), "v": (0, 0) if self.is_line else (aim[1] - 0.03, aim[1] + 0.04)}

    def feed(self, side, has_delays):
        rng, patterns, count = self.rng, self.problem.patterns, len(side.positions)
        groups = np.arange(count) if side.groups is None else side.groups
        shape = (len(patterns), count)
        tapers = rng.uniform(0.4, 1, shape) * np.exp(1j * rng.choice([0, 0.2, 0.6]) * rng.normal(size=shape))
        turns = np.array([one.frequency * side.steered_at @ one.aim for one in patterns])
        if has_delays:
            side.delays = side.steered_at @ patterns[0].aim + 0.3 * rng.normal(size=count)[groups]
            turns -= np.outer([one.frequency - 1 for one in patterns], side.delays)
        side.weights = tapers[:, groups] * np.exp(-2j * np.pi * turns)
        if count > 3 and self.chance(0.12, "failed elements"):
            side.keys["failed"] = [int(rng.integers(count)) + 1]
            if self.chance(0.1):
                self.problem.broken_rules.append("has failed")
            else:
                side.weights[:, side.keys["failed"][0] - 1] = 0
        elif side.groups is None and self.chance(0.2, "steps"):
            self.quantise(side, has_phase_bits=not (self.problem.scan or has_delays))

    def quantise(self, side, has_phase_bits):
        side.keys |= {"amplitude_bits": 4} | ({"phase_bits": 4} if has_phase_bits else {})
        amplitudes, phases = abs(side.weights), np.angle(side.weights)
        levels_db = np.round(40 * np.log10(amplitudes / amplitudes.max(1, keepdims=True))).clip(-15) / 2
        phases = np.round(phases * 8 / np.pi) * np.pi / 8 if has_phase_bits else phases
        side.weights = 10 ** (levels_db / 20) * np.exp(1j * phases)
        if self.chance(0.1):
            side.weights[-1, amplitudes[-1].argmin()] *= 0.98
            self.problem.broken_rules.append("setting")
