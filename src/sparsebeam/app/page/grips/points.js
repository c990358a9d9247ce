// The coordinates of regions of points, and the two ways between a point and a plot of the near field.
// Points are in the wavelengths of the pattern on screen.

import { isOfLengths, listOf } from "../tables.js";
import { NEAR, anglesOf, direction, dot, rounded } from "./directions.js";
import { Patch, keptBetween, nearSector, sectorOf } from "./patch.js";

/** @import { Chart, Point } from "../../../report/templates/types.js" */
/** @import { Coordinates, Scene, Table, Vector } from "../types.js" */

export const AXES = ["x", "y", "z"];
const PIXEL_DEGREES = 0.5; // of an angle, which has no one worth on a plot of lengths

/** @param {Chart} chart */
export function spanOf({ span_wl: [origin, ...steps] }) {
  /** @param {Point} point */
  const position = point => origin.map((start, i) => steps.reduce((sum, step, j) => sum + step[i] * point[j], start));
  /** Of the nearest position on the plot. @param {Vector} own */
  const point = own => steps.map(step => (dot(own, step) - dot(origin, step)) / dot(step, step));
  /** @param {Vector} own */
  const gapTo = own => Math.hypot(...position(point(own)).map((part, i) => part - own[i]));
  return { position, point, gapTo, steps };
}

/** A box, a ring about the focus, or directions at a distance. @implements {Coordinates} */
export class PointPatch {
  /** @param {Table} table @param {Scene} scene */
  constructor(table, scene) {
    this.table = table;
    this.scene = scene;
    this.focus = scene.focus ?? [0, 0, 0];
    this.directions = isOfLengths(table) ? null : new Patch(table, scene);
    this.isRing = "off_focus" in table;
    /** @type {string[]} */
    this.keys = this.directions
      ? [...this.directions.keys, "distance"]
      : this.isRing
        ? ["off_focus", "phi", "z"]
        : AXES;
    const values = this.keys.map((key, which) => {
      if (this.directions && which < 2) return which ? this.directions.ranges[1] : this.directions.knots;
      return key === "phi" ? sectorOf(table.phi ?? [0, 360]) : key in table ? this.lengths(key) : [this.focus[which]];
    });
    this.knots = values[0];
    this.ranges = values.map(own => [own[0], own[own.length - 1]]);
    this.isValid = values.flat().every(Number.isFinite);
  }

  /** @param {string} key */
  lengths(key) {
    return listOf(this.table[key]).map(stated => this.scene.ruler.read(stated));
  }

  /** @param {number} which */
  isLength(which) {
    return this.directions ? which === 2 : this.keys[which] !== "phi";
  }

  /** @param {number} which @param {number} place */
  edge(which, place) {
    if (this.isLength(which)) return this.lengths(this.keys[which])[place];
    return this.directions?.edge(which, place) ?? this.ranges[which][place];
  }

  /** @param {Vector} position */
  locate(position) {
    const distance = Math.hypot(...position);
    if (this.directions) return [...this.directions.locate(position.map(part => part / distance)), distance];
    if (!this.isRing) return position;
    const [x, y] = [0, 1].map(i => position[i] - this.focus[i]);
    const phi = Math.hypot(x, y) < NEAR ? this.ranges[1][0] : nearSector(anglesOf([x, y, 0])[1], this.ranges[1]);
    return [Math.hypot(x, y), phi, position[2]];
  }

  /** @param {number[]} place its coordinates */
  position(place) {
    if (this.directions) return this.directions.position(place).map(part => part * place[2]);
    if (!this.isRing) return place;
    const [x, y] = direction(90, place[1]).map((part, i) => this.focus[i] + place[0] * part);
    return [x, y, place[2]];
  }

  /** @param {number} which @param {number} wavelengths */
  pixel(which, wavelengths) {
    return this.isLength(which) ? wavelengths : (this.directions?.pixel(which, PIXEL_DEGREES) ?? PIXEL_DEGREES);
  }

  /** @type {Coordinates["restated"]} */
  restated(which, place, value, pixel) {
    if (this.directions && which < 2) return this.directions.restated(which, place, value, PIXEL_DEGREES);
    const key = this.keys[which];
    const stated = this.table[key];
    const range = [AXES.includes(key) ? -Infinity : 0, Infinity];
    const written = this.isLength(which)
      ? this.scene.ruler.rounded(keptBetween(this.lengths(key), place, value, 2 * pixel, range), listOf(stated)[place])
      : rounded(value, PIXEL_DEGREES);
    return Array.isArray(stated) ? stated.with(place, written) : written;
  }
}

/**
 * A new region between two points of a plot: a ring on a line across the focus, and otherwise a box.
 * @param {Chart} chart @param {Scene} scene @param {Point} from @param {Point} to @returns {Table}
 */
export function pointsBetween(chart, { focus, ruler }, from, to) {
  const { position, gapTo, steps } = spanOf(chart);
  const ends = [from, to].map(position);
  /** @param {number[]} lengths */
  const written = lengths => {
    const both = new Set(lengths.sort((a, b) => a - b).map(length => ruler.rounded(length)));
    return both.size > 1 ? [...both] : [...both][0];
  };
  if (!focus || from === to || steps.length > 1 || Math.abs(steps[0][2]) > 0 || gapTo(focus) > ruler.perPixel)
    return Object.fromEntries(AXES.map((axis, i) => [axis, written(ends.map(end => end[i]))]));
  const [one, other] = ends.map(end => (dot(end, steps[0]) - dot(focus, steps[0])) / Math.hypot(...steps[0]));
  const radii = [one, other].map(Math.abs);
  return { off_focus: written(one * other < 0 ? [0, Math.max(...radii)] : radii) };
}
