// The grips of the outline, the keep-outs and the reach.

import { edit, valueAt } from "../tables.js";
import { CORNERS, between, bounds, distance, seen, shifted } from "./geometry.js";
import { toMultiple } from "./ruler.js";

/** @import { Point } from "../../../report/templates/types.js" */
/** @import { Action, Path } from "../types.js" */
/** @import { BoardGrip, Figure, Sheet } from "./types.js" */

const OUTSIDE_PIXELS = 9; // between the outline and its grips, since elements often stand on it
const MOST_CORNERS = 400; // of one polygon, that have grips
const LEAST_EDGE_PIXELS = 40; // that has room for a plus between its corners

/** @param {Sheet} sheet @param {Path} path which starts at the side's table */
export const statedAt = ({ side }, path) => valueAt(side.table, path.slice(1));

/** @param {Path} path @param {unknown} value */
export const setting = (path, value) => edit([{ path, value }]);

/** @param {string} label @param {Omit<BoardGrip, "label" | "way"> & Partial<BoardGrip>} own @returns {BoardGrip} */
export const grip = (label, own) => ({ label, way: "both", subject: { name: label }, ...own });

/** It stays above 0, and each of its `ends` lands on a step. @param {Sheet} sheet @param {Path} path @param {number} length */
function sized(sheet, path, length, ends = 2) {
  const [{ ruler }, earlier] = [sheet, statedAt(sheet, path)];
  return ruler.isSame(length, earlier)
    ? earlier
    : ruler.rounded(Math.max(length, 2 * ends * ruler.step), earlier, ends);
}

/** @param {Sheet} sheet @param {Path} path @param {Point} point */
const pointAt = (sheet, path, point) => point.map((length, i) => sheet.ruler.rounded(length, statedAt(sheet, path)[i]));

/** @param {Sheet} sheet @returns {BoardGrip[]} */
export function outlineGrips(sheet) {
  const { outline } = sheet.side;
  if (outline?.form === "polygon") return cornerGrips(sheet, outline, sheet.side.offset);
  if (outline?.form === "circle") return radiusGrips(sheet, outline, "radius", OUTSIDE_PIXELS);
  return outline?.form === "box" ? boxGrips(sheet, outline) : outline?.form === "line" ? endGrips(sheet, outline) : [];
}

/** It lies outside the lower left, since the middle of a board is seldom free. @param {Sheet} sheet @returns {BoardGrip[]} */
export function offsetGrips({ side, ruler }) {
  const points = side.outline?.edge ?? side.sites;
  if (!points.length) return [];
  const [[left], [bottom]] = bounds(points);
  const [path, stated] = [[side.name, "offset"], side.table.offset];
  return [
    grip("offset", {
      shape: "move",
      path,
      points: [shifted([left, bottom], [-1, -0.6], 3 * OUTSIDE_PIXELS * ruler.perPixel)],
      words: () => ruler.coordinates(side.offset),
      drag(from, to) {
        const offset = shifted(side.offset.slice(0, 2), between(from, to)).map((length, i) =>
          side.snap ? ruler.exact(toMultiple(length, side.snap), stated?.[i]) : ruler.rounded(length, stated?.[i]),
        );
        return setting(path, offset.some(length => ruler.read(length)) ? offset : null);
      },
    }),
  ];
}

/** @param {Sheet} sheet @param {Figure & { form: "box" }} figure */
function boxGrips(sheet, { size, edge }) {
  const { side, ruler } = sheet;
  const [path, label] = [[side.name, "size"], "size of the outline"];
  /** @param {Point} outwards @returns {Pick<BoardGrip, "path" | "subject" | "words" | "drag">} */
  const pulling = outwards => ({
    path,
    subject: { name: label },
    words: () => size.map(length => ruler.text(length)).join(" by "),
    drag(from, to) {
      const lengths = size.map((length, i) => length + 2 * outwards[i] * (to[i] - from[i]));
      return setting(
        path,
        lengths.map((length, i) => sized(sheet, [...path, i], length)),
      );
    },
  });
  return CORNERS.flatMap((outwards, i) => {
    const normal = shifted(outwards, CORNERS[(i + 1) % 4]).map(Math.sign);
    const points = [shifted(edge[i], outwards, (OUTSIDE_PIXELS * ruler.perPixel) / Math.SQRT2)];
    const [corner, rim] = [["upper left", "lower left", "lower right"][i - 1], ["top", "left", "bottom", "right"][i]];
    return [
      grip(i ? `${corner} of the outline` : label, { ...pulling(outwards), shape: "edge", points, isStop: !i }),
      grip(`${rim} of the outline`, {
        ...pulling(normal),
        ...{ shape: "rim", points: edge.slice(i, i + 2), way: normal[0] ? "x" : "y" },
      }),
    ];
  });
}

/** @param {Sheet} sheet @param {Figure & { form: "line" }} figure */
function endGrips(sheet, { length, edge }) {
  const { side, ruler, axes } = sheet;
  const [path, label, along] = [[side.name, "length"], "length of the line", axes.indexOf(side.axis ?? 0)];
  return (along < 0 ? [] : [1, -1]).map(end => {
    const point = seen(edge[end > 0 ? 1 : 0], axes);
    return grip(end > 0 ? label : "other end of the line", {
      ...{ shape: "edge", path, subject: { name: label }, way: along ? "y" : "x", isStop: end > 0 },
      points: [point.with(along, point[along] + end * OUTSIDE_PIXELS * ruler.perPixel)],
      words: () => ruler.text(length),
      drag: (from, to) => setting(path, sized(sheet, path, length + 2 * end * (to[along] - from[along]))),
    });
  });
}

/** @param {Sheet} sheet @param {Figure & { form: "circle" }} figure @param {string} key */
function radiusGrips(sheet, figure, key, outsidePixels = 0) {
  const { name, centre, radius, edge } = figure;
  const [path, label] = [[...figure.path, key], `radius of ${name}`];
  /** @type {Pick<BoardGrip, "path" | "subject" | "words" | "drag">} */
  const pulling = {
    path,
    subject: { name: label },
    words: () => sheet.ruler.text(radius),
    drag: (from, to) => setting(path, sized(sheet, path, radius + distance(centre, to) - distance(centre, from), 1)),
  };
  const points = [shifted(centre, [radius + outsidePixels * sheet.ruler.perPixel])];
  return [
    grip(label, { ...pulling, shape: "edge", points, way: "x" }),
    ...(outsidePixels || key === "max" ? [grip(`rim of ${name}`, { ...pulling, shape: "rim", points: edge })] : []),
  ];
}

/** @param {Sheet} sheet @param {Figure & { form: "polygon" }} figure @param {Point} offset which its keys leave out */
function cornerGrips(sheet, figure, offset) {
  const [{ name, corners, edge }, { ruler }, list] = [figure, sheet, [...figure.path, "vertices"]];
  return (corners.length > MOST_CORNERS ? [] : corners).flatMap((corner, i) => {
    const [path, middle] = [[...list, i], shifted(corner, between(corner, edge[i + 1]), 0.5)];
    /** @param {Point} point @returns {Action} */
    const adding = (point, write = ruler.rounded) => {
      const value = between(offset, point).map(length => write.call(ruler, length));
      const changes = [{ path: list, value: statedAt(sheet, list).toSpliced(i + 1, 0, value) }];
      return { do: "add-corner", path, value, changes, focus: `corner ${i + 2} of ${name}` };
    };
    const removing = () => ({ ...setting(path, null), focus: `corner ${Math.max(i, 1)} of ${name}` });
    const halving = { "add-corner": () => adding(middle, ruler.exact) };
    const own = grip(`corner ${i + 1} of ${name}`, {
      ...{ shape: "edge", path, points: [corner], words: () => ruler.coordinates(corner) },
      deeds: corners.length > 3 ? { ...halving, delete: removing } : halving,
      drag: (_, to) => setting(path, pointAt(sheet, path, between(offset, to))),
    });
    const plus = grip(`edge ${i + 1} of ${name}`, {
      ...{ shape: "plus", points: [middle], words: () => "drag it to add a corner", deeds: halving },
      drag: (_, to) => adding(to),
    });
    return distance(corner, edge[i + 1]) < LEAST_EDGE_PIXELS * ruler.perPixel ? [own] : [own, plus];
  });
}

/** @param {Sheet} sheet @returns {BoardGrip[]} */
export function zoneGrips(sheet) {
  const { side, ruler } = sheet;
  return side.zones.flatMap(zone => {
    const { name, path, edge } = zone;
    const whole = { path, points: edge, deeds: { delete: () => setting(path, null) } };
    if (zone.form === "circle")
      return [
        grip(name, { ...whole, shape: "area", ...centred(sheet, zone, "centre") }),
        ...radiusGrips(sheet, zone, "radius"),
      ];
    if (zone.form !== "polygon") return [];
    const list = [...path, "vertices"];
    const area = grip(name, {
      ...whole,
      shape: "area",
      words: () =>
        bounds(edge)
          .map(([low, high], i) => `${"xy"[i]} from ${ruler.text(low)} to ${ruler.text(high)}`)
          .join(", "),
      drag(from, to) {
        const by = between(from, to).map(length => toMultiple(length, ruler.step));
        const stated = statedAt(sheet, list);
        return setting(
          list,
          zone.corners.map((corner, n) => shifted(corner, by).map((length, i) => ruler.exact(length, stated[n][i]))),
        );
      },
    });
    return [area, ...cornerGrips(sheet, zone, [])];
  });
}

/** @param {Sheet} sheet @returns {BoardGrip[]} */
export function reachGrips(sheet) {
  const { reach } = sheet.side;
  if (reach?.form !== "circle") return [];
  const { name, path, centre } = reach;
  const deeds = { delete: () => setting(path, null) };
  const chip = grip(name, { shape: "beam", path, points: [centre], deeds, ...centred(sheet, reach, "from") });
  return [chip, ...radiusGrips(sheet, reach, "max")];
}

/** @param {Sheet} sheet @param {Figure & { form: "circle" }} figure @param {string} key @returns {Pick<BoardGrip, "words" | "drag">} */
function centred(sheet, { centre, radius, path }, key) {
  const own = [...path, key];
  return {
    words: () => `${sheet.ruler.coordinates(centre)}, radius ${sheet.ruler.text(radius)}`,
    drag: (from, to) => setting(own, pointAt(sheet, own, shifted(centre, between(from, to)))),
  };
}
