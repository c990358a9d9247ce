// What can be taken hold of on a chart.

import { Point } from "../../../report/templates/types.js";
import { Action, Subject, Vector } from "../types.js";

/** Along one axis, along the one that a drag starts in, or freely. */
export type Way = "x" | "y" | "either" | "both";

/** A "rim" is taken by its line, and an "area" anywhere inside. What is "placed" is an element or a fixed position. */
type BoardShape = "rim" | "area" | "placed" | "plus" | "move";

/** `drag` gives the action for a move between two points of the chart. A "sheet" covers the whole plot. */
export interface Grip {
  label: string;
  shape: "edge" | "centre" | "beam" | "element" | "level" | "side" | "sheet" | BoardShape;
  points: Point[];
  way: Way;
  subject?: Subject;
  /** A class for its colour. */
  kind?: string;
  /** Whether Tab stops at it, where its shape should not decide. */
  isStop?: boolean;
  /** How far an arrow key moves it, along x and y. */
  keyPixels?: Point;
  drag(from: Point, to: Point, way: Way): Action;
}

/**
 * Those of a region, in the state on screen. A position is a direction or a point, and a place is its coordinates.
 * `which` counts the `keys`, and `knots` are the points of the first, at which levels are given.
 */
export interface Coordinates {
  keys: string[];
  knots: number[];
  ranges: number[][];
  isValid: boolean;
  locate(position: Vector): number[];
  position(place: number[]): Vector;
  /** Where a stated value has its grip. */
  edge(which: number, place: number): number;
  /** The value of a key, once its entry at `place` has gone there. `pixel` is in degrees, or among points in wavelengths. */
  restated(which: number, place: number, value: number, pixel: number): unknown;
}
