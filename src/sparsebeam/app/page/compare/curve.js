// A trade-off curve with a button on each point. Tab reaches one of them, and the arrow keys the others.

import { clamp } from "../../../report/templates/charts.js";
import { add, arrange, make } from "../../../report/templates/dom.js";
import { Panel } from "../../../report/templates/panel.js";

/** @import { PackedChart, Point } from "../../../report/templates/types.js" */
/** @import { SweptPoint } from "./types.js" */

/** @type {Record<string, string>} */
export const STANDINGS = { complies: "Complies", fails: "Does not comply", refused: "Refused" };
/** @type {Record<string, number>} */
const STEPS = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Home: -Infinity, End: Infinity };
const PLOT_PIXELS = 140;

export class Curve extends Panel {
  /** By the places of their points. @type {Map<number, HTMLButtonElement>} */
  buttons = new Map();
  /** @type {SweptPoint[]} */
  points = [];
  /** The place of the point that Tab reaches. */
  reached = -1;

  /** @param {HTMLElement} root @param {PackedChart} chart @param {(place: number) => void} open */
  constructor(root, chart, open) {
    super(root, [chart]);
    this.open = open;
    this.overlay.tabIndex = -1;
    this.layer = add(this.stage, "div", { role: "group" });
    this.layer.addEventListener("keydown", event => this.step(event));
    this.layer.addEventListener("focusout", () => this.clear());
  }

  /** @param {PackedChart} chart @param {SweptPoint[]} points */
  update(chart, points) {
    this.charts = [chart];
    this.points = points;
    this.layer.ariaLabel = `Points of the curve of ${chart.y_label}`;
    this.show(0);
  }

  /** @param {number | null} placeOnScreen */
  mark(placeOnScreen) {
    for (const [place, button] of this.buttons) button.ariaCurrent = String(place === placeOnScreen);
  }

  /** @override */
  heightFor() {
    return PLOT_PIXELS;
  }

  /** @override @param {string} link */
  follow(link) {
    this.open(Number(link));
  }

  /** @override */
  draw() {
    super.draw();
    const pixels = this.pixelsInSight();
    const earlier = this.buttons;
    this.buttons = new Map();
    for (const [place, [left, top]] of pixels) {
      const button = earlier.get(place) ?? this.newButton(place);
      const { setting, standing, reason } = this.points[place];
      button.ariaLabel = [setting, STANDINGS[standing], reason].filter(Boolean).join(": ");
      Object.assign(button.style, { left: `${left}px`, top: `${top}px` });
      this.buttons.set(place, button);
    }
    arrange(this.layer, [...this.buttons.values()]);
    this.reach(this.buttons.has(this.reached) ? this.reached : pixels[0]?.[0]);
  }

  /** Each point's place in the sweep and on the plot, from left to right. */
  pixelsInSight() {
    const { frame } = this;
    /** @type {[number, Point][]} */
    const found = [];
    for (const { x, y, links, hidden } of this.chart.series)
      links.forEach((link, i) => {
        const isInSight = x[i] >= frame.x[0] && x[i] <= frame.x[1] && y[i] >= frame.y[0] && y[i] <= frame.y[1];
        if (isInSight && !hidden) found.push([Number(link), [frame.px(x[i]), frame.py(y[i])]]);
      });
    return found.sort(([, [leftA, topA]], [, [leftB, topB]]) => leftA - leftB || topA - topB);
  }

  /** @param {number} place */
  newButton(place) {
    const button = make("button", { className: "point" });
    const readOut = () => this.read([parseFloat(button.style.left), parseFloat(button.style.top)]);
    button.addEventListener("click", () => this.open(place));
    button.addEventListener("pointerenter", readOut);
    button.addEventListener("pointerleave", () => this.clear());
    button.addEventListener("focus", () => {
      this.reach(place);
      readOut();
    });
    return button;
  }

  /** @param {number} place */
  reach(place) {
    this.reached = place;
    for (const [own, button] of this.buttons) button.tabIndex = own === place ? 0 : -1;
  }

  /** @param {KeyboardEvent} event */
  step(event) {
    if (event.key === "Escape") this.clear();
    if (!STEPS[event.key]) return;
    event.preventDefault();
    const places = [...this.buttons.keys()];
    const next = clamp(places.indexOf(this.reached) + STEPS[event.key], 0, places.length - 1);
    this.buttons.get(places[next])?.focus();
  }
}
