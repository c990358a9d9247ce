// The editor of the board. Unlike a plot it has no edges, and it holds still while the board changes.

import { clamp } from "../../../report/templates/charts.js";
import { Editor } from "../editor.js";
import { bounds } from "./geometry.js";
import { toMultiple } from "./ruler.js";

/** @import { PackedChart, Range } from "../../../report/templates/types.js" */
/** @import { Host } from "../editor.js" */

const OTHER_PIXELS = 400; // of the window's height, that the bars, labels and figures take
const LEAST_PIXELS = 280;
const ZOOMS = [1e-4, 50]; // the narrowest and the widest view, over that of the whole board
const LEAST_FILL = 0.4; // of the view, under which a board that has shrunk is fitted again
const LEAST_SNAP_PIXELS = 7;
const PAN_PIXELS = 40;

/** @param {Range} range */
const spanOf = ([low, high]) => high - low;

/** @param {string} label */
export const titleOf = label => label[0].toUpperCase() + label.slice(1);

export class Drawing extends Editor {
  /** @override */
  isUnbounded = true;
  /** The multiples of this length are drawn, unless it is 0. */
  snap = 0;

  /** @param {HTMLElement} root @param {PackedChart[]} charts @param {Host & { words: () => string }} host */
  constructor(root, charts, host) {
    super(root, charts, host);
    this.words = host.words;
    for (const button of root.querySelectorAll("button"))
      if (button.textContent === "Reset") button.textContent = "Fit";
    this.overlay.addEventListener("keydown", event => {
      if (event.key !== "ArrowUp" && event.key !== "ArrowDown") return;
      event.preventDefault();
      this.pan(0, event.key === "ArrowUp" ? PAN_PIXELS : -PAN_PIXELS);
    });
    this.layer.root.addEventListener("keydown", event => this.zoomByKey(event));
    this.stage.addEventListener("focusin", () => this.bringIntoSight());
    window.addEventListener("resize", () => root.offsetParent && this.draw());
  }

  get perPixel() {
    return spanOf(this.frame.x) / this.frame.width;
  }

  /** About the grip that has the focus. @param {KeyboardEvent} event */
  zoomByKey({ key, ctrlKey, metaKey }) {
    const points = this.layer.focused?.grip.points ?? [];
    if (ctrlKey || metaKey || !points.length) return;
    const middle = bounds(points).map(([low, high]) => (low + high) / 2);
    if (key === "+" || key === "-") this.zoom(key === "+" ? 0.5 : 2, middle);
    if (key === "0") this.reset();
  }

  /** A keep-out is a tab stop wherever it lies. */
  bringIntoSight() {
    const { grip } = this.layer.focused ?? {};
    if (grip?.shape !== "area") return;
    const views = [this.frame.x, this.frame.y];
    if (bounds(grip.points).some(([low, high], i) => high < views[i][0] || low > views[i][1]))
      this.reveal(grip.points[0]);
  }

  /** @override @param {PackedChart[]} charts */
  update(charts, fits = false) {
    const { x_label, series } = this.chart;
    const hidden = series.filter(one => one.hidden).map(({ name }) => name);
    for (const one of charts.flatMap(chart => chart.series)) one.hidden = hidden.includes(one.name);
    this.charts = charts;
    this.place = this.place < charts.length ? this.place : 0;
    const stays = this.held || this.nudged || this.isZoomed || this.isWellFramed;
    this.show(this.place, !!stays && !fits && this.chart.x_label === x_label);
  }

  /** Whether the board is in sight, and not too small. Its ranges have a margin, of which most may be lost. */
  get isWellFramed() {
    const { chart, frame } = this;
    const pairs = [
      [chart.x_range, frame.x],
      [chart.y_range, frame.y],
    ];
    const slack = 0.05 * Math.max(...pairs.map(([own]) => spanOf(own)));
    return (
      pairs.every(([own, view]) => own[0] + slack >= view[0] && own[1] - slack <= view[1]) &&
      pairs.some(([own, view]) => spanOf(own) >= LEAST_FILL * spanOf(view))
    );
  }

  /** @override @param {Range} x @param {Range} y */
  look(x, y) {
    const [span, whole] = [
      [x, y],
      [this.chart.x_range, this.chart.y_range],
    ].map(pair => Math.max(...pair.map(spanOf)));
    const factor = clamp(span, ZOOMS[0] * whole, ZOOMS[1] * whole) / span;
    [this.x, this.y] = [x, y].map(range =>
      [-1, 1].map(end => (range[0] + range[1] + end * factor * spanOf(range)) / 2),
    );
    this.isZoomed = true;
    this.draw();
  }

  /** As wide as there is room, whatever the board's shape. @override */
  framed() {
    const { left, top } = super.framed();
    const width = Math.max(this.room - left - this.rightMargin, LEAST_PIXELS / 2);
    return this.frameOf(left, top, width, Math.max(window.innerHeight - OTHER_PIXELS, LEAST_PIXELS));
  }

  /** @override */
  draw() {
    super.draw();
    const { left, top, width, height } = this.frame;
    this.layer.root.style.clipPath = `path("M${left} ${top}h${width}v${height}h${-width}z")`;
    if (this.snap >= LEAST_SNAP_PIXELS * this.perPixel) this.drawSnap();
  }

  drawSnap() {
    const { frame, snap } = this;
    const pen = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
    Object.assign(pen, { globalCompositeOperation: "destination-over", fillStyle: "#b9c1cc" });
    for (let x = toMultiple(frame.x[0] + snap / 2, snap); x < frame.x[1]; x += snap)
      for (let y = toMultiple(frame.y[0] + snap / 2, snap); y < frame.y[1]; y += snap)
        pen.fillRect(frame.px(x) - 0.75, frame.py(y) - 0.75, 1.5, 1.5);
  }

  /** Names what a press would take. @override @type {Editor["hover"]} */
  hover(pixel) {
    this.layer.point(pixel);
    this.clear();
    const { grip } = this.layer.near ?? {};
    if (pixel && grip && grip.shape !== "sheet") this.say(titleOf(grip.subject?.name ?? grip.label), pixel);
  }

  /** @override */
  wordsFor() {
    return this.words();
  }
}
