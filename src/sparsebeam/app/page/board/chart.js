// The board as charts: from above, and from two sides where it has depth.

import { bounds, box, seen } from "./geometry.js";

/** @import { PackedChart, Range } from "../../../report/templates/types.js" */
/** @import { Vector } from "../types.js" */
/** @import { Ruler } from "./ruler.js" */
/** @import { Element, Side } from "./types.js" */
/** @typedef {PackedChart["series"][number]} Series */

// Those of report/chart.py, so that the report shows the same board.
const BLUE = "#1a5fb4";
const GREY = "#98a2b0";
const RED = "#c62f3a";
const AMBER = "#d97a00";
const INK = "#1c2430";
const TEAL = "#12907a";
const SKY = "#3b9bd6";
const PALE = "#cdd3dc";
const MARGIN = 0.11; // on each side, for the grips outside the outline
const EMPTY_WAVELENGTHS = 8; // across a sheet with nothing on it
const EMPTY_UNITS = 100; // likewise, where there is no frequency
const FROM_ABOVE = [0, 1];
/** @type {Record<string, string>} */
const SHORT_NAMES = { transmit: "Tx", array: "Rx" };

/** @param {number[]} axes */
export const isFromAbove = axes => `${axes}` === `${FROM_ABOVE}`;

/** @param {Side} side */
const elementsOf = side => side.pieces.flatMap(piece => piece.elements);

/** All that says how large the board is. A keep-out or a reach may go far beyond it. @param {Side} side */
const extentOf = side => [
  ...(side.outline?.edge ?? []),
  ...side.sites,
  ...side.fixed.map(({ position }) => position),
  ...side.pieces.flatMap(piece => piece.edge ?? [piece.centre]),
  ...(side.reach?.form === "circle" ? [side.reach.centre] : []),
];

/** The axes of each view, to the right and up. @param {Side[]} sides */
export function viewsOf(sides) {
  const along = [2, 0];
  if (sides.every(side => side.axis === 2)) return [along];
  const heights = sides.flatMap(extentOf).map(point => point[2] ?? 0);
  return heights.some(z => z !== heights[0]) ? [FROM_ABOVE, [0, 2], [1, 2]] : [FROM_ABOVE];
}

/** @param {Side[]} sides @param {number[]} axes @param {Ruler} ruler @returns {Range[]} */
function rangesOf(sides, axes, ruler) {
  const own = sides.flatMap(extentOf);
  const points = own.length ? own : sides.flatMap(side => side.zones.flatMap(zone => zone.edge));
  const ranges = bounds((points.length ? points : [[0, 0]]).map(point => seen(point, axes)));
  const span = Math.max(...ranges.map(([low, high]) => high - low));
  const margin = MARGIN * span || (EMPTY_WAVELENGTHS * ruler.wavelength || EMPTY_UNITS) / 2;
  return ranges.map(([low, high]) => [low - margin, high + margin]);
}

/**
 * The side that is `edited` lies on top, and the other is pale.
 * @param {Side[]} sides @param {Side} edited @param {number[]} axes @param {Ruler} ruler @param {boolean} isCurrent the design
 * @returns {PackedChart}
 */
export function chartOf(sides, edited, axes, ruler, isCurrent) {
  const [x_range, y_range] = rangesOf(sides, axes, ruler);
  const others = sides.filter(side => side !== edited);
  const own = (/** @type {Side} */ side) => [
    ...(isFromAbove(axes) ? groundSeries(side, side === edited) : []),
    ...(isFromAbove(axes) || side.axis !== null ? [outlineSeries(side, axes, side === edited)] : []),
    dots(side.holdsTiles ? "Site of a tile" : "Site", "dots", PALE, side.sites, axes),
    ...elementSeries(side, axes, sides.length > 1, isCurrent),
  ];
  const series = [...others, edited].flatMap(own).filter(({ x }) => /** @type {number[]} */ (x).length);
  const named = series.map(({ name }) => name);
  const chart = {
    title: isFromAbove(axes) ? "From above" : axes.map(axis => "xyz"[axis]).join("-"),
    ...{ x_label: ruler.label(axes[0]), y_label: ruler.label(axes[1]), x_range, y_range },
    series: series.map((one, i) => (named.lastIndexOf(one.name) === i ? one : { ...one, name: "" })),
    ...{ reads: "points", to_scale: true, scale: null, image: null, caption: "", x_names: [] },
  };
  return /** @type {PackedChart} */ (/** @type {unknown} */ (chart)); // without the fields of a pattern's plots
}

/** @param {string} name @param {string} kind @param {string} colour @param {Vector[]} points @param {number[]} axes @returns {Series} */
function dots(name, kind, colour, points, axes) {
  const [x, y] = axes.map(axis => points.map(point => point[axis] ?? 0));
  return { name, kind, colour, x, y, values: null, labels: [], links: [], numbered: false, elements: [] };
}

/** As one line, broken after each edge. @param {string} name @param {string} kind @param {string} colour @param {Vector[][]} edges */
function lines(name, kind, colour, edges, axes = FROM_ABOVE) {
  const points = edges.flatMap(edge => [...edge, [NaN, NaN, NaN]]);
  return dots(name, kind, colour, points, axes);
}

/** @param {Side} side @param {number[]} axes @param {boolean} isEdited */
function outlineSeries(side, axes, isEdited) {
  const edges = side.outline ? [side.outline.edge] : [];
  return lines(isEdited ? "Outline" : `${SHORT_NAMES[side.name]} outline`, "line", isEdited ? INK : GREY, edges, axes);
}

/** What lies in the x-y plane alone. @param {Side} side @param {boolean} isEdited */
function groundSeries(side, isEdited) {
  const { zones, reach, footprint, clearance, pieces } = side;
  const bodies = pieces.length ? elementsOf(side) : side.fixed.map(({ position }) => ({ position, turnDeg: 0 }));
  const boxes = (/** @type {number} */ margin) =>
    bodies.map(({ position, turnDeg }) => box(position, footprint ?? [0, 0], turnDeg, margin));
  const [zoneEdges, tileEdges] = [zones.map(({ edge }) => edge), pieces.flatMap(({ edge }) => (edge ? [edge] : []))];
  return [
    isEdited
      ? lines("Keep-out", "shapes", RED, zoneEdges)
      : lines(`${SHORT_NAMES[side.name]} keep-out`, "dashes", RED, zoneEdges),
    lines("Reach", "dashes", isEdited ? TEAL : PALE, reach ? [reach.edge] : []),
    lines("Tile", "shapes", isEdited ? SKY : PALE, tileEdges),
    lines("Clearance", "dashes", isEdited ? GREY : PALE, clearance ? boxes(clearance) : []),
    lines("Footprint", "shapes", isEdited ? GREY : PALE, footprint ? boxes(0) : []),
  ];
}

/** @param {Side} side @param {number[]} axes @param {boolean} isOneOfTwo @param {boolean} isCurrent */
function elementSeries(side, axes, isOneOfTwo, isCurrent) {
  const [elements, sends] = [elementsOf(side), side.name === "transmit"];
  const where = (/** @type {(element: Element) => unknown} */ isOne) =>
    elements.filter(isOne).map(({ position }) => position);
  const name = isOneOfTwo ? `${SHORT_NAMES[side.name]} element` : "Element";
  const [all, off, faulty] = [where(() => true), where(one => one.isOff), where(one => isCurrent && one.faults.length)];
  const fixed = side.fixed.map(({ position }) => position);
  return [
    {
      ...dots(name, "dots", !isCurrent ? GREY : sends ? AMBER : BLUE, all, axes),
      ...{ numbered: true, labels: elements.map(({ number }) => number) },
    },
    dots("Fixed", "rings", INK, fixed, axes),
    dots("Off", "crosses", INK, off, axes),
    dots("At fault", "rings", RED, faulty, axes),
  ];
}
