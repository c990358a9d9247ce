// The state that one chart shows, together with what the specification now says of the beam.

import { Ruler } from "../board/ruler.js";
import { listOf } from "../tables.js";
import { aimOf } from "./directions.js";

/** @import { Chart, Frame } from "../../../report/templates/types.js" */
/** @import { Picture, Region, Scene, Step, Table } from "../types.js" */

const ROUNDING = 1e-9;

/** In the pattern's own wavelengths. @param {Step["units"]} units @param {number} ratio @param {Chart} chart @param {Frame} frame */
function rulerOf({ name, sizes }, ratio, { span_wl }, { x, width }) {
  const own = Object.entries(sizes).map(([unit, size]) => [unit, (ratio * size) / sizes[""]]);
  return new Ruler(
    { name, sizes: Object.fromEntries(own) },
    (Math.hypot(...(span_wl[1] ?? [1])) * (x[1] - x[0])) / width,
  );
}

/**
 * @param {Picture["scene"]} given @param {Chart} chart @param {Frame} frame @param {Table | null} beam
 * @param {Step["units"]} units @returns {Scene}
 */
export function sceneOf(given, chart, frame, beam, units) {
  const { at } = chart;
  const ruler = rulerOf(units, given.frequencyRatio, chart, frame);
  ruler.unit = ruler.unitOf(listOf(beam?.focus).find(Boolean)); // of new points, and of those that were a bare 0
  const scanned = given.entryBeam ?? at.beam;
  const aim = scanned ?? given.focusAim ?? aimOf(beam);
  const travel = scanned?.slice(0, 2) ?? [0, 0];
  // The weights as fed steer to a stated beam. Delays and a scan add to that, as in States.shifts.
  const fed = scanned ? [0, 0] : aim;
  const drift = [0, 1].map(i => ((given.isDelayed ? at.ratio : 1) * aim[i] - fed[i]) / at.ratio);
  const risingDeg = given.entryBeam ? 0 : (+beam?.phi || 0) + ((beam?.angle ?? beam?.theta) < 0 ? 180 : 0);
  return { ...given, aim, travel, drift, ratio: at.ratio, risingDeg, focus: at.focus ?? given.focus, ruler };
}

/** Whether a region with a band of its own binds at a frequency. @param {string} name @param {Picture["scene"]} scene @param {number} ratio */
export function isInBand(name, { bands }, ratio) {
  const [low, high] = bands[name] ?? [0, Infinity];
  return ratio >= low - ROUNDING && ratio <= high + ROUNDING;
}

/** A cut of the far field has every frequency and component, until one is chosen. @param {Region} region @param {Chart} chart @param {Scene} scene */
export function isShown(region, chart, scene) {
  const isCut = chart.circle.length > 0;
  const isOfComponent = (region.table.component ?? "co") === chart.component || (isCut && !scene.isOneComponent);
  return isOfComponent && (isInBand(region.name, scene, scene.ratio) || (isCut && !scene.isOneFrequency));
}
