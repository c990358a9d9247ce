// The board as the tables state it, with the design on it. The tables may be half written, or mistaken.

import { elementName } from "../grips/elements.js";
import { isTable } from "../tables.js";
import { between, box, circle, closed, shifted, unseen } from "./geometry.js";

/** @import { Path, Table, Vector } from "../types.js" */
/** @import { Ruler } from "./ruler.js" */
/** @import { Figure, Piece, Placed, Side, Sites } from "./types.js" */

const OUTLINE = "the outline";

/** The one that transmits comes first. @param {Table} tables */
export const sideNames = tables => (isTable(tables.transmit) ? ["transmit", "array"] : ["array"]);

/** @param {Table} tables @param {string} name */
export const tableOf = (tables, name) => (isTable(tables[name]) ? tables[name] : {});

/** @param {Table} table */
export const hasSites = table =>
  ["file", "grid", "spacing"].some(key => key in table) || (table.shape === "circle" && "count" in table);

/** Whether nothing says yet where its elements may sit. @param {Side} side */
export const isBare = ({ outline, table }) => !outline && !("file" in table || "spacing" in table);

/** @param {unknown} value @returns {any[]} */
const entries = value => (Array.isArray(value) ? value : []);

/**
 * @param {Table} tables @param {string} name @param {Ruler} ruler @param {Sites | undefined} sites
 * @param {Placed | undefined} placed @param {Map<number, Vector>} moved the centres that the server has yet to confirm
 * @returns {Side}
 */
export function sideOf(tables, name, ruler, sites, placed, moved) {
  const table = tableOf(tables, name);
  const offset = [...(ruler.point(table.offset) ?? [0, 0]), 0];
  const axis = table.shape === "line" ? Math.max(["x", "y", "z"].indexOf(table.axis), 0) : null;
  const letter = sideNames(tables).length < 2 ? "" : name === "transmit" ? "T" : "R";
  const isScaled = Number.isFinite(ruler.wavelength);
  const own = isScaled && hasSites(table) ? sites : undefined;
  return {
    ...{ name, table, offset, axis, placed },
    outline: outlineOf(table, [name], offset, axis, ruler),
    zones: entries(table.keep_out).flatMap((zone, i) => zoneOf(zone, [name, "keep_out", i], ruler) ?? []),
    reach: circleOf("the reach", [name, "reach"], ruler.point(table.reach?.from), ruler.read(table.reach?.max)),
    fixed: entries(table.fixed).flatMap((entry, place) => {
      const position = fixedAt(entry, offset, axis, ruler);
      return position ? { place, position } : [];
    }),
    footprint: ruler.point(table.footprint),
    clearance: Math.max(ruler.read(table.clearance) || 0, 0),
    snap: Math.max(ruler.read(table.snap) || 0, 0),
    sites: own?.places.map(site => shifted(offset, between(own.offset, site), ruler.wavelength)) ?? [],
    holdsTiles: !!own?.holdsTiles,
    pieces: placed && isScaled ? piecesOf(placed, letter, ruler.wavelength, moved) : [],
  };
}

/** @param {Table} table @param {Path} path @param {Vector} offset @param {number | null} axis @param {Ruler} ruler @returns {Figure | null} */
function outlineOf(table, path, offset, axis, ruler) {
  const [size, length] = [ruler.point(table.size), ruler.read(table.length)];
  if (axis !== null) {
    const edge = [-1, 1].map(end => shifted(offset, unseen([length / 2], [axis]), end));
    return length > 0 ? { name: OUTLINE, path, form: "line", length, edge } : null;
  }
  if (table.shape === "rectangle") return size && { name: OUTLINE, path, form: "box", size, edge: box(offset, size) };
  if (table.shape === "polygon") return polygonOf(OUTLINE, path, table.vertices, offset, ruler);
  const isRound = ["disc", "circle", "rings"].includes(table.shape);
  return isRound ? circleOf(OUTLINE, path, offset.slice(0, 2), ruler.read(table.radius)) : null;
}

/** @param {unknown} zone @param {Path} path @param {Ruler} ruler */
function zoneOf(zone, path, ruler) {
  const name = `keep-out ${Number(path.at(-1)) + 1}`;
  if (!isTable(zone)) return null;
  return (
    polygonOf(name, path, zone.vertices, [], ruler) ??
    circleOf(name, path, ruler.point(zone.centre), ruler.read(zone.radius))
  );
}

/** @param {string} name @param {Path} path @param {Vector | null} centre @param {number} radius @returns {Figure | null} */
const circleOf = (name, path, centre, radius) =>
  centre && radius > 0 ? { name, path, form: "circle", centre, radius, edge: circle(centre, radius) } : null;

/** @param {string} name @param {Path} path @param {unknown} vertices @param {Vector} offset @param {Ruler} ruler @returns {Figure | null} */
function polygonOf(name, path, vertices, offset, ruler) {
  const points = entries(vertices).map(vertex => ruler.point(vertex));
  const corners = points.flatMap(point => (point ? [shifted(point, offset)] : []));
  const isWhole = corners.length > 1 && corners.length === points.length;
  return isWhole ? { name, path, form: "polygon", corners, edge: closed(corners) } : null;
}

/** @param {unknown} entry @param {Vector} offset @param {number | null} axis @param {Ruler} ruler */
function fixedAt(entry, offset, axis, ruler) {
  const [point, along] = [ruler.point(entry, [2, 3]), ruler.read(entry)];
  if (point) return shifted([0, 0, 0], point);
  return axis !== null && Number.isFinite(along) ? offset.with(axis, along) : null;
}

/** @param {Placed} placed @param {string} letter @param {number} wavelength @param {Map<number, Vector>} moved */
function piecesOf({ rows, positions, off, faults, tiles }, letter, wavelength, moved) {
  const scaled = (/** @type {Vector} */ lengths) => lengths.map(length => length * wavelength);
  const silent = new Set(off);
  /** @type {Map<string, Piece>} */
  const pieces = new Map();
  positions.forEach((position, site) => {
    const [number, tile] = [`${letter}${site + 1}`, tiles?.ofSites[site] ?? -1];
    const name = tile < 0 ? elementName(number) : `tile ${letter}${tile + 1}`;
    const [home, turnDeg] = [scaled(tiles?.centres[tile] ?? position), tiles?.turnsDeg[tile] ?? 0];
    const piece = pieces.get(name) ?? {
      ...{ name, turnDeg, row: rows[site], centre: moved.get(rows[site]) ?? home },
      elements: /** @type {Piece["elements"]} */ ([]),
    };
    pieces.set(name, piece);
    piece.elements.push({
      ...{ number, turnDeg, name: elementName(number), isOff: silent.has(site), faults: faults[site] ?? [] },
      position: shifted(scaled(position), between(home, piece.centre)),
    });
  });
  return [...pieces.values()].map(piece =>
    tiles && piece.name.startsWith("tile")
      ? { ...piece, edge: box(piece.centre, scaled(tiles.size), piece.turnDeg) }
      : piece,
  );
}
