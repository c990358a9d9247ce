// The grip of the whole plot while a region is being added.

import { nearestIndex } from "../../../report/templates/readings.js";
import { edit } from "../tables.js";
import {
  DEGREE,
  NEAR,
  anglesOf,
  degreesBetween,
  perPixel,
  projectionOf,
  rounded,
  shifted,
  statedDirection,
} from "./directions.js";
import { pointsBetween } from "./points.js";

/** @import { Chart, Frame, Point } from "../../../report/templates/types.js" */
/** @import { Demands, Grip, Scene, Table } from "../types.js" */

/** On a map no level can be drawn, so each has a usual one. @type {Record<string, [string, string, number]>} */
const TOOLS = { ceiling: ["mask", "max_db", -30], floor: ["mask", "min_db", -3], null: ["null", "max_db", -50] };
const LEAST_DEPTH_DB = 10; // under the sidelobes: a null that is put any higher only says where
const USUAL_DEPTH_DB = 20;
const LOBE_DEGREES = 5; // on either side, within which a sidelobe is sought

/**
 * @param {string} tool @param {Demands} demands @param {Chart} chart @param {Frame} frame @param {Scene} scene
 * @returns {Grip}
 */
export function addingGrip(tool, demands, chart, frame, scene) {
  const [kind, relativeKey, usualDb] = TOOLS[tool];
  // The transmit side has limits in dBi alone.
  const [key, zeroDb] = chart.is_of_sender
    ? [`${relativeKey}i`, Math.round(chart.scale?.high ?? chart.zero_db)]
    : [relativeKey, 0];
  const { degrees, decibels } = perPixel(chart, frame);
  const path = [...demands.root, kind, demands.regions.filter(region => region.kind === kind).length];
  /** @param {Point} point */
  const levelAt = ([x, y]) => {
    if (chart.reads !== "traces") return usualDb;
    const lobes = kind === "null" ? sidelobesAt(chart, x) : Infinity;
    if (y > lobes - LEAST_DEPTH_DB) return Math.round(lobes - chart.zero_db - USUAL_DEPTH_DB);
    return rounded(Math.min(y - chart.zero_db, 0), decibels);
  };
  const component = chart.component === "co" ? {} : { component: chart.component };
  /** @type {Grip["drag"]} */
  const drag = (from, to) => {
    const region = chart.span_wl.length
      ? pointsBetween(chart, scene, from, to)
      : regionBetween(chart, scene, !!demands.beam, from, to, degrees);
    return edit([{ path, value: { ...region, ...component, [key]: shifted(levelAt(from), zeroDb) } }]);
  };
  return { label: tool, shape: "sheet", points: [], way: "both", drag };
}

/** The ceiling at this x of a cut, or else the top of the pattern about it. @param {Chart} chart @param {number} x */
function sidelobesAt(chart, x) {
  const ceilings = chart.series
    .filter(series => series.kind === "ceiling")
    .map(series => series.y[nearestIndex(series.x, x)])
    .filter(Number.isFinite);
  if (ceilings.length) return Math.min(...ceilings);
  const trace = chart.series.findLast(series => series.kind === "line");
  const near = trace?.y.filter((y, i) => Math.abs(trace.x[i] - x) < LOBE_DEGREES && Number.isFinite(y));
  return near?.reduce((top, y) => Math.max(top, y), chart.y_range[0]) ?? chart.zero_db;
}

/**
 * The coordinates of a new region between two points of a chart, or at one.
 * @param {Chart} chart @param {Scene} scene @param {boolean} hasBeam @param {Point} from @param {Point} to
 * @param {number} degrees of a pixel @returns {Table}
 */
function regionBetween(chart, scene, hasBeam, from, to, degrees) {
  /** @param {number} one @param {number} other */
  const both = (one, other, pixel = degrees) =>
    one === other ? rounded(one, pixel) : [one, other].sort((a, b) => a - b).map(value => rounded(value, pixel));
  const sine = degrees * DEGREE;
  const [start, end] = [from, to].map(projectionOf(chart).direction);
  // Under a scan a region is stated from the beam, and so travels with it.
  const [one, other] = [start, end].map(towards => scene.travel.map((sine, i) => towards[i] - sine));
  if (chart.reads === "uv" && (from !== to || scene.scans)) {
    const [u, v] = scene.travel.map((travel, i) => both(from[i] - travel, to[i] - travel, sine));
    return { u, v };
  }
  if (scene.scans && chart.reads === "traces") {
    if (scene.lineAxis)
      return scene.lineAxis === "y" ? { v: both(one[1], other[1], sine) } : { u: both(one[0], other[0], sine) };
    const [near, far] = [one, other].map(offsets => Math.hypot(...offsets));
    return {
      w: one[0] * other[0] + one[1] * other[1] < 0 ? both(0, Math.max(near, far), sine) : both(near, far, sine),
    };
  }
  if (from === to) return statedDirection(start, scene, degrees);
  if (chart.reads === "angles") return { theta: both(from[1], to[1]), phi: both(from[0], to[0]) };
  const [origin, axis] = chart.circle;
  const span = both(from[0], to[0]);
  if (Math.abs(axis[2]) > 1 - NEAR) return { theta: rounded(anglesOf(origin)[0], 0.001), phi: span };
  if (scene.lineAxis && origin[2] > 1 - NEAR) {
    return scene.lineAxis === "x"
      ? { angle: span }
      : scene.lineAxis === "y"
        ? { theta: span, phi: 90 }
        : { theta: span };
  }
  // On a plane it goes all round the beam, so it starts there if it was drawn across.
  const [middle] = projectionOf(chart).point(scene.aim);
  const [near, far] = [start, end].map(towards => degreesBetween(towards, scene.aim));
  const ring = (from[0] - middle) * (to[0] - middle) < 0 ? both(0, Math.max(near, far)) : both(near, far);
  return hasBeam ? { off_axis: ring } : { theta: ring };
}
