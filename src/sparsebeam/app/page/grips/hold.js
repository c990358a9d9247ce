// A grip in the hand, by the mouse or by the arrow keys.

import { clamp } from "../../../report/templates/charts.js";
import { newGesture } from "../client.js";

/** @import { Frame, Point } from "../../../report/templates/types.js" */
/** @import { Action, Grip, Way } from "../types.js" */

/** @type {Action} */
export const CANCEL = { do: "cancel" };

/** Whether it moves a part of the design, and no key of the specification. @param {Grip} grip */
export const isOfElement = grip => grip.subject?.element !== undefined;

/** The grip is as it was when it was taken. Every move starts from there, and all are one step. */
export class Hold {
  /** In pixels. */
  by = [0, 0];
  gesture = newGesture();
  /** @type {Action | undefined} */
  action = undefined;
  /** @type {Action | undefined} */
  sent = undefined;
  unanswered = 0;
  /** Whether it has been let go, and only waits for its answer. */
  isOver = false;

  /** @param {Grip} grip @param {Frame} frame @param {Point} from @param {Way} way @param {boolean} roams past the plot's sides */
  constructor(grip, frame, from, way, roams) {
    this.grip = grip;
    this.frame = frame;
    this.from = from;
    this.way = way;
    this.roams = roams;
  }

  /** Where the hand is, on the chart as it was. */
  get place() {
    const { frame, from, by } = this;
    const px = frame.px(from[0]) + by[0];
    return frame.at(this.roams ? px : clamp(px, frame.left, frame.left + frame.width), frame.py(from[1]) + by[1]);
  }

  /** A grip that is back where it was taken has changed nothing, not even by rounding. @param {Point} by */
  move(by) {
    this.by = by;
    this.action = Math.hypot(...by) < 1 ? CANCEL : this.grip.drag(this.from, this.place, this.way);
  }
}
