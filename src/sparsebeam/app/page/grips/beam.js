// The grips of the beam: its direction, and a pencil beam's width and sidelobe level.

import { clamp } from "../../../report/templates/charts.js";
import { edit, listOf } from "../tables.js";
import {
  DEGREE,
  NEAR,
  cross,
  direction as towards,
  dot,
  perPixel,
  projectionOf,
  rounded,
  statedDirection,
} from "./directions.js";
import { movedLevel } from "./regions.js";

/** @import { Chart, Frame } from "../../../report/templates/types.js" */
/** @import { Demands, Grip, Scene } from "../types.js" */

const HALF_POWER_DB = -3;
const LEAST_WIDTH_DEGREES = 0.01;
const HALVINGS = 24;
const SIDELOBES_BEGIN = 1.3; // widths from the beam

/** @param {Demands} demands @param {Chart} chart @param {Frame} frame @param {Scene} scene */
export function beamGrips(demands, chart, frame, scene) {
  const { beam, root } = demands;
  if (!beam || "focus" in beam || chart.is_of_sender) return [];
  const { point, direction } = projectionOf(chart);
  const { degrees } = perPixel(chart, frame);
  const path = (/** @type {string} */ key) => [...root, "beam", key];
  const isCut = chart.reads === "traces";
  const [x, y = chart.zero_db] = point(scene.aim);
  /** @type {Grip["drag"]} */
  const steer = (_, to) => {
    const aim = statedDirection(
      direction(to),
      scene,
      degrees,
      "angle" in beam || (scene.lineAxis === "x" && !("theta" in beam)),
    );
    if (scene.lineAxis === "z" || aim.theta === 0) aim.phi = beam.phi; // which the place does not tell
    const changes = ["angle", "theta", "phi"].map(key => ({ path: path(key), value: aim[key] ?? null }));
    return { do: "steer", root, aim, lineAxis: scene.lineAxis, changes };
  };
  const subject = { name: "the beam", path: [...root, "beam"] };
  /** @type {Grip[]} */
  const grips = scene.scans
    ? []
    : [{ label: "beam", shape: "beam", points: [[x, y]], subject, way: isCut ? "x" : "both", drag: steer }];
  return isCut && Number.isFinite(x) ? [...grips, ...pencilGrips(demands, chart, frame, scene)] : grips;
}

/**
 * Between the width that is stated and an x of a cut through the beam, in the state that the cut shows.
 * A lobe narrows as the frequency rises, and a scanned one keeps its outline in u and v.
 * @param {Chart} chart @param {Scene} scene @param {number[]} widths
 */
function widthsOn(chart, scene, widths) {
  const { point, direction } = projectionOf(chart);
  const [middle] = point(scene.aim);
  const along = cross(chart.circle[1], scene.aim);
  const { ratio, travel } = scene;
  if (Math.hypot(...travel) < NEAR) {
    const isAcross = Math.abs(dot(along, towards(90, scene.risingDeg + 90))) > Math.SQRT1_2;
    const widthAt = (/** @type {number} */ x) => 2 * ratio * Math.abs(x - middle);
    return { which: +(widths.length > 1 && isAcross), widthAt };
  }
  const which = +(widths.length > 1 && Math.abs(along[1]) > Math.abs(along[0]));
  const halves = [widths[0], widths[widths.length - 1]].map(width => Math.sin((width / 2) * DEGREE));
  /** @param {number} x */
  const widthAt = x => {
    const share = ratio * Math.hypot(...travel.map((sine, i) => (direction([x])[i] - sine) / halves[i]));
    return (2 * Math.asin(clamp(share * halves[which], 0, 1))) / DEGREE;
  };
  return { which, widthAt };
}

/** Where a width that rises from `near` to `far` reaches a value. @param {(x: number) => number} widthAt @param {number} width @param {number} near @param {number} far */
function placeOfWidth(widthAt, width, near, far) {
  for (let halving = 0; halving < HALVINGS; halving++) {
    const middle = (near + far) / 2;
    [near, far] = widthAt(middle) < width ? [middle, far] : [near, middle];
  }
  return far;
}

/** @param {Demands} demands @param {Chart} chart @param {Frame} frame @param {Scene} scene */
function pencilGrips({ beam, root }, chart, frame, scene) {
  const widths = listOf(beam?.max_beamwidth_deg ?? 0);
  if (!beam || !widths.every(width => width > 0)) return [];
  const { degrees, decibels } = perPixel(chart, frame);
  const { which, widthAt } = widthsOn(chart, scene, widths);
  const [x] = projectionOf(chart).point(scene.aim);
  const path = (/** @type {string} */ key) => [...root, "beam", key];
  /** @type {Grip["drag"]} */
  const widen = (_, to) => {
    const changed = widths.with(which, Math.max(rounded(widthAt(to[0]), 2 * degrees), LEAST_WIDTH_DEGREES));
    return edit([{ path: path("max_beamwidth_deg"), value: widths.length > 1 ? changed : changed[0] }]);
  };
  /** @type {Grip["drag"]} */
  const lower = (from, to) => movedLevel(path("max_sidelobe_db"), beam.max_sidelobe_db, to[1] - from[1], decibels, 0);
  /** @type {Grip[]} */
  const grips = [];
  for (const side of [0, 1]) {
    const edge = placeOfWidth(widthAt, widths[which], x, chart.x_range[side]);
    const points = [[edge, chart.zero_db + HALF_POWER_DB]];
    grips.push({ label: "beamwidth", shape: "edge", points, way: "x", drag: widen });
    if (typeof beam.max_sidelobe_db !== "number") continue;
    const ends = [x + 2 * SIDELOBES_BEGIN * (edge - x), frame.x[side]];
    const line = ends.map(end => [end, chart.zero_db + beam.max_sidelobe_db]);
    grips.push({ label: "sidelobe level", shape: "side", points: line, way: "y", drag: lower });
  }
  return grips;
}
