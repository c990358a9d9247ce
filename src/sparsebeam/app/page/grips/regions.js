// The grips of masks and nulls: their levels and edges on a cut, and their sides and middles on a map.

import { clamp } from "../../../report/templates/charts.js";
import { LEVEL_KEYS, edit, isSine, listOf } from "../tables.js";
import { DEGREE, NEAR, perPixel, projectionOf, rounded, shifted } from "./directions.js";
import { Patch } from "./patch.js";

/** @import { Chart, Frame, Point } from "../../../report/templates/types.js" */
/** @import { Change, Grip, Path, Region, Scene } from "../types.js" */
/** @typedef {{ x: number, place: number[] }} Sample of a cut, with its two coordinates in a region's patch */

/** @type {Record<string, number[]>} */
const RANGES = {
  angle: [-180, 180],
  theta: [-180, 180],
  off_axis: [0, 180],
  w: [0, 2],
  u: [-2, 2],
  v: [-2, 2],
  phi: [-360, 360],
};
const UNKNOWN_LEVEL_DB = -30; // of a region that is to be minimised, until there is a design
const SIDE_STEPS = 72;

/** @param {string} key @param {number} degrees of a pixel */
const pixelOf = (key, degrees) => (isSine(key) ? degrees * DEGREE : degrees);

/** A place that is off a region's coordinates changes nothing. @param {Change[]} changes */
const numericEdit = changes => edit(changes.filter(change => listOf(change.value).every(Number.isFinite)));

/** @param {Region[]} regions @param {Chart} chart @param {Frame} frame @param {Scene} scene */
export function regionGrips(regions, chart, frame, scene) {
  if (chart.reads !== "traces")
    return regions
      .filter(({ table }) => (table.component ?? "co") === chart.component)
      .flatMap(region => gripsOnMap(region, chart, frame, scene));
  const count = Math.ceil(frame.width / 2);
  const xs = Array.from({ length: count + 1 }, (_, i) => frame.x[0] + ((frame.x[1] - frame.x[0]) * i) / count);
  const directions = xs.map(x => [x]).map(projectionOf(chart).direction);
  return regions.flatMap(region => {
    const patch = new Patch(region.table, scene);
    const samples = xs.map((x, i) => ({ x, place: patch.locate(directions[i]) }));
    return patch.isValid ? gripsOnCut(region, patch, samples, chart, frame, scene) : [];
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
 * One value of a coordinate, kept between its neighbours. The ends of a range that has a width move its centre.
 * @param {Region} region @param {string} key @param {number} place @param {number} value @param {number} degrees
 */
function movedCoordinate(region, key, place, value, degrees) {
  const stated = region.table[key];
  const points = [...listOf(stated)];
  const pixel = pixelOf(key, degrees);
  const low = key !== "phi" && place > 0 ? points[place - 1] + pixel : RANGES[key][0];
  const high = key !== "phi" && place < points.length - 1 ? points[place + 1] - pixel : RANGES[key][1];
  points[place] = Number.isNaN(value) ? value : rounded(clamp(value, low, high), pixel);
  return numericEdit([{ path: [...region.path, key], value: Array.isArray(stated) ? points : points[0] }]);
}

/** @param {Sample[]} samples @param {Patch} patch */
function runsWithin(samples, patch) {
  /** @type {Sample[][]} */
  const runs = [[]];
  for (const sample of samples) {
    const run = runs[runs.length - 1];
    if (patch.spans(0, sample.place[0]) && patch.spans(1, sample.place[1])) run.push(sample);
    else if (run.length) runs.push([]);
  }
  return runs.filter(run => run.length > 1);
}

/**
 * The x at which one coordinate passes a value while the other is in range.
 * @param {Sample[]} samples @param {Patch} patch @param {number} which @param {number} value
 */
function crossings(samples, patch, which, value) {
  return samples.slice(1).flatMap((sample, i) => {
    const before = samples[i];
    const [from, to] = [before.place[which] - value, sample.place[which] - value];
    const isEnd = (i === 0 && Math.abs(from) < NEAR) || (i === samples.length - 2 && Math.abs(to) < NEAR);
    const moves = Math.abs(to - from) > 1e-9 && Math.abs(to - from) < 45;
    const isWithin = [before, sample].some(one => patch.spans(1 - which, one.place[1 - which]));
    if (!moves || !isWithin || !(isEnd || from < 0 !== to < 0)) return [];
    const x = before.x + (sample.x - before.x) * clamp(from / (from - to), 0, 1);
    return [{ x, first: which ? sample.place[0] : value }];
  });
}

/**
 * @param {Region} region @param {Patch} patch @param {Sample[]} samples
 * @param {Chart} chart @param {Frame} frame @param {Scene} scene
 */
function gripsOnCut(region, patch, samples, chart, frame, scene) {
  const { table } = region;
  const { degrees, decibels } = perPixel(chart, frame);
  /** @type {Grip[]} */
  const grips = [];
  for (const key of LEVEL_KEYS.filter(key => key in table)) {
    const isSought = table[key] === "minimize";
    const isAbsolute = key.endsWith("dbi");
    const levels = isSought ? (scene.minimizedDb ?? UNKNOWN_LEVEL_DB) : table[key];
    const mayPassBeam = "min_db" in table || "min_dbi" in table || (table.component ?? "co") !== "co";
    const topDb = isAbsolute || mayPassBeam ? Infinity : 0;
    const yAt = (/** @type {number} */ first) =>
      Math.max(patch.levelAt(levels, first, table.log_scale) + (isAbsolute ? 0 : chart.zero_db), frame.y[0]);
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
    for (const [which, name] of [patch.first, patch.second].entries()) {
      listOf(table[name] ?? []).forEach((value, place, all) => {
        /** @type {Grip["drag"]} */
        const drag = (from, to, way) =>
          way === "y"
            ? raised(from, to, which ? null : place)
            : movedCoordinate(region, name, place, patch.locate(projectionOf(chart).direction(to))[which], degrees);
        const label = `${region.name} ${name}${all.length > 1 ? ` ${place + 1}` : ""}`;
        for (const { x, first } of crossings(samples, patch, which, which && place ? patch.ends[1] : value)) {
          grips.push({ label, shape: "edge", points: [[x, yAt(first)]], subject: region, way: "either", drag });
        }
      });
    }
  }
  return grips;
}

/** @param {Region} region @param {Chart} chart @param {Frame} frame @param {Scene} scene */
function gripsOnMap(region, chart, frame, scene) {
  const { table } = region;
  const patch = new Patch(table, scene);
  if (!patch.isValid) return [];
  const { point, direction } = projectionOf(chart);
  const { degrees } = perPixel(chart, frame);
  const keys = [patch.first, patch.second];
  /** @param {number} which @param {number} value @param {number} other */
  const at = (which, value, other) => point(which ? patch.direction(other, value) : patch.direction(value, other));
  const located = (/** @type {Point} */ to) => patch.locate(direction(to));
  const rims = keys.map((key, which) => (isSine(key) ? 1 : chart.reads === "uv" && !which ? 90 : Infinity));
  const visible = patch.ranges.map((ends, which) => ends.map(end => clamp(end, -rims[which], rims[which])));
  const middles = visible.map(([low, high], which) => (which && high - low === 360 ? 45 : (low + high) / 2));
  /** @type {Grip[]} */
  const grips = [];
  for (const [which, key] of keys.entries()) {
    (Array.isArray(table[key]) ? table[key] : []).forEach((value, place) => {
      const isPoint = !which && value === 0 && !["u", "angle"].includes(key);
      if (isPoint || (chart.reads === "uv" && !which && Math.abs(value) > rims[0])) return;
      const [low, high] = visible[1 - which];
      const side = Array.from({ length: SIDE_STEPS + 1 }, (_, i) =>
        at(which, value, low + ((high - low) * i) / SIDE_STEPS),
      );
      const label = `${region.name} ${key} ${place + 1}`;
      /** @type {Grip["drag"]} */
      const drag = (_, to) => movedCoordinate(region, key, place, located(to)[which], degrees);
      grips.push(
        { label: `${label} side`, shape: "side", points: side, subject: region, way: "both", drag },
        { label, shape: "edge", points: [at(which, value, middles[1 - which])], subject: region, way: "both", drag },
      );
    });
  }
  /** Both ends move alike, so that the size stays. @type {Grip["drag"]} */
  const drag = (from, to) =>
    numericEdit(
      keys.flatMap((key, which) => {
        if (!(key in table)) return [];
        const by = rounded(located(to)[which] - located(from)[which], pixelOf(key, degrees));
        const values = listOf(table[key]).map(value => shifted(value, by));
        return [{ path: [...region.path, key], value: Array.isArray(table[key]) ? values : values[0] }];
      }),
    );
  if (keys.every(key => key in table) || !Array.isArray(table[patch.first] ?? [])) {
    const points = [at(0, middles[0], middles[1])];
    grips.push({ label: `${region.name} place`, shape: "centre", points, subject: region, way: "both", drag });
  }
  return grips;
}
