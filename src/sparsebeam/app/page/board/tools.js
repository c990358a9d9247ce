// The tools that add to the board. A drag gives the size, and a click or Enter a usual one.

import { edit } from "../tables.js";
import { grip, setting } from "./figures.js";
import { between, box, distance, shifted } from "./geometry.js";
import { fixedLanding, fixing } from "./pieces.js";
import { toMultiple } from "./ruler.js";

/** @import { Point } from "../../../report/templates/types.js" */
/** @import { Action } from "../types.js" */
/** @import { BoardGrip, Sheet } from "./types.js" */
/** @typedef {{ hint: string, make: (sheet: Sheet, from: Point, to: Point) => Action }} Tool */

export const SHEET = "place on the board";
const ZONE_PIXELS = 30; // the usual radius of a keep-out
const OUTLINE_PIXELS = 130; // and that of an outline
const OUTLINE_KEYS = ["axis", "length", "size", "radius", "vertices"];

/** @param {Sheet} sheet @param {number[]} lengths */
const written = ({ ruler }, lengths) => lengths.map(length => ruler.rounded(length));

/** @param {Sheet} sheet @param {number} length @param {number} usualPixels where it is too short to be meant */
const orUsual = ({ ruler }, length, usualPixels) =>
  length >= 2 * ruler.step ? length : toMultiple(usualPixels * ruler.perPixel, 2 * ruler.step);

/** @param {Sheet} sheet @param {Point} centre @param {Point} size */
function cornersOf(sheet, centre, size) {
  const corners = box(centre, size).slice(0, -1);
  return corners.map(corner => written(sheet, corner));
}

/** @param {Sheet} sheet @param {object} zone @returns {Action} */
function keepingOut({ side }, zone) {
  const place = Array.isArray(side.table.keep_out) ? side.table.keep_out.length : 0;
  return { ...setting([side.name, "keep_out", place], zone), focus: `keep-out ${place + 1}` };
}

/**
 * An outline lies about the origin or the offset, and is dragged to any of its corners.
 * @param {string} shape @param {string} focus @param {(sheet: Sheet, size: Point) => Record<string, unknown>} keysOf
 * @returns {Tool}
 */
const outlining = (shape, focus, keysOf) => ({
  hint: `Drag out the ${shape}, which lies about the origin.`,
  make(sheet, from, to) {
    const { name, table, offset } = sheet.side;
    const halves = distance(from, to) ? between(offset, to).map(Math.abs) : [0, 0];
    const size = halves.map(half => 2 * orUsual(sheet, toMultiple(half, sheet.ruler.step), OUTLINE_PIXELS));
    const others = Object.fromEntries(OUTLINE_KEYS.filter(key => key in table).map(key => [key, null]));
    const keys = {
      shape,
      ...others,
      ...keysOf(sheet, shape === "disc" ? [orUsual(sheet, Math.hypot(...halves), OUTLINE_PIXELS)] : size),
    };
    return { ...edit(Object.entries(keys).map(([key, value]) => ({ path: [name, key], value }))), focus };
  },
});

/** By the values of their buttons. @type {Record<string, Tool>} */
export const TOOLS = {
  rectangle: outlining("rectangle", "size of the outline", (sheet, size) => ({ size: written(sheet, size) })),
  disc: outlining("disc", "radius of the outline", (sheet, [radius]) => ({ radius: sheet.ruler.rounded(radius) })),
  polygon: outlining("polygon", "corner 1 of the outline", (sheet, size) => ({
    vertices: cornersOf(sheet, [0, 0], size),
  })),
  line: outlining("line", "length of the line", (sheet, [length]) => ({ length: sheet.ruler.rounded(length) })),
  "round-zone": {
    hint: "Drag from the keep-out's centre to its rim.",
    make: (sheet, from, to) =>
      keepingOut(sheet, {
        centre: written(sheet, from),
        radius: sheet.ruler.rounded(orUsual(sheet, distance(from, to), ZONE_PIXELS)),
      }),
  },
  "polygon-zone": {
    hint: "Drag a box, and then shape it by its corners.",
    make(sheet, from, to) {
      const size = between(from, to).map(side => orUsual(sheet, Math.abs(side), 2 * ZONE_PIXELS));
      return keepingOut(sheet, { vertices: cornersOf(sheet, shifted(from, between(from, to), 0.5), size) });
    },
  },
  fixed: {
    hint: "Click where an element must stand.",
    make: (sheet, _, to) => fixing(sheet, fixedLanding(sheet, sheet.side.offset, to)),
  },
};

/** @param {Sheet} sheet @param {string} tool @returns {BoardGrip} */
export const toolGrip = (sheet, tool) =>
  grip(SHEET, { shape: "sheet", points: [], words: () => "", drag: (from, to) => TOOLS[tool].make(sheet, from, to) });
