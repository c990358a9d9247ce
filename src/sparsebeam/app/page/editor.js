// The report's panel, with grips over its chart that the mouse and the arrow keys move.

import { clamp } from "../../report/templates/charts.js";
import { Panel } from "../../report/templates/panel.js";
import { brief } from "../../report/templates/readings.js";
import { CANCEL, Hold, isOfElement } from "./grips/hold.js";
import { GripLayer } from "./grips/layer.js";
import { isTable, listOf } from "./tables.js";

/** @import { PackedChart, Point } from "../../report/templates/types.js" */
/** @import { Action, Grip, Subject, Way } from "./types.js" */

/**
 * @typedef {object} Host says which grips there are, and takes what is done with them.
 * @property {(editor: Editor, action?: Action) => Grip[]} grips as they will be after the action
 * @property {(subject?: Subject) => boolean} isSelected
 * @property {(subject?: Subject) => void} select
 * @property {(action: Action, usesTool?: boolean) => Promise<unknown>} act
 * @property {() => void} changed
 */

/** @typedef {Hold & { box: DOMRect, start: Point, timer?: number }} Drag */

const DRAG_PIXELS = 3;
const KEY_PIXELS = 2;
const SHIFTED_KEYS = 10;
const LIVE_MILLISECONDS = 200;
const OTHER_PIXELS = 469; // of the window's height, that the bars, labels and figures take
/** @type {Record<string, Point>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
/** From the place of an element among all, to that of the next. @type {Record<string, (place: number) => number>} */
const STEPS = { PageDown: place => place + 1, PageUp: place => place - 1, Home: () => 0, End: () => -1 };

export class Editor extends Panel {
  /** @type {Drag | null} */
  drag = null;
  /** @type {Hold | null} */
  nudged = null;
  isZoomed = false;
  /** Whether its grips may leave the plot, which follows them, and count only when they are let go. */
  isUnbounded = false;

  /** @param {HTMLElement} root @param {PackedChart[]} charts @param {Host} host */
  constructor(root, charts, host) {
    super(root, charts);
    this.host = host;
    this.layer = new GripLayer(this.stage, this.overlay);
    const svg = this.layer.root;
    svg.addEventListener("pointerdown", event => this.press(event));
    svg.addEventListener("pointermove", event =>
      this.drag ? this.pull(this.drag, event) : this.hover(this.pixelOf(event)),
    );
    svg.addEventListener("pointerup", () => this.release(true));
    svg.addEventListener("pointercancel", () => this.release(false));
    svg.addEventListener("pointerleave", () => this.drag || this.hover(null));
    this.overlay.addEventListener("pointermove", event => {
      const pixel = this.pixelOf(event);
      this.layer.point(!event.buttons && this.layer.unseenAt(pixel) ? pixel : null);
    });
    this.stage.addEventListener("keydown", event => this.takeKey(event));
    this.stage.addEventListener("focusout", () => this.endNudge());
  }

  /** The hold whose action the server has yet to answer. */
  get held() {
    const { drag, nudged } = this;
    return drag ?? (nudged && (nudged.unanswered || nudged.sent !== nudged.action) ? nudged : null);
  }

  /** New charts keep the tab and any zoom, and never move under a drag. @param {PackedChart[]} charts */
  update(charts) {
    const { title } = this.chart;
    const named = charts.findIndex(chart => chart.title === title);
    const place =
      named >= 0 && (this.drag || this.place > 0) ? named : this.drag && this.place < charts.length ? this.place : 0;
    this.charts = charts;
    this.show(place, !!this.drag || (this.isZoomed && charts[place].title === title));
  }

  /** @override @type {Panel["look"]} */
  look(x, y) {
    this.isZoomed = true;
    super.look(x, y);
  }

  /** @override */
  reset() {
    super.reset();
    this.isZoomed = false;
  }

  /** So that the pattern and the layout are on a laptop's screen together. @override @type {Panel["heightFor"]} */
  heightFor(width, showsElements) {
    const spare = window.innerHeight - OTHER_PIXELS;
    return showsElements ? clamp(0.3 * spare, 90, 170) : clamp(0.7 * spare, 190, 0.55 * width + 40);
  }

  /** @override */
  draw() {
    super.draw();
    this.drawGrips();
  }

  drawGrips() {
    const { drag, held, host } = this;
    const isHeld = (/** @type {Grip} */ grip) => grip.label === held?.grip.label;
    const grips = host
      .grips(this, held?.action)
      .map(grip => (held && isHeld(grip) && grip.shape === "element" ? { ...grip, points: [held.place] } : grip));
    this.layer.draw(grips, this.frame, grip => isHeld(grip) || host.isSelected(grip.subject));
    if (drag?.action)
      this.say(
        this.wordsFor(drag.action),
        drag.start.map((start, i) => start + drag.by[i]),
      );
  }

  /** @param {Action} action */
  wordsFor({ by, changes = [] }) {
    if (by) return `${brief(+Math.hypot(...by).toFixed(2))} wavelengths`;
    return changes
      .filter(({ value }) => value !== null)
      .flatMap(({ path, value }) => (isTable(value) ? Object.entries(value) : [[path.at(-1), value]]))
      .map(([key, value]) => `${key} = ${listOf(value).join(", ")}`)
      .join("\n");
  }

  /** @param {string} text @param {Point} pixel */
  say(text, [px, py]) {
    Object.assign(this.readout, { textContent: text, hidden: !text });
    Object.assign(this.readout.style, {
      left: `${clamp(px + 14, 0, this.size[0] - this.readout.offsetWidth)}px`,
      top: `${Math.max(py - 14 - this.readout.offsetHeight, 0)}px`,
    });
  }

  /** @param {PointerEvent} event */
  pixelOf(event) {
    const { left, top } = this.drag?.box ?? this.stage.getBoundingClientRect(); // a message may push the plot down
    return [event.clientX - left, event.clientY - top];
  }

  /** @param {Point | null} pixel */
  hover(pixel) {
    this.layer.point(pixel);
    if (pixel) this.read(pixel);
    else this.clear();
  }

  /** @param {Grip} grip @param {Point} from */
  hold(grip, from, way = grip.way) {
    return new Hold(grip, this.frame, from, way, this.isUnbounded || isOfElement(grip));
  }

  /** @param {PointerEvent} event */
  press(event) {
    // Shift and a drag pan the plot, whatever lies on it.
    if (event.shiftKey) return void this.overlay.dispatchEvent(new PointerEvent(event.type, event));
    const start = this.pixelOf(event);
    this.layer.point(start);
    const { near } = this.layer;
    if (!near || event.button) return;
    event.preventDefault();
    this.endNudge();
    near.group?.focus({ preventScroll: true });
    this.layer.root.setPointerCapture(event.pointerId);
    const { grip } = near;
    const from = grip.points.length === 1 ? grip.points[0] : this.frame.at(start[0], start[1]);
    this.drag = Object.assign(this.hold(grip, from), { box: this.stage.getBoundingClientRect(), start });
    this.host.select(grip.subject);
  }

  /** @param {Drag} drag @param {PointerEvent} event */
  pull(drag, event) {
    const [dx, dy] = this.pixelOf(event).map((value, i) => value - drag.start[i]);
    if (drag.isOver || (!drag.action && Math.hypot(dx, dy) < DRAG_PIXELS)) return;
    if (drag.way === "either") drag.way = Math.abs(dx) >= Math.abs(dy) ? "x" : "y";
    // A search would replace the design in the hand.
    if (!drag.action && isOfElement(drag.grip)) this.host.act({ do: "stop", keepsSelection: true });
    drag.move([drag.way === "y" ? 0 : dx, drag.way === "x" ? 0 : dy]);
    // The array follows a mask while it is held. A new region and an element count when they are let go.
    if (!drag.roams && drag.grip.shape !== "sheet")
      drag.timer ??= setTimeout(() => this.sendLive(drag), LIVE_MILLISECONDS);
    this.clear();
    this.host.changed();
  }

  /** @param {Hold} hold */
  async send(hold, usesTool = false) {
    hold.sent = hold.action;
    hold.unanswered++;
    await this.host.act({ ...(hold.action ?? CANCEL), gesture: hold.gesture }, usesTool);
    hold.unanswered--;
  }

  /** @param {Drag} drag */
  async sendLive(drag) {
    await this.send(drag);
    const isBehind = drag.sent !== drag.action && !drag.isOver;
    drag.timer = isBehind ? setTimeout(() => this.sendLive(drag), LIVE_MILLISECONDS) : undefined;
  }

  /** Ends any drag. One that does not count is taken back. @param {boolean} counts */
  async release(counts) {
    const { drag } = this;
    if (!drag || drag.isOver) return;
    drag.isOver = true;
    clearTimeout(drag.timer);
    const usesTool = drag.grip.shape === "sheet";
    if (!counts) drag.action = drag.sent && CANCEL;
    else if (usesTool && (!drag.action || drag.action === CANCEL))
      drag.action = drag.grip.drag(drag.from, drag.from, "both");
    if (drag.action) await this.send(drag, usesTool);
    if (this.drag === drag) this.drag = null;
    this.clear();
    this.host.changed();
    if (drag.action) this.update(this.charts);
  }

  /** @param {KeyboardEvent} event */
  takeKey(event) {
    const { key, shiftKey } = event;
    if (!ARROWS[key] && key !== "Shift") this.endNudge();
    const { grip } = this.layer.focused ?? {};
    if (!grip || (this.drag && !this.drag.isOver)) return;
    if (ARROWS[key]) this.nudge(grip, ARROWS[key], shiftKey ? SHIFTED_KEYS : 1);
    else if (STEPS[key] && isOfElement(grip)) this.stepFrom(grip, STEPS[key]);
    else return void (["Delete", "Backspace"].includes(key) && isOfElement(grip) && this.host.select(grip.subject));
    event.preventDefault();
  }

  /** The keys add up here, and the last sum is sent as each answer comes. @param {Grip} grip @param {Point} arrow @param {number} count */
  async nudge(grip, arrow, count) {
    if (!grip.points.length || grip.way === (arrow[0] ? "y" : "x")) return;
    const way = grip.way === "both" ? "both" : arrow[0] ? "x" : "y";
    if (this.nudged?.way !== way) this.endNudge();
    const hold = (this.nudged ??= this.hold(grip, grip.points[0], way));
    hold.move(hold.by.map((by, i) => by + arrow[i] * count * (hold.grip.keyPixels?.[i] ?? KEY_PIXELS)));
    if (hold.roams && grip.points.length === 1) this.reveal(hold.place);
    this.host.select(grip.subject);
    while (!hold.unanswered && hold.sent !== hold.action) await this.send(hold);
    this.host.changed();
  }

  /** What is yet to be sent goes now, ahead of whatever the user does next. */
  endNudge() {
    const { nudged } = this;
    this.nudged = null;
    if (nudged && nudged.sent !== nudged.action) this.send(nudged);
  }

  /** @param {Grip} grip @param {(place: number) => number} step */
  stepFrom(grip, step) {
    const { elements } = this.layer;
    const next = elements.at(step(elements.indexOf(grip)) % elements.length) ?? grip;
    this.layer.seek(next.label);
    this.reveal(next.points[0]);
    this.drawGrips();
    this.host.select(next.subject);
  }

  /** Pans to a point that is out of sight. @param {Point} point */
  reveal([x, y]) {
    const { left, top, width, height, px, py } = this.frame;
    const [dx, dy] = [left + width / 2 - px(x), top + height / 2 - py(y)];
    const [isBeside, isAbove] = [Math.abs(dx) > width / 2, Math.abs(dy) > height / 2];
    if (isBeside || isAbove) this.pan(isBeside ? dx : 0, isAbove ? dy : 0);
  }
}
