// The grips of masks and nulls: their levels and edges on a cut, and their sides and middles on a map.

import { clamp } from "../../../report/templates/charts.js";
import { LEVEL_KEYS, edit, isOfPoints, listOf } from "../tables.js";
import { NEAR, anglesOf, perPixel, projectionOf, rounded, shifted } from "./directions.js";
import { Patch, holds, levelAt } from "./patch.js";
import { PointPatch, spanOf } from "./points.js";

/** @import { Chart, Frame, Point } from "../../../report/templates/types.js" */
/** @import { Coordinates, Grip, Path, Region, Scene, Vector } from "../types.js" */
/** @typedef {{ x: number, place: number[] }} Sample of a cut, with its coordinates in a region's patch */

const UNKNOWN_LEVEL_DB = -30; // of a region that is to be minimised, until there is a design
const SIDE_STEPS = 72;
const RING_GRIP_DEGREES = 45;

/** Values from one end to the other. @param {number[]} range */
export const sideOf = ([low, high]) =>
  Array.from({ length: SIDE_STEPS + 1 }, (_, i) => low + ((high - low) * i) / SIDE_STEPS);

/** On a cut of the far field, or a line of the near one. @param {Region[]} regions @param {Chart} chart @param {Frame} frame @param {Scene} scene */
export function gripsOnTraces(regions, chart, frame, scene) {
  const isNear = chart.span_wl.length > 0;
  const position = isNear ? spanOf(chart).position : projectionOf(chart).direction;
  const pixel = isNear ? scene.ruler.perPixel : perPixel(chart, frame).degrees;
  const count = Math.ceil(frame.width / 2);
  const xs = Array.from({ length: count + 1 }, (_, i) => frame.x[0] + ((frame.x[1] - frame.x[0]) * i) / count);
  const positions = xs.map(x => position([x]));
  return regions.flatMap(region => {
    const patch = new (isNear ? PointPatch : Patch)(region.table, scene);
    const samples = xs.map((x, i) => ({ x, place: patch.locate(positions[i]) }));
    /** @type {(which: number, place: number) => Grip["drag"]} */
    const dragOf = (which, place) => edgeDrag(region, patch, which, place, position, pixel);
    return patch.isValid ? gripsOnCut(region, patch, samples, dragOf, chart, frame, scene) : [];
  });
}

/**
 * One level, or all of a list by the same amount, so that its shape stays. None goes above `topDb`.
 * @param {Path} path @param {number | number[]} stated @param {number} byDb @param {number} decibels of a pixel
 * @param {number} topDb @param {number | null} place of the one level of a list that is to move
 */
export function movedLevel(path, stated, byDb, decibels, topDb, place = null) {
  const moved = (/** @type {number} */ level) => rounded(Math.min(level + byDb, topDb), decibels);
  if (!Array.isArray(stated)) return edit([{ path, value: moved(stated) }]);
  const by = Math.min(rounded(byDb, decibels), topDb - Math.max(...stated));
  return edit([
    {
      path,
      value: place === null ? stated.map(level => shifted(level, by)) : stated.with(place, moved(stated[place])),
    },
  ]);
}

/**
 * Of one stated value of a coordinate. A place that is off the region's coordinates changes nothing.
 * @param {Region} region @param {Coordinates} patch @param {number} which @param {number} place
 * @param {(point: Point) => Vector} position @param {number} pixel @returns {Grip["drag"]}
 */
export function edgeDrag(region, patch, which, place, position, pixel) {
  return (_, to) => {
    const value = patch.locate(position(to))[which];
    const path = [...region.path, patch.keys[which]];
    return edit(Number.isNaN(value) ? [] : [{ path, value: patch.restated(which, place, value, pixel) }]);
  };
}

/** @param {Sample[]} samples @param {Coordinates} patch */
function runsWithin(samples, patch) {
  /** @type {Sample[][]} */
  const runs = [[]];
  for (const sample of samples) {
    const run = runs[runs.length - 1];
    if (holds(patch, sample.place)) run.push(sample);
    else if (run.length) runs.push([]);
  }
  return runs.filter(run => run.length > 1);
}

/**
 * The x at which one coordinate passes a value while the others are in range.
 * @param {Sample[]} samples @param {Coordinates} patch @param {number} which @param {number} value
 */
function crossings(samples, patch, which, value) {
  return samples.slice(1).flatMap((sample, i) => {
    const before = samples[i];
    const [from, to] = [before.place[which] - value, sample.place[which] - value];
    const isEnd = (i === 0 && Math.abs(from) < NEAR) || (i === samples.length - 2 && Math.abs(to) < NEAR);
    const moves = Math.abs(to - from) > 1e-9 && Math.abs(to - from) < 45;
    const isWithin = [before, sample].some(one => holds(patch, one.place, which));
    if (!moves || !isWithin || !(isEnd || from < 0 !== to < 0)) return [];
    const x = before.x + (sample.x - before.x) * clamp(from / (from - to), 0, 1);
    return [{ x, first: which ? sample.place[0] : value }];
  });
}

/**
 * Those that lie on a chart's scale. Of two sides, a level in dBi is the transmit side's alone.
 * @param {Region} region @param {Chart} chart @param {Scene} scene
 */
function levelKeysOn({ table }, chart, scene) {
  const isOnScale = (/** @type {string} */ key) =>
    key.endsWith("dbi") ? !chart.span_wl.length && chart.is_of_sender === scene.hasTwoSides : !chart.is_of_sender;
  return LEVEL_KEYS.filter(key => key in table && isOnScale(key));
}

/**
 * @param {Region} region @param {Coordinates} patch @param {Sample[]} samples
 * @param {(which: number, place: number) => Grip["drag"]} dragOf an edge
 * @param {Chart} chart @param {Frame} frame @param {Scene} scene
 */
function gripsOnCut(region, patch, samples, dragOf, chart, frame, scene) {
  const { table } = region;
  const { decibels } = perPixel(chart, frame);
  /** @type {Grip[]} */
  const grips = [];
  for (const key of levelKeysOn(region, chart, scene)) {
    const isSought = table[key] === "minimize";
    const isAbsolute = key.endsWith("dbi");
    const levels = isSought ? (scene.minimizedDb ?? UNKNOWN_LEVEL_DB) : table[key];
    const hasFloor = "min_db" in table || "min_dbi" in table;
    const topDb = isAbsolute || hasFloor || (table.component ?? "co") !== "co" || isOfPoints(table) ? Infinity : 0;
    const yAt = (/** @type {number} */ first) =>
      Math.max(levelAt(patch, levels, first, table.log_scale) + (isAbsolute ? 0 : chart.zero_db), frame.y[0]);
    /** @param {Point} from @param {Point} to @param {number | null} place */
    const raised = (from, to, place) =>
      isSought ? edit([]) : movedLevel([...region.path, key], levels, to[1] - from[1], decibels, topDb, place);
    for (const run of isSought ? [] : runsWithin(samples, patch)) {
      const points = run.map(({ x, place }) => [x, yAt(place[0])]);
      const label = `${region.name} ${key}`;
      grips.push({
        label,
        shape: "level",
        points,
        subject: region,
        way: "y",
        drag: (from, to) => raised(from, to, null),
      });
    }
    for (const [which, name] of patch.keys.entries()) {
      listOf(table[name] ?? []).forEach((_, place, all) => {
        /** @type {Grip["drag"]} */
        const drag = (from, to, way) =>
          way === "y" ? raised(from, to, which ? null : place) : dragOf(which, place)(from, to, way);
        const label = `${region.name} ${name}${all.length > 1 ? ` ${place + 1}` : ""}`;
        for (const { x, first } of crossings(samples, patch, which, patch.edge(which, place))) {
          grips.push({ label, shape: "edge", points: [[x, yAt(first)]], subject: region, way: "either", drag });
        }
      });
    }
  }
  return grips;
}

/** @param {Region} region @param {Chart} chart @param {Frame} frame @param {Scene} scene */
export function gripsOnMap(region, chart, frame, scene) {
  const { table } = region;
  const patch = new Patch(table, scene);
  if (!patch.isValid || (scene.hasTwoSides && !levelKeysOn(region, chart, scene).length)) return [];
  const { point, direction } = projectionOf(chart);
  const { degrees } = perPixel(chart, frame);
  const { keys } = patch;
  /** @param {number} which @param {number} value @param {number} other */
  const at = (which, value, other) => point(patch.position(which ? [other, value] : [value, other]));
  const located = (/** @type {Point} */ to) => patch.locate(direction(to));
  const sights = keys.map((_, which) => patch.sight(which, chart.reads !== "uv"));
  const visible = patch.ranges.map((ends, i) => ends.map(end => clamp(end, sights[i][0], sights[i][1])));
  // A ring has its grips on the side that faces the middle of the map, which is the last to go over the horizon.
  const [theta, phi] = anglesOf(scene.aim);
  const ringDeg =
    scene.scans && theta > NEAR && keys[0] !== "theta" ? phi + 180 + RING_GRIP_DEGREES : RING_GRIP_DEGREES;
  const middles = visible.map(([low, high], which) => (which && high - low === 360 ? ringDeg : (low + high) / 2));
  /** @type {Grip[]} */
  const grips = [];
  for (const [which, key] of keys.entries()) {
    for (const place of (Array.isArray(table[key]) ? table[key] : []).keys()) {
      const value = patch.edge(which, place);
      const isPoint = !which && value === 0 && !["u", "angle"].includes(key);
      if (isPoint || value < sights[which][0] || value > sights[which][1]) continue;
      const side = sideOf(visible[1 - which]).map(other => at(which, value, other));
      const label = `${region.name} ${key} ${place + 1}`;
      const drag = edgeDrag(region, patch, which, place, direction, degrees);
      grips.push(
        { label: `${label} side`, shape: "side", points: side, subject: region, way: "both", drag },
        { label, shape: "edge", points: [at(which, value, middles[1 - which])], subject: region, way: "both", drag },
      );
    }
  }
  /** Both ends move alike, so that the size stays. @type {Grip["drag"]} */
  const drag = (from, to) =>
    edit(
      keys.flatMap((key, which) => {
        const by = located(to)[which] - located(from)[which];
        if (!(key in table) || Number.isNaN(by)) return [];
        const values = listOf(table[key]).map(value => shifted(value, rounded(by, patch.pixel(which, degrees))));
        return [{ path: [...region.path, key], value: Array.isArray(table[key]) ? values : values[0] }];
      }),
    );
  if (keys.every(key => key in table) || !Array.isArray(table[keys[0]] ?? [])) {
    const points = [at(0, middles[0], middles[1])];
    grips.push({ label: `${region.name} place`, shape: "centre", points, subject: region, way: "both", drag });
  }
  return grips;
}
