// What can be taken hold of on a chart.

import { Point } from "../../../report/templates/types.js";
import { Action, Subject } from "../types.js";

/** Along one axis, along the one that a drag starts in, or freely. */
export type Way = "x" | "y" | "either" | "both";

/** `drag` gives the action for a move between two points of the chart. A "sheet" covers the whole plot. */
export interface Grip {
  label: string;
  shape: "edge" | "centre" | "beam" | "element" | "level" | "side" | "sheet";
  points: Point[];
  way: Way;
  subject?: Subject;
  drag(from: Point, to: Point, way: Way): Action;
}
