// Directions as unit vectors, and the two ways between them and a chart's points. Angles are degrees.

import { clamp } from "../../../report/templates/charts.js";

/** @import { Chart, Frame, Point } from "../../../report/templates/types.js" */
/** @import { Scene, Table, Vector } from "../types.js" */

export const DEGREE = Math.PI / 180;
export const NEAR = 1e-4;
const MOST_PLACES = 5;

/** @param {Vector} a @param {Vector} b */
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** @param {Vector} a @param {Vector} b */
export const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

/** @param {number} theta @param {number} phi */
export const direction = (theta, phi) => [
  Math.sin(theta * DEGREE) * Math.cos(phi * DEGREE),
  Math.sin(theta * DEGREE) * Math.sin(phi * DEGREE),
  Math.cos(theta * DEGREE),
];

/** @param {number} u @param {number} v */
export const fromUV = (u, v) => [u, v, Math.sqrt(Math.max(1 - u * u - v * v, 0))];

/** @param {Vector} towards */
export const anglesOf = ([x, y, z]) => [
  Math.atan2(Math.hypot(x, y), z) / DEGREE,
  (Math.atan2(y, x) / DEGREE + 360) % 360,
];

/** @param {Table | null} beam */
export const aimOf = beam => direction(+(beam?.angle ?? beam?.theta) || 0, +beam?.phi || 0);

/** @param {Vector} vector @param {Vector} axis @param {number} degrees */
function turned(vector, axis, degrees) {
  const [cos, sin] = [Math.cos(degrees * DEGREE), Math.sin(degrees * DEGREE)];
  const [across, along] = [cross(axis, vector), dot(axis, vector)];
  return vector.map((part, i) => part * cos + across[i] * sin + axis[i] * along * (1 - cos));
}

/**
 * By the shortest turn from +z to the beam, or with a sense of -1 back again.
 * @param {Vector} vector @param {Vector} aim @param {number} sense
 */
export function turnedToBeam(vector, aim, sense) {
  const [theta, phi] = anglesOf(aim);
  return turned(vector, direction(90, phi + 90), sense * theta);
}

/**
 * A point of a cut has only its x.
 * @param {Chart} chart @returns {{ direction(point: Point): Vector, point(towards: Vector): Point }}
 */
export function projectionOf(chart) {
  if (chart.reads === "uv") {
    return {
      direction: ([u, v]) => fromUV(u / Math.max(Math.hypot(u, v), 1), v / Math.max(Math.hypot(u, v), 1)),
      point: ([u, v, z]) => (z < -NEAR ? [NaN, NaN] : [u, v]),
    };
  }
  const [low, high] = chart.x_range;
  if (chart.reads === "angles") {
    return {
      direction: ([phi, theta]) => direction(theta, phi),
      point(towards) {
        const [theta, phi] = anglesOf(towards);
        return [((phi - low + 360) % 360) + low, theta];
      },
    };
  }
  const [origin, axis] = chart.circle;
  const along = dot(origin, axis);
  const across = origin.map((part, i) => part - along * axis[i]);
  return {
    direction: ([x]) => turned(origin, axis, x),
    point(towards) {
      const x = Math.atan2(dot(towards, cross(axis, across)), dot(towards, across)) / DEGREE;
      return Math.abs(dot(towards, axis) - along) > NEAR ? [NaN] : [x - 360 * Math.round((x - (low + high) / 2) / 360)];
    },
  };
}

/** What a pixel is worth along x, in degrees, and along y. @param {Chart} chart @param {Frame} frame */
export function perPixel(chart, { x, y, width, height }) {
  return { degrees: (x[1] - x[0]) / width / (chart.reads === "uv" ? DEGREE : 1), decibels: (y[1] - y[0]) / height };
}

/**
 * The shortest number within half a pixel, so that the mouse can find a round one again.
 * @param {number} value @param {number} pixel
 */
export function rounded(value, pixel) {
  let places = 0;
  while (places < MOST_PLACES && Math.abs(+value.toFixed(places) - value) > pixel / 2) places++;
  return +value.toFixed(places) || 0;
}

/** Without the dust of binary fractions. @param {number} value @param {number} by */
export const shifted = (value, by) => +(value + by).toFixed(10);

/**
 * A direction in the coordinates that suit the array.
 * @param {Vector} towards @param {Scene} scene @param {number} degrees of a pixel @returns {Table}
 */
export function statedDirection(towards, scene, degrees, prefersSigned = scene.lineAxis === "x") {
  const [theta, phi] = anglesOf(towards).map(angle => rounded(angle, degrees));
  if (scene.lineAxis === "z") return { theta };
  const isSigned = prefersSigned && Math.abs(towards[1]) < NEAR;
  return isSigned ? { angle: towards[0] < 0 ? -theta : theta } : { theta, phi: phi % 360 };
}

/** @param {Vector} a @param {Vector} b */
export const degreesBetween = (a, b) => Math.acos(clamp(dot(a, b), -1, 1)) / DEGREE;
