// The grips of the beam: its direction, and a pencil beam's width and sidelobe level.

import { edit, listOf } from "../tables.js";
import { perPixel, projectionOf, rounded, statedDirection } from "./directions.js";
import { movedLevel } from "./regions.js";

/** @import { Chart, Frame } from "../../../report/templates/types.js" */
/** @import { Demands, Grip, Scene } from "../types.js" */

const HALF_POWER_DB = -3;
const LEAST_WIDTH_DEGREES = 0.01;
const SIDELOBES_BEGIN = 1.3; // widths from the beam

/** @param {Demands} demands @param {Chart} chart @param {Frame} frame @param {Scene} scene */
export function beamGrips({ beam, root }, chart, frame, scene) {
  if (!beam || "focus" in beam) return [];
  const { point, direction } = projectionOf(chart);
  const { degrees, decibels } = perPixel(chart, frame);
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
  const widths = listOf(beam.max_beamwidth_deg ?? 0);
  const which = +(widths.length > 1 && scene.isSecondCut);
  /** @type {Grip["drag"]} */
  const widen = (_, to) => {
    const changed = widths.with(which, Math.max(rounded(2 * Math.abs(to[0] - x), 2 * degrees), LEAST_WIDTH_DEGREES));
    return edit([{ path: path("max_beamwidth_deg"), value: widths.length > 1 ? changed : changed[0] }]);
  };
  /** @type {Grip["drag"]} */
  const lower = (from, to) => movedLevel(path("max_sidelobe_db"), beam.max_sidelobe_db, to[1] - from[1], decibels, 0);
  for (const side of isCut && widths[which] ? [-1, 1] : []) {
    const edge = [x + (side * widths[which]) / 2, y + HALF_POWER_DB];
    grips.push({ label: "beamwidth", shape: "edge", points: [edge], way: "x", drag: widen });
    if (typeof beam.max_sidelobe_db !== "number") continue;
    const points = [x + SIDELOBES_BEGIN * side * widths[which], frame.x[+(side > 0)]].map(end => [
      end,
      y + beam.max_sidelobe_db,
    ]);
    grips.push({ label: "sidelobe level", shape: "side", points, way: "y", drag: lower });
  }
  return grips;
}
