// The grips on a plane of the near field: the focus, and the regions of points that the plane cuts.

import { clamp } from "../../../report/templates/charts.js";
import { edit, listOf } from "../tables.js";
import { AXES, PointPatch, spanOf } from "./points.js";
import { edgeDrag, sideOf } from "./regions.js";

/** @import { Chart, Point } from "../../../report/templates/types.js" */
/** @import { Demands, Grip, Region, Scene, Vector } from "../types.js" */

const PROBE_PIXELS = 20; // a coordinate is free in a plane if so long a move stays in it
const RING_GRIP_DEGREES = 20; // across no usual plane, so that every one has a nearest side

/**
 * Lengths that go along with a drag. What a drag does not move stays just as it was written.
 * @param {unknown} stated @param {number} by @param {Scene} scene
 */
function carried(stated, by, { ruler }) {
  if (Math.abs(by) < ruler.perPixel / 2) return stated;
  const [first] = listOf(stated);
  const moved = ruler.read(ruler.rounded(ruler.read(first) + by, first)) - ruler.read(first); // so that the size stays
  const values = listOf(stated).map(own => ruler.exact(ruler.read(own) + moved, own));
  return Array.isArray(stated) ? values : values[0];
}

/** @param {Chart} chart @param {Point} from @param {Point} to */
function moveBetween(chart, from, to) {
  const [start, end] = [from, to].map(spanOf(chart).position);
  return end.map((part, i) => part - start[i]);
}

/** Only in the coordinates that no scan sets. @param {Demands} demands @param {Chart} chart @param {Scene} scene @returns {Grip[]} */
export function focusGrips({ beam, root }, chart, scene) {
  const { focus, scannedAxes } = scene;
  const { point, gapTo, steps } = spanOf(chart);
  const pixel = scene.ruler.perPixel;
  const [alongX, alongY] = steps.map(step => step.every((part, i) => !part || !scannedAxes[i]));
  if (!focus || !Array.isArray(beam?.focus) || gapTo(focus) > pixel || !(alongX || alongY)) return [];
  /** @type {unknown[]} */
  const stated = beam.focus;
  const now = stated.map((own, i) => (scannedAxes[i] ? focus[i] : scene.ruler.read(own)));
  /** @type {Grip["drag"]} */
  const drag = (from, to) => {
    const value = moveBetween(chart, from, to).map((by, i) => carried(stated[i], by, scene));
    return edit([{ path: [...root, "beam", "focus"], value }]);
  };
  const way = alongX && alongY ? "both" : alongX ? "x" : "y";
  const subject = { name: "the focus", path: [...root, "beam"] };
  return [{ label: "focus", shape: "beam", points: [point(now)], subject, way, drag }];
}

/** @param {Region} region @param {Chart} chart @param {Scene} scene */
export function gripsOnPlane(region, chart, scene) {
  const patch = new PointPatch(region.table, scene);
  const { position, point, gapTo } = spanOf(chart);
  const pixel = scene.ruler.perPixel;
  const isInPlane = (/** @type {Vector} */ place) => gapTo(patch.position(place)) < pixel;
  const middle = patch.ranges.map(([low, high], i) =>
    patch.keys[i] === "phi" && high - low === 360 ? RING_GRIP_DEGREES : (low + high) / 2,
  );
  const nearest = patch.locate(position(point(patch.position(middle))));
  const seed = nearest.map((value, i) => clamp(value, patch.ranges[i][0], patch.ranges[i][1]));
  if (!patch.isValid || !isInPlane(seed)) return [];
  const free = [0, 1, 2].filter(i => isInPlane(seed.with(i, seed[i] + PROBE_PIXELS * patch.pixel(i, pixel))));
  const at = (/** @type {Vector} */ place) => point(patch.position(place));
  const isBox = patch.keys === AXES;
  /** @type {Grip[]} */
  const grips = [];
  for (const which of free) {
    const key = patch.keys[which];
    const all = listOf(region.table[key] ?? []);
    const along = free.find(other => other !== which && patch.ranges[other][0] < patch.ranges[other][1]);
    for (const place of isBox && all.length < 2 ? [] : all.keys()) {
      const edge = seed.with(which, patch.edge(which, place));
      const label = `${region.name} ${key}${all.length > 1 ? ` ${place + 1}` : ""}`;
      const drag = edgeDrag(region, patch, which, place, position, pixel);
      const side = along === undefined ? [] : sideOf(patch.ranges[along]).map(value => at(edge.with(along, value)));
      grips.push(
        { label: `${label} side`, shape: "side", points: side, subject: region, way: "both", drag },
        { label, shape: "edge", points: [at(edge)], subject: region, way: "both", drag },
      );
    }
  }
  /** @type {Grip["drag"]} */
  const drag = (from, to) =>
    edit(
      moveBetween(chart, from, to)
        .map((by, i) => ({ path: [...region.path, AXES[i]], value: carried(region.table[AXES[i]], by, scene) }))
        .filter((_, i) => free.includes(i)),
    );
  if (isBox)
    grips.push({
      label: `${region.name} place`,
      shape: "centre",
      points: [at(seed)],
      subject: region,
      way: "both",
      drag,
    });
  return grips;
}
