// The grips of fixed positions, and of the design's elements and tiles. They keep to the line, the sites and the snap.

import { brief } from "../../../report/templates/readings.js";
import { grip, setting } from "./figures.js";
import { between, distance, nearest, polar, seen, shifted, unseen } from "./geometry.js";
import { toMultiple } from "./ruler.js";

/** @import { Point } from "../../../report/templates/types.js" */
/** @import { Action, Vector, Way } from "../types.js" */
/** @import { BoardGrip, Piece, Sheet } from "./types.js" */

const SAME_WAVELENGTHS = 1.1e-3; // no round number, which positions would lie halfway between

/** Where something comes to rest that is taken to this place. @param {Sheet} sheet @param {Vector} place @param {number[]} moved axes */
function landing({ side, ruler }, place, moved) {
  const { outline, offset, snap } = side;
  if (side.table.shape === "circle" && outline?.form === "circle") {
    const [x, y] = between(offset, place);
    const radians = toMultiple(Math.atan2(y, x), Math.PI / 2 / Math.ceil((2 * outline.radius) / ruler.step));
    [place, moved] = [shifted(offset, polar(outline.radius, radians)), []];
  }
  if (snap) return place.map((length, axis) => (axis < 2 || side.axis === 2 ? toMultiple(length, snap) : length));
  return place.map((length, axis) => (moved.includes(axis) ? toMultiple(length, ruler.step) : length));
}

/** @param {Sheet} sheet @param {Point} from @param {Point} to @param {number[]} spread the axes along which it may go */
function stepOf({ axes, ruler }, from, to, spread) {
  const step = unseen(between(from, to), axes);
  const moved = spread.filter(axis => Math.abs(step[axis]) > ruler.perPixel / 2);
  return { by: step.map((length, axis) => (moved.includes(axis) ? length : 0)), moved };
}

/** A key goes as far as the next site, or the next multiple of the snap. @param {Sheet} sheet @param {number[]} spread @param {boolean} hops */
function waysOf({ side, ruler, axes }, spread, hops) {
  const [first, ...others] = side.sites;
  const least = (hops && others.length ? distance(first, nearest(first, others)) : side.snap) || ruler.step;
  const pixels = (least * Math.ceil(ruler.step / least - 1e-9)) / ruler.perPixel;
  const [across, up] = axes.map(axis => spread.includes(axis));
  return { way: /** @type {Way} */ (across && up ? "both" : across ? "x" : "y"), keyPixels: [pixels, pixels] };
}

/** @param {Sheet} sheet */
const fixedSpread = ({ side }) => (side.axis === null ? [0, 1, 2].slice(0, side.sites.length ? 3 : 2) : [side.axis]);

/** @param {Sheet} sheet */
const keepsToSites = ({ side }) => side.sites.length > 0 && !side.holdsTiles;

/** Where a fixed position goes that is taken from `start`. @param {Sheet} sheet @param {Vector} start @param {Point} to */
export function fixedLanding(sheet, start, to) {
  const { by, moved } = stepOf(sheet, seen(start, sheet.axes), to, fixedSpread(sheet));
  if (!keepsToSites(sheet)) return landing(sheet, shifted(start, by), moved);
  const flat = sheet.side.sites.map(site => seen(site, sheet.axes));
  return sheet.side.sites[flat.indexOf(nearest(to, flat))];
}

/** In the form that the list has, or else the shortest. @param {Sheet} sheet @param {Vector} position @param {number} [place] @returns {Action} */
export function fixing({ side, ruler }, position, place) {
  const listed = Array.isArray(side.table.fixed) ? side.table.fixed : [];
  const own = place ?? listed.length;
  const [earlier, first] = [listed[own], listed[0]];
  const isDeep = Array.isArray(first) ? first.length > 2 : [position, ...side.sites].some(point => point[2]);
  const value =
    side.axis !== null && !Array.isArray(first)
      ? ruler.exact(position[side.axis], earlier)
      : position.slice(0, isDeep ? 3 : 2).map((length, i) => ruler.exact(length, earlier?.[i]));
  return { ...setting([side.name, "fixed", own], value), ...(place === undefined && { focus: `fixed ${own + 1}` }) };
}

/** @param {Sheet} sheet @returns {BoardGrip[]} */
export function fixedGrips(sheet) {
  const { side, ruler, axes } = sheet;
  const ways = waysOf(sheet, fixedSpread(sheet), keepsToSites(sheet));
  return side.fixed.map(({ place, position }) => {
    const path = [side.name, "fixed", place];
    return grip(`fixed ${place + 1}`, {
      ...{ ...ways, shape: "placed", path, points: [seen(position, axes)] },
      words: () => ruler.coordinates(position),
      deeds: { delete: () => setting(path, null) },
      drag: (_, to) => fixing(sheet, fixedLanding(sheet, position, to), place),
    });
  });
}

/** @param {Sheet} sheet @param {number} picture @returns {BoardGrip[]} */
export function pieceGrips(sheet, picture) {
  const { side, ruler, axes } = sheet;
  if (!side.placed) return [];
  const { spread, hops, tiles } = side.placed;
  const ways = waysOf(sheet, spread, hops);
  const fixed = new Set(side.fixed.map(({ position }) => keyOf(sheet, position)));
  return side.pieces.map(piece => {
    const { name, row: element, centre, edge } = piece;
    const isArea = !!edge && !axes.includes(2);
    const { position } = piece.elements[0];
    const isFixed = fixed.has(keyOf(sheet, position));
    return grip(name, {
      ...ways,
      ...{ shape: isArea ? "area" : "placed", points: isArea ? edge : [seen(centre, axes)] },
      subject: { name, element, picture },
      words: () => wordsOf(sheet, piece),
      deeds: {
        ...(tiles?.canTurn && edge && { turn: () => ({ do: "turn", picture, element, steps: 1 }) }),
        ...(!isFixed && { fix: () => fixing(sheet, position) }),
        "switch-off": () => ({ do: "switch-off", picture, element }),
      },
      drag(from, to) {
        const end = endOf(sheet, piece, stepOf(sheet, from, to, spread));
        const by = between(centre, end).map(length => length / ruler.wavelength);
        return { do: "move", isOnBoard: true, picture, element, by, centre: end };
      },
    });
  });
}

/** The same for two at one place. @param {Sheet} sheet @param {Vector} place */
const keyOf = ({ ruler }, place) =>
  `${place.map(length => Math.round(length / (SAME_WAVELENGTHS * ruler.wavelength)))}`;

/** The server lands it too, by the same rules. @param {Sheet} sheet @param {Piece} piece @param {{ by: Vector, moved: number[] }} step */
function endOf(sheet, { centre, edge }, { by, moved }) {
  const { side } = sheet;
  if (side.placed?.hops && side.sites.length) {
    const taken = new Set(side.pieces.map(piece => keyOf(sheet, piece.centre)));
    return nearest(shifted(centre, by), [centre, ...side.sites.filter(site => !taken.has(keyOf(sheet, site)))]);
  }
  // A snap may hold a tile's elements and not its centre, which then goes by whole steps.
  if (edge && side.snap) return shifted(centre, landing(sheet, by, moved));
  return landing(sheet, shifted(centre, by), moved);
}

/** @param {Sheet} sheet @param {Piece} piece */
function wordsOf({ ruler }, { centre, edge, turnDeg, elements }) {
  const faults = [...new Set(elements.flatMap(element => element.faults))];
  const turn = edge && turnDeg ? [`turned ${brief(turnDeg)}°`] : [];
  return [ruler.coordinates(centre), ...turn, ...(elements[0].isOff ? ["off"] : []), ...faults].join(", ");
}
