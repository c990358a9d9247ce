"""Problems that add polarisation, turns, second ports and coupling to all else that is drawn."""

import numpy as np

from random_problems.drawing import Drawing
from random_problems.elements import TABLES
from random_problems.problem import Limit, Network
from random_problems.sums import Sums
from random_problems.vectors import CIRCULAR, DIPOLES, LUDWIG, SPHERICAL, draw_vector_element

_KINDS = ("isotropic", "cosine", "3gpp", *DIPOLES, *TABLES)
_KIND_SHARES = (0.14, 0.3, 0.08, 0.11, 0.09, 0.04, 0.12, 0.05, 0.07)
MATCHES = ("max_active_reflection_db", "max_reflected_power_db")


class PortDrawing(Drawing):
    is_plain = False

    def __init__(self, rng):
        self.is_polarised = rng.random() < 0.72
        super().__init__(rng)
        problem = self.problem
        for table, side in zip(("transmit", "array")[-len(problem.sides) :], problem.sides, strict=True):
            if side.turning in (None, "given") and self.chance(0.3 if self.is_polarised else 0.85, "coupling"):
                self.couple(table, side)
            if side.groups is None and len(side.positions) > 3 * side.ports and self.chance(0.25, "thinned"):
                self.thin(side)
        for place, pattern in enumerate(problem.patterns):
            self.polarise(pattern)
            for side in problem.sides:
                self.align(side, place)

    def side(self, is_small):
        side, rng = super().side(is_small), self.rng
        if not self.is_polarised:
            return side
        if self.problem.sides and self.chance(0.4, "scalar receiver"):
            side.element.cross = None
            return side
        kind, count = self.pick(_KINDS, "polarised {}", _KIND_SHARES), len(side.positions)
        kind = "short-dipole-x" if kind == "short-dipole-z" and (self.problem.scan or self.problem.sides) else kind
        side.ports = 1 + self.chance(0.25, "two ports")
        is_wideband = kind in TABLES and self.chance(0.3, "vector tables at several frequencies")
        side.element = element = draw_vector_element(kind, rng, count * side.ports, is_wideband)
        self.problem.traits.add(f"{'table' if kind in TABLES else 'element'} of {_name(element.polarisation)}")
        if kind not in ("half table", "embedded") and self.chance(0.25, "polarised with normals"):
            element.normals = self.normals(count)
        turns_deg = np.zeros(count)
        if self.chance(0.55):
            is_designed = side.ports == 1 and kind != "embedded"
            side.turning = self.pick(["given", "free", "listed"][: 1 + 2 * is_designed], "turns: {}")
            is_free = side.turning == "free" or (side.turning == "given" and self.chance(0.5))
            turns_deg = rng.uniform(0, 360, count) if is_free else 90.0 * rng.integers(4, size=count)
        side.turns_deg = (turns_deg[:, None] + 90 * np.arange(side.ports)).ravel()
        return side

    def normals(self, count):
        normals = self.rng.normal(size=(count, 3)) * 0.5 + [0, 0, 2]
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def feed(self, side, has_delays):
        """Each site as if it had one port, and then a row for each port."""
        super().feed(side, has_delays)
        if side.ports == 2:
            for key in ("positions", "steered_at", "groups", "delays"):
                setattr(side, key, None if getattr(side, key) is None else getattr(side, key).repeat(2, 0))
            side.weights = side.weights.repeat(2, 1)
            is_alike = side.groups is not None or self.chance(0.4, "proportional ports")
            side.weights[:, 1::2] *= self.rng.uniform(0.7, 1, 1 if is_alike else len(side.positions) // 2)

    def quantise(self, side, has_phase_bits):
        if side.element.vector is None:  # aligning would take the weights off their steps
            super().quantise(side, has_phase_bits)

    def couple(self, table, side):
        """Without reciprocity, so that a transposed matrix shows."""
        rng, problem, rows = self.rng, self.problem, len(side.positions)
        has_one = all(one.band is None and one.frequency == 1 for one in problem.patterns) and self.chance(0.5)
        frequencies = None if has_one else np.r_[0.5, np.sort(rng.uniform(0.8, 1.2, rng.integers(4))), 1.6]
        apart = np.linalg.norm(side.positions[:, None] - side.positions, axis=-1)
        own = (1 + rng.normal(size=(rows, rows, 2)) @ [0.3, 0.3j]) / (1 + 3 * apart)
        matrices = own * np.exp(-2j * np.pi * np.reshape(1 if has_one else frequencies, (-1, 1, 1)) * (apart + 0.3))
        matrices *= rng.uniform(0.2, 0.7) / np.linalg.norm(matrices, 2, (1, 2)).max()
        shares = [0.1, 0.1, 0.8] if side.element.kind == "embedded" else [0.45, 0.4, 0.15]
        radiates = self.pick(["current", "voltage", "embedded"], "radiates: {}", shares)
        side.network = Network(matrices, frequencies, radiates)
        limits = [Limit(f"{table}.{key}", "match") for key in MATCHES if self.chance(0.55, key)]
        for pattern in problem.patterns:
            pattern.limits += limits
            if pattern.beam and side is problem.sides[0] and self.chance(0.4, "min_realised_gain_dbi"):
                pattern.limits.append(Limit("min_realised_gain_dbi", "gain"))

    def thin(self, side):
        """Sites are left out of the layout. Under coupling they still radiate."""
        kept = self.rng.random(len(side.positions) // side.ports) < 0.75
        kept[[0, -1, *np.subtract(side.keys.get("failed", [1]), 1)]] = kept[1] = True
        side.kept = kept.repeat(side.ports)
        side.weights = side.weights * side.kept
        if "setting" in self.problem.broken_rules:  # the stray weight may have gone
            self.problem.broken_rules.remove("setting")

    def polarise(self, pattern):
        """What is co-polar, and the limits that need the other polarisation."""
        sender = self.problem.sides[0].element
        if sender.vector is None and (sender.cross is None or len(self.problem.sides) > 1):
            return
        if sender.vector is not None and pattern.beam:
            pattern.polarisation = self.co_polar(pattern)
        is_circular = (pattern.polarisation or sender.polarisation) in CIRCULAR
        # Without one of these keys a table or a z dipole is a scalar, which normals turn in another way.
        kinds = {side.element.kind for side in self.problem.sides}
        is_scalar = pattern.polarisation is None and kinds & {*TABLES, "short-dipole-z"}
        for _ in range(self.rng.choice([0, 1, 2], p=[0, 0.7, 0.3] if is_scalar else [0.15, 0.55, 0.3])):
            name = f"mask {1 + sum(limit.name.startswith('mask') for limit in pattern.limits)}"
            pattern.limits.append(self.polar_mask(pattern, name, is_circular))
        if is_circular and pattern.beam and self.chance(0.5, "axial ratio of the beam"):
            pattern.limits.append(Limit("beam", "axial", component="axial"))

    def co_polar(self, pattern):
        """One that the elements can give in the beam. Theta and phi have no one direction at the zenith."""
        problem, rng = self.problem, self.rng
        names = [*LUDWIG, *CIRCULAR, rng.uniform(-90, 90), *SPHERICAL * (self.is_line or pattern.beam[0] > 0)]
        vectors = [side for side in problem.sides if side.element.vector]
        for name in [None] * self.chance(0.35) + [names[k] for k in rng.permutation(len(names))]:
            pattern.polarisation = name
            sums = Sums(problem, problem.patterns.index(pattern))
            sizes = [np.linalg.norm(sums.patterns(side, pattern.aim, np.array(1.0)), axis=1) for side in vectors]
            if all(co > 0.5 * cross for co, cross in sizes):
                break
        problem.traits.add(f"co-polar: {_name(name)}")
        return name

    def polar_mask(self, pattern, name, is_circular):
        component = self.pick(["cross", "total", "axial"][: 2 + is_circular], "component: {}")
        is_floor = component != "axial" and pattern.beam and self.chance(0.25, "polarised floor")
        is_near = component == "axial" and pattern.beam and self.chance(0.6)
        limit = self.mask(pattern, name, "min" if is_floor or is_near else "max")
        if component == "axial":
            return Limit(name, "axial", limit.region, limit.band, component=component)
        limit.component, limit.in_dbi = component, limit.in_dbi or self.chance(0.15)
        return limit

    def align(self, side, place):
        """Take out the phase that each element's co-polar field has in the beam."""
        if side.element.vector is not None:
            aim = self.problem.patterns[place].aim
            own = Sums(self.problem, place).patterns(side, aim if aim.any() else np.eye(3)[2], np.array(1.0))[0]
            side.weights[place] *= np.exp(-1j * np.angle(own))


def _name(polarisation):
    return polarisation if isinstance(polarisation, str | None) else "slant"
