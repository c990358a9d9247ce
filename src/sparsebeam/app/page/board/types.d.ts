// The board, as the server describes it and as the page draws it.

import { Point } from "../../../report/templates/types.js";
import { Action, Grip, Path, Table, Vector } from "../types.js";
import { Ruler } from "./ruler.js";

/** Of units.py. A bare number has the unit "". */
export interface Units {
  name: string;
  sizes: Record<string, number>;
}

/** Of sites.py, in wavelengths. */
export interface Sites {
  places: Vector[];
  offset: Vector;
  holdsTiles: boolean;
}

/** Of placed.py, in wavelengths: one side of a design. One that `hops` has free sites for a drag to end on. */
export interface Placed {
  rows: number[];
  positions: Vector[];
  off: number[];
  faults: Record<number, string[]>;
  spread: number[];
  hops: boolean;
  tiles: { ofSites: number[]; centres: Vector[]; turnsDeg: number[]; size: Point; canTurn: boolean } | null;
}

/** The keys of a circle or a polygon are at `path`. Its `edge` ends where it starts. */
export type Figure = { name: string; path: Path; edge: Vector[] } & (
  | { form: "circle"; centre: Point; radius: number }
  | { form: "polygon"; corners: Point[] }
  | { form: "box"; size: Point }
  | { form: "line"; length: number }
);

/** An element of the design, where it is drawn. */
export interface Element {
  name: string;
  number: string;
  position: Vector;
  turnDeg: number;
  isOff: boolean;
  faults: string[];
}

/** What is moved as one: an element, or a tile with its `edge`. `row` is that of its first element in the layout. */
export interface Piece {
  name: string;
  row: number;
  centre: Vector;
  turnDeg: number;
  elements: Element[];
  edge?: Vector[];
}

/** `[array]` or `[transmit]`, with every length in the unit of the drawing. What cannot be read is left out. */
export interface Side {
  name: string;
  table: Table;
  offset: Vector;
  /** Of a line, with 0 for x. */
  axis: number | null;
  outline: Figure | null;
  zones: Figure[];
  reach: Figure | null;
  fixed: { place: number; position: Vector }[];
  footprint: Point | null;
  clearance: number;
  snap: number;
  sites: Vector[];
  holdsTiles: boolean;
  placed: Placed | undefined;
  pieces: Piece[];
}

/** The side that is edited, seen along the two `axes` that run to the right and up. */
export interface Sheet {
  side: Side;
  ruler: Ruler;
  axes: number[];
}

export type Verb = "add-corner" | "turn" | "fix" | "delete" | "switch-off";

/** With the `words` of the readout, and what the buttons beside it do. `path` is that of its key. */
export interface BoardGrip extends Grip {
  words: () => string;
  deeds?: Partial<Record<Verb, () => Action>>;
  path?: Path;
}
