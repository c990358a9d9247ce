// Where a region's coordinates lie among the directions of one state, so that its edges can be found on a plot and moved.
// The masks that are drawn and proved are the server's (report/placing.py); this only places the grips.

import { clamp } from "../../../report/templates/charts.js";
import { firstKeyOf, isSine, listOf } from "../tables.js";
import { DEGREE, NEAR, anglesOf, direction, fromUV, rounded, turnedToBeam } from "./directions.js";

/** @import { Coordinates, Scene, Table, Vector } from "../types.js" */

/** @type {Record<string, number[]>} */
const RANGES = { angle: [-180, 180], theta: [-180, 180], off_axis: [0, 180], phi: [-360, 360] };

/**
 * Within `range`, and a pixel clear of its neighbours in a list that must rise.
 * @param {number[]} points @param {number} place @param {number} value @param {number} pixel @param {number[]} range
 */
export function keptBetween(points, place, value, pixel, [least, most]) {
  const low = place > 0 ? points[place - 1] + pixel : least;
  return clamp(value, low, place < points.length - 1 ? points[place + 1] - pixel : most);
}

/** An angle of azimuth in the turn that is nearest to a sector. @param {number} phi @param {number[]} sector */
export const nearSector = (phi, [low, high]) => phi - 360 * Math.round((phi - (low + high) / 2) / 360);

/** Its rising ends. @param {number | number[]} phi */
export function sectorOf(phi) {
  const ends = listOf(phi);
  return [ends[0], ends.at(-1) + (ends.at(-1) < ends[0] ? 360 : 0)];
}

/** A rectangle of two coordinates. Its sines are counted from `origin`, and then multiplied by `stretch`. @implements {Coordinates} */
export class Patch {
  /** @param {Table} table @param {Scene} scene */
  constructor(table, scene) {
    const first = firstKeyOf(table) ?? "theta";
    this.table = table;
    this.scene = scene;
    this.keys = [first, first === "u" ? "v" : "phi"];
    this.stretch = table.scales ? scene.ratio : 1;
    this.origin = table.scales ? scene.drift : scene.travel;
    const stated = listOf(table[first] ?? (first === "u" ? [-1, 1] : [0, 180]));
    const half = (table.width ?? 0) / 2;
    /** @type {number[]} */
    this.knots = stated.length > 1 ? this.toHorizon(0, stated) : [stated[0] - half, stated[0] + half];
    const isCut = first === "angle" || (first !== "off_axis" && scene.lineAxis === (first === "u" ? "x" : "z"));
    const second = table[this.keys[1]] ?? (isCut ? 0 : first === "u" ? [-1, 1] : [0, 360]);
    const ends = Array.isArray(second) && first === "u" ? this.toHorizon(1, second) : sectorOf(second);
    this.isValid = [...this.knots, ...ends].every(Number.isFinite);
    this.ranges = [this.knots, ends].map((own, which) =>
      [own[0], own[own.length - 1]].map(end => (table.scales && this.isEndless(which, end) ? end * Infinity : end)),
    );
  }

  /** A range that ends at a sine of 1 runs to the horizon of every beam. @param {number} which @param {number[]} points */
  toHorizon(which, points) {
    return points.map(point =>
      isSine(this.keys[which]) && Math.abs(point) === 1 ? point * this.scene.horizon : point,
    );
  }

  /** @param {number} which @param {number} end */
  isEndless(which, end) {
    const key = this.keys[which];
    return Math.abs(end) >= (isSine(key) ? this.scene.horizon : key === "off_axis" ? 180 : Infinity);
  }

  /** The range of a coordinate that lies above the horizon, or for `isAllRound` anywhere. @param {number} which */
  sight(which, isAllRound = false) {
    const key = this.keys[which];
    if (key === "phi") return [-Infinity, Infinity];
    if (key === "w") return [0, this.stretch * (1 + Math.hypot(...this.origin))];
    if (isSine(key)) return [-1, 1].map(end => this.stretch * (end - this.origin[which]));
    const farthest = isAllRound ? 180 : 90 + (key === "off_axis" ? anglesOf(this.scene.aim)[0] : 0);
    return [-farthest, farthest].map(end => this.stretch * end);
  }

  /** Where a stated value has its grip. @param {number} which @param {number} place */
  edge(which, place) {
    const stated = this.table[this.keys[which]];
    const value = listOf(stated)[place];
    if (this.keys[which] === "phi") return this.ranges[which][place];
    const isOpen = Array.isArray(stated) && isSine(this.keys[which]) && Math.abs(value) === 1;
    return isOpen ? this.sight(which)[+(value > 0)] : value;
  }

  /** Phi is taken near its sector, and theta is signed where the sector lies opposite. @param {Vector} towards */
  locate(towards) {
    const [first] = this.keys;
    const sines = this.origin.map((origin, i) => this.stretch * (towards[i] - origin));
    if (isSine(first) && towards[2] < -NEAR) return [NaN, NaN];
    if (first === "u") return sines;
    const sector = this.ranges[1];
    const middle = (sector[0] + sector[1]) / 2;
    const isAbout = first === "off_axis";
    const upright = isAbout ? turnedToBeam(towards, this.scene.aim, -1) : first === "w" ? [...sines, 1] : towards;
    const [theta, phi] = anglesOf(upright);
    const isPole = theta < NEAR || theta > 180 - NEAR;
    const aside = isPole ? middle : nearSector(phi - (isAbout ? this.scene.risingDeg : 0), sector);
    if (first === "w") return [Math.hypot(...sines), aside];
    const isSigned = !isAbout && sector[0] === sector[1] && Math.abs(aside - middle) > 180 - NEAR;
    return isSigned ? [-theta, nearSector(phi + 180, sector)] : [this.stretch * theta, aside];
  }

  /** @param {number[]} place its coordinates */
  position([first, second]) {
    const { scene, stretch, origin } = this;
    const [key] = this.keys;
    if (key === "off_axis") return turnedToBeam(direction(first / stretch, second + scene.risingDeg), scene.aim, 1);
    if (!isSine(key)) return direction(first, second);
    const sines = key === "u" ? [first, second] : direction(90, second).map(part => first * part);
    return fromUV(origin[0] + sines[0] / stretch, origin[1] + sines[1] / stretch);
  }

  /** What a pixel is worth. @param {number} which @param {number} degrees */
  pixel(which, degrees) {
    const key = this.keys[which];
    return degrees * (isSine(key) ? DEGREE : 1) * (key === "phi" ? 1 : this.stretch);
  }

  /** @type {Coordinates["restated"]} */
  restated(which, place, value, degrees) {
    const key = this.keys[which];
    const stated = this.table[key];
    const pixel = this.pixel(which, degrees);
    const { horizon } = this.scene;
    const range = RANGES[key] ?? [key === "w" ? 0 : -horizon, horizon];
    const kept = rounded(
      keptBetween(key === "phi" ? [] : listOf(stated), key === "phi" ? 0 : place, value, pixel, range),
      pixel,
    );
    if (!Array.isArray(stated)) return kept;
    if (!isSine(key)) return stated.with(place, kept);
    const side = place === stated.length - 1 ? 1 : place === 0 && key !== "w" ? -1 : 0;
    const isAtHorizon = side !== 0 && side * (value - this.sight(which)[+(side > 0)]) > -pixel / 2;
    if (isAtHorizon && side * stated[place - side] < 1) return stated.with(place, side);
    // Short of the horizon, an edge must not land on the value that stands for it.
    return stated.with(place, Math.abs(kept) === 1 && horizon > 1 ? rounded(kept * (1 - pixel), pixel / 2) : kept);
  }
}

/** @param {Coordinates} patch @param {number[]} place @param {number} [except] a coordinate that may lie outside */
export const holds = ({ ranges }, place, except) =>
  ranges.every(([low, high], i) => i === except || (place[i] >= low - NEAR && place[i] <= high + NEAR));

/** @param {Coordinates} patch @param {number | number[]} levels @param {number} first @param {boolean} isLogarithmic */
export function levelAt({ knots }, levels, first, isLogarithmic) {
  if (!Array.isArray(levels)) return levels;
  const place = clamp(knots.filter(knot => knot < first).length, 1, knots.length - 1);
  const [at, from, to] = [first, knots[place - 1], knots[place]].map(value =>
    isLogarithmic ? Math.log(Math.abs(value)) : value,
  );
  return levels[place - 1] + (levels[place] - levels[place - 1]) * clamp((at - from) / (to - from), 0, 1);
}
