// Where a region's coordinates lie among directions, so that its edges can be found on a plot and moved.
// The masks that are drawn and proved are the server's; this only places the grips.

const DEGREE = Math.PI / 180,
  NEAR = 1e-4;
const RANGES = {
  angle: [-180, 180],
  theta: [-180, 180],
  off_axis: [0, 180],
  w: [0, 2],
  u: [-2, 2],
  v: [-2, 2],
  phi: [-360, 360],
};
const LEVEL_KEYS = ["min_db", "max_db", "min_dbi", "max_dbi"];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const listOf = value => (Array.isArray(value) ? value : [value]);
const direction = (theta, phi) => [
  Math.sin(theta * DEGREE) * Math.cos(phi * DEGREE),
  Math.sin(theta * DEGREE) * Math.sin(phi * DEGREE),
  Math.cos(theta * DEGREE),
];
const fromUV = (u, v) => [u, v, Math.sqrt(Math.max(1 - u * u - v * v, 0))];
const anglesOf = ([x, y, z]) => [Math.atan2(Math.hypot(x, y), z) / DEGREE, (Math.atan2(y, x) / DEGREE + 360) % 360];
const aimOf = beam => direction(+(beam?.angle ?? beam?.theta) || 0, +beam?.phi || 0);

function turned(vector, axis, degrees) {
  const [cos, sin, across, along] = [
    Math.cos(degrees * DEGREE),
    Math.sin(degrees * DEGREE),
    cross(axis, vector),
    dot(axis, vector),
  ];
  return vector.map((part, i) => part * cos + across[i] * sin + axis[i] * along * (1 - cos));
}

// By the shortest turn from +z to the beam, or with a sense of -1 back again.
function turnedToBeam(vector, aim, sense) {
  const [theta, phi] = anglesOf(aim);
  return turned(vector, direction(90, phi + 90), sense * theta);
}

function firstKeyOf(table) {
  if ("off_axis" in table) return "off_axis";
  return "u" in table || "v" in table ? "u" : "angle" in table ? "angle" : "w" in table ? "w" : "theta";
}

// A rectangle of two coordinates. `knots` are the points of the first, and `ends` those of the second.
class Patch {
  constructor(table, lineAxis, aim) {
    this.aim = aim;
    this.first = firstKeyOf(table);
    this.second = this.first === "u" ? "v" : "phi";
    const stated = listOf(table[this.first] ?? (this.first === "u" ? [-1, 1] : [0, 180])),
      half = (table.width ?? 0) / 2;
    this.knots = stated.length > 1 ? stated : [stated[0] - half, stated[0] + half];
    const isCut =
      this.first === "angle" || (this.first !== "off_axis" && lineAxis === (this.first === "u" ? "x" : "z"));
    const ends = listOf(table[this.second] ?? (isCut ? 0 : this.first === "u" ? [-1, 1] : [0, 360]));
    this.ends = [ends[0], ends.at(-1) + (ends.at(-1) < ends[0] ? 360 : 0)];
    this.isValid = [...this.knots, ...this.ends].every(Number.isFinite);
  }

  // Phi is taken in the turn that is nearest to the sector, and theta is signed where the sector lies opposite.
  locate(towards) {
    if (this.first === "u") return towards[2] < -NEAR ? [NaN, NaN] : towards.slice(0, 2);
    const middle = (this.ends[0] + this.ends[1]) / 2,
      near = phi => phi - 360 * Math.round((phi - middle) / 360);
    const [theta, phi] = anglesOf(this.first === "off_axis" ? turnedToBeam(towards, this.aim, -1) : towards);
    const aside = theta < NEAR || theta > 180 - NEAR ? middle : near(phi);
    if (this.first === "w") return towards[2] < -NEAR ? [NaN, NaN] : [Math.sin(theta * DEGREE), aside];
    const isSigned =
      this.first !== "off_axis" && this.ends[0] === this.ends[1] && Math.abs(aside - middle) > 180 - NEAR;
    return isSigned ? [-theta, near(phi + 180)] : [theta, aside];
  }

  direction(first, second) {
    if (this.first === "u") return fromUV(first, second);
    if (this.first === "w") return fromUV(first * Math.cos(second * DEGREE), first * Math.sin(second * DEGREE));
    return this.first === "off_axis" ? turnedToBeam(direction(first, second), this.aim, 1) : direction(first, second);
  }

  spans(which, value) {
    const points = which ? this.ends : this.knots;
    return value >= points[0] - NEAR && value <= points.at(-1) + NEAR;
  }

  levelAt(levels, first, isLogarithmic) {
    if (!Array.isArray(levels)) return levels;
    const above = clamp(
        this.knots.findIndex(knot => knot >= first),
        1,
        this.knots.length - 1,
      ),
      place = first > this.knots.at(-1) ? this.knots.length - 1 : above;
    const [at, from, to] = [first, this.knots[place - 1], this.knots[place]].map(value =>
      isLogarithmic ? Math.log(Math.abs(value)) : value,
    );
    return levels[place - 1] + ((levels[place] - levels[place - 1]) * (at - from)) / (to - from);
  }
}

// The two ways between a chart's points and directions. A cut has only its x.
function projectionOf(chart) {
  if (chart.reads === "uv") {
    const inside = (u, v, size = Math.max(Math.hypot(u, v), 1)) => fromUV(u / size, v / size);
    return { direction: ([u, v]) => inside(u, v), point: ([u, v, z]) => (z < -NEAR ? [NaN, NaN] : [u, v]) };
  }
  if (chart.reads === "angles") {
    const point = (towards, [theta, phi] = anglesOf(towards)) => [
      ((phi - chart.x_range[0] + 360) % 360) + chart.x_range[0],
      theta,
    ];
    return { direction: ([phi, theta]) => direction(theta, phi), point: towards => point(towards) };
  }
  const [origin, axis] = chart.circle,
    along = dot(origin, axis),
    across = origin.map((part, i) => part - along * axis[i]);
  const point = towards => {
    const x = Math.atan2(dot(towards, cross(axis, across)), dot(towards, across)) / DEGREE;
    return Math.abs(dot(towards, axis) - along) > NEAR
      ? [NaN]
      : [x - 360 * Math.round((x - (chart.x_range[0] + chart.x_range[1]) / 2) / 360)];
  };
  return { direction: ([x]) => turned(origin, axis, x), point };
}

// To the digits that a pixel can tell apart.
function rounded(value, perPixel) {
  return +value.toFixed(clamp(-Math.floor(Math.log10(perPixel) + 1e-9) || 0, 0, 5)) || 0;
}

// A direction in the coordinates that suit the array.
function statedDirection(towards, scene, degreesPerPixel) {
  const [theta, phi] = anglesOf(towards).map(angle => rounded(angle, degreesPerPixel));
  if (scene.lineAxis === "z") return { theta };
  const isSigned = scene.lineAxis === "x" && Math.abs(towards[1]) < NEAR;
  return isSigned ? { angle: towards[0] < 0 ? -theta : theta } : { theta, phi: phi % 360 };
}

// The coordinates of a new region between two points of a chart, or at one.
function regionBetween(chart, scene, hasBeam, from, to, perPixel) {
  const both = (one, other, size) =>
    one === other ? rounded(one, size) : [one, other].sort((a, b) => a - b).map(value => rounded(value, size));
  const [start, end] = [from, to].map(projectionOf(chart).direction),
    degrees = perPixel / (chart.reads === "uv" ? DEGREE : 1);
  if (chart.reads === "uv" && (from !== to || scene.scans))
    return { u: both(from[0], to[0], perPixel), v: both(from[1], to[1], perPixel) };
  if (scene.scans) {
    const sines = i => both(start[i], end[i], degrees * DEGREE);
    return scene.lineAxis
      ? { [scene.lineAxis === "y" ? "v" : "u"]: sines(+(scene.lineAxis === "y")) }
      : { w: both(Math.hypot(start[0], start[1]), Math.hypot(end[0], end[1]), degrees * DEGREE) };
  }
  if (from === to) return statedDirection(start, scene, degrees);
  if (chart.reads === "angles") return { theta: both(from[1], to[1], degrees), phi: both(from[0], to[0], degrees) };
  const [origin, axis] = chart.circle,
    span = both(from[0], to[0], degrees);
  if (Math.abs(axis[2]) > 1 - NEAR) return { theta: rounded(anglesOf(origin)[0], 0.001), phi: span };
  if (scene.lineAxis && origin[2] > 1 - NEAR)
    return { x: { angle: span }, y: { theta: span, phi: 90 }, z: { theta: span } }[scene.lineAxis];
  // On a plane it goes all round the beam, so it starts there if it was drawn across.
  const aim = hasBeam ? scene.aim : [0, 0, 1],
    [middle] = projectionOf(chart).point(aim);
  const offsets = [start, end].map(towards => Math.acos(clamp(dot(towards, aim), -1, 1)) / DEGREE);
  const ring =
    (from[0] - middle) * (to[0] - middle) < 0 ? both(0, Math.max(...offsets), degrees) : both(...offsets, degrees);
  return hasBeam ? { off_axis: ring } : { theta: ring };
}
