// Points and closed edges. A point without a z lies at 0.

/** @import { Point } from "../../../report/templates/types.js" */
/** @import { Vector } from "../types.js" */

const CIRCLE_SIDES = 96;
const CORNER_STEPS = 4; // of the arc round a box's corner
/** Anticlockwise, from the upper right. */
export const CORNERS = [
  [1, 1],
  [-1, 1],
  [-1, -1],
  [1, -1],
];

/** As long as the first. @param {Vector} point @param {Vector} by */
export const shifted = (point, by, times = 1) => point.map((length, i) => length + times * (by[i] ?? 0));

/** @param {Vector} to @param {Vector} from */
export const between = (from, to) => shifted(to, from, -1);

/** @param {Vector} from @param {Vector} to */
export const distance = (from, to) => Math.hypot(...between(from, to));

/** @param {Vector} point @param {number[]} axes @returns {Point} */
export const seen = (point, axes) => axes.map(axis => point[axis] ?? 0);

/** A step across the drawing, as one in space. @param {Point} step @param {number[]} axes */
export const unseen = (step, axes) => [0, 1, 2].map(axis => step[axes.indexOf(axis)] ?? 0);

/** @param {number} radius @param {number} radians */
export const polar = (radius, radians) => [radius * Math.cos(radians), radius * Math.sin(radians)];

/** @param {Vector[]} corners */
export const closed = corners => [...corners, corners[0]];

/** @param {Vector} centre @param {number} radius */
export const circle = (centre, radius) =>
  closed(
    Array.from({ length: CIRCLE_SIDES }, (_, i) => shifted(centre, polar(radius, (2 * Math.PI * i) / CIRCLE_SIDES))),
  );

/** With a `margin`, the ground within that distance of it. @param {Vector} centre @param {Point} size */
export function box(centre, [width, height], turnDeg = 0, margin = 0) {
  const [cosine, sine] = polar(1, (turnDeg * Math.PI) / 180);
  const arms = CORNERS.flatMap(([x, y], corner) =>
    Array.from({ length: margin ? CORNER_STEPS + 1 : 1 }, (_, i) =>
      shifted([(x * width) / 2, (y * height) / 2], polar(margin, ((corner + i / CORNER_STEPS) * Math.PI) / 2)),
    ),
  );
  return closed(arms.map(([x, y]) => shifted(centre, [cosine * x - sine * y, sine * x + cosine * y])));
}

/** The range of each of the two coordinates. @param {Point[]} points */
export const bounds = points =>
  [0, 1].map(i =>
    points.reduce(([low, high], point) => [Math.min(low, point[i]), Math.max(high, point[i])], [Infinity, -Infinity]),
  );

/** @param {Vector} point @param {Vector[]} among */
export function nearest(point, among) {
  let [best, least] = [point, Infinity];
  for (const other of among) {
    const gap = distance(point, other);
    if (gap < least) [best, least] = [other, gap];
  }
  return best;
}
