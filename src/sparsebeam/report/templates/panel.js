// A panel shows one of its charts at a time, with zoom and read-out.

import { clamp, unpacked } from "./charts.js";
import { add, addButton, refill } from "./dom.js";
import { drawChart, drawSwatch, prepare } from "./draw.js";
import { SNAP_PIXELS, readingAt } from "./readings.js";

/** @import { Chart, Frame, PackedChart, Point, Range } from "./types.js" */

const MARGINS = { left: 60, top: 8, right: 14, besideScale: 74, bottom: 44 };
const STILL_PIXELS = 5; // a press that moves no farther is a click
const PAN_PIXELS = 40;
const DEEPER_DB = 60; // that a cut may be followed under its range, into its nulls

/** @type {WeakMap<PackedChart, Chart>} */
const unpackedCharts = new WeakMap();

/** Each is unpacked once, when it is first shown. @param {PackedChart} packed */
function chartOf(packed) {
  const chart = unpackedCharts.get(packed) ?? unpacked(packed);
  unpackedCharts.set(packed, chart);
  return chart;
}

export class Panel {
  /** Nothing is drawn until `show`. @param {HTMLElement} root @param {PackedChart[]} charts */
  constructor(root, charts) {
    this.root = Object.assign(root, { panel: this }); // for a program that drives the page to find its pixels
    this.charts = charts;
    this.place = 0;
    this.x = charts[0].x_range;
    this.y = charts[0].y_range;
    this.numbers = false;
    /** What was last pointed to, about which the buttons zoom. @type {Point | null} */
    this.focus = null;
    this.room = 0;
    this.size = [0, 0];
    this.frame = this.framed();
    const bar = add(root, "div", { className: "bar" });
    this.tabRow = add(bar, "div", { className: "tabs" });
    const tools = add(bar, "div", { className: "tools" });
    this.numberToggle = addButton(tools, { textContent: "Numbers", ariaPressed: "false" }, () => this.toggleNumbers());
    addButton(tools, { textContent: "+", ariaLabel: "Zoom in" }, () => this.zoom(0.5));
    addButton(tools, { textContent: "−", ariaLabel: "Zoom out" }, () => this.zoom(2));
    addButton(tools, { textContent: "Reset" }, () => this.reset());
    this.stage = add(root, "div", { className: "stage" });
    this.canvas = add(this.stage, "canvas");
    this.overlay = add(this.stage, "canvas", { tabIndex: 0, role: "img" });
    this.readout = add(this.stage, "div", { className: "readout", hidden: true });
    this.legend = add(root, "div", { className: "legend" });
    this.caption = add(root, "figcaption");
    this.listen();
    new ResizeObserver(() => root.clientWidth !== this.room && requestAnimationFrame(() => this.draw())).observe(root);
  }

  get chart() {
    return this.chartAt(this.place);
  }

  /** @param {number} place */
  chartAt(place) {
    return chartOf(this.charts[place]);
  }

  /** Whether it shows only a part of the chart's width. */
  get isMagnified() {
    const [low, high] = this.chart.x_range;
    return this.x[1] - this.x[0] < 0.999 * (high - low);
  }

  /** The chart at this place, whole or in the ranges that are on screen. @param {number} place */
  show(place, keepsRanges = false) {
    this.place = place;
    const { chart, tabRow, legend } = this;
    refill(tabRow, () =>
      this.charts.forEach(({ title }, own) =>
        addButton(tabRow, { textContent: title, ariaPressed: String(own === place) }, () => this.show(own)),
      ),
    );
    this.numberToggle.hidden = !this.charts[0].series.some(series => series.numbered);
    this.overlay.ariaLabel = `${chart.title}: ${chart.y_label} against ${chart.x_label}`;
    this.caption.textContent = chart.caption;
    const named = chart.series.filter(series => series.name);
    refill(legend, () => {
      for (const series of named.length > 1 || chart.to_scale ? named : []) {
        const entry = addButton(legend, { ariaPressed: String(!series.hidden) }, () => {
          series.hidden = !series.hidden;
          entry.ariaPressed = String(!series.hidden);
          this.draw();
        });
        drawSwatch(add(entry, "canvas"), series);
        entry.append(series.name);
      }
    });
    if (keepsRanges) this.draw();
    else this.reset();
  }

  toggleNumbers() {
    this.numbers = !this.numbers;
    this.numberToggle.ariaPressed = String(this.numbers);
    this.draw();
  }

  reset() {
    this.focus = null;
    this.look(this.chart.x_range, this.chart.y_range);
  }

  /** Show these ranges, kept within the chart's own. @param {Range} x @param {Range} y */
  look(x, y) {
    /** @param {Range} wanted @param {Range} whole */
    const within = ([low, high], [least, most]) => {
      const size = clamp(high - low, (most - least) * 1e-4, most - least);
      const start = clamp(low, least, most - size);
      return [start, start + size];
    };
    const { x_range, y_range, reads } = this.chart;
    this.x = within(x, x_range);
    this.y = within(y, [y_range[0] - (reads === "traces" ? DEEPER_DB : 0), y_range[1]]);
    this.draw();
  }

  /** @param {number} factor */
  zoom(factor, centre = this.focus) {
    /** @param {Range} range */
    const about = ([low, high], middle = (low + high) / 2) => [
      middle + (low - middle) * factor,
      middle + (high - middle) * factor,
    ];
    const { to_scale, x_range, y_range } = this.chart;
    const isWide = this.x[1] - this.x[0] >= x_range[1] - x_range[0];
    const zoomsY = to_scale || (factor > 1 && (isWide || this.y[1] - this.y[0] < y_range[1] - y_range[0]));
    this.look(about(this.x, centre?.[0]), zoomsY ? about(this.y, centre?.[1]) : this.y);
  }

  /** @param {number} width @param {boolean} showsElements */
  heightFor(width, showsElements) {
    return showsElements ? 170 : clamp(0.4 * width, 240, 400);
  }

  get rightMargin() {
    return this.chart.scale ? MARGINS.besideScale : MARGINS.right;
  }

  /** @returns {Frame} */
  framed() {
    const { chart } = this;
    const { left, top } = MARGINS;
    let width = Math.max(this.room - left - this.rightMargin, 60);
    let height = this.heightFor(
      width,
      chart.series.some(one => one.numbered || one.kind === "stems"),
    );
    if (chart.to_scale) {
      const shape = (chart.y_range[1] - chart.y_range[0]) / (chart.x_range[1] - chart.x_range[0]);
      height = clamp(width * shape, 130, 520);
      width = Math.min(width, Math.max(height / shape, 200));
    }
    return this.frameOf(left, top, width, height);
  }

  /** @param {number} left @param {number} top @param {number} width @param {number} height @returns {Frame} */
  frameOf(left, top, width, height) {
    let { x, y } = this;
    if (this.chart.to_scale) {
      const unit = Math.max((x[1] - x[0]) / width, (y[1] - y[0]) / height);
      /** @param {Range} range @param {number} pixels */
      const widened = ([low, high], pixels) => [(low + high - unit * pixels) / 2, (low + high + unit * pixels) / 2];
      [x, y] = [widened(x, width), widened(y, height)];
    }
    return {
      ...{ left, top, width, height, x, y, numbers: this.numbers },
      px: value => left + ((value - x[0]) / (x[1] - x[0])) * width,
      py: value => top + ((y[1] - value) / (y[1] - y[0])) * height,
      at: (px, py) => [x[0] + ((px - left) / width) * (x[1] - x[0]), y[1] - ((py - top) / height) * (y[1] - y[0])],
    };
  }

  draw() {
    this.room = this.root.clientWidth;
    const frame = (this.frame = this.framed());
    const [width, height] = (this.size = [
      frame.left + frame.width + this.rightMargin,
      frame.top + frame.height + MARGINS.bottom,
    ]);
    Object.assign(this.stage.style, { width: `${width}px`, height: `${height}px` });
    drawChart(prepare(this.canvas, width, height), this.chart, frame);
    this.clear();
  }

  clear() {
    this.readout.hidden = true;
    return prepare(this.overlay, this.size[0], this.size[1]);
  }

  /** @param {Point} pixel */
  read([px, py]) {
    const { chart, frame, readout } = this;
    const pen = this.clear();
    const reading = readingAt(chart, frame, px, py);
    this.focus = frame.at(px, py);
    this.overlay.style.cursor = reading?.link ? "pointer" : "";
    if (!reading) return null;
    Object.assign(pen, { fillStyle: "#1c243055", strokeStyle: chart.image ? "#fff" : "#1c2430", lineWidth: 1.5 });
    if (reading.rule !== undefined) pen.fillRect(frame.px(reading.rule) - 0.5, frame.top, 1, frame.height);
    for (const point of reading.points) {
      pen.beginPath();
      pen.arc(frame.px(point[0]), clamp(frame.py(point[1]), frame.top, frame.top + frame.height), 4.5, 0, 7);
      pen.stroke();
    }
    Object.assign(readout, { textContent: reading.lines.join("\n"), hidden: false });
    const beside = px + 16 + readout.offsetWidth > this.size[0] ? px - 16 - readout.offsetWidth : px + 16;
    const above = py - 12 - readout.offsetHeight;
    Object.assign(readout.style, { left: `${Math.max(beside, 0)}px`, top: `${above < 0 ? py + 16 : above}px` });
    return reading;
  }

  /** That of a point which is clicked. @param {string} link */
  follow(link) {
    location.href = link;
  }

  /** @param {number} dx @param {number} dy */
  pan(dx, dy, { x, y, width, height } = this.frame) {
    this.look(
      x.map(end => end - (dx / width) * (x[1] - x[0])),
      y.map(end => end + (dy / height) * (y[1] - y[0])),
    );
  }

  /** A flat drag zooms in on x alone. @param {Point} from @param {Point} to @returns {[number, number, number, number]} */
  box([x0, y0], [x1, y1]) {
    const { top, height } = this.frame;
    const isFlat = Math.abs(y1 - y0) < SNAP_PIXELS && !this.chart.to_scale;
    return [Math.min(x0, x1), isFlat ? top : Math.min(y0, y1), Math.abs(x1 - x0), isFlat ? height : Math.abs(y1 - y0)];
  }

  listen() {
    const { overlay } = this;
    const place = (/** @type {MouseEvent} */ event) => {
      const { left, top, width, height } = this.frame;
      const { x, y } = overlay.getBoundingClientRect();
      return [clamp(event.clientX - x, left, left + width), clamp(event.clientY - y, top, top + height)];
    };
    /** @type {{ from: Point, frame: Frame, pans: boolean, moved: boolean } | null} */
    let drag = null;
    overlay.addEventListener("pointerdown", event => {
      if (event.button) return;
      drag = {
        from: place(event),
        frame: this.frame,
        pans: event.shiftKey || event.pointerType === "touch",
        moved: false,
      };
      overlay.setPointerCapture(event.pointerId);
    });
    overlay.addEventListener("pointermove", event => {
      const to = place(event);
      if (!drag) return void this.read(to);
      const [dx, dy] = [to[0] - drag.from[0], to[1] - drag.from[1]];
      drag.moved ||= Math.hypot(dx, dy) > STILL_PIXELS;
      if (drag.moved && drag.pans)
        this.pan(dx, event.pointerType === "touch" && !this.chart.to_scale ? 0 : dy, drag.frame);
      else if (drag.moved) Object.assign(this.clear(), { fillStyle: "#5a9bea55" }).fillRect(...this.box(drag.from, to));
    });
    overlay.addEventListener("pointerup", event => {
      if (drag && !drag.moved) {
        const link = this.read(place(event))?.link;
        if (link && (event.pointerType === "mouse" || link.startsWith("#"))) this.follow(link);
      } else if (drag && !drag.pans) {
        const [px, py, width, height] = this.box(drag.from, place(event));
        const [low, high] = [this.frame.at(px, py + height), this.frame.at(px + width, py)];
        this.focus = null;
        this.look(width > STILL_PIXELS ? [low[0], high[0]] : this.x, [low[1], high[1]]);
      }
      drag = null;
    });
    overlay.addEventListener("pointercancel", () => (drag = null));
    overlay.addEventListener("pointerleave", event => {
      if (event.pointerType !== "mouse") return;
      this.focus = null;
      this.clear();
    });
    overlay.addEventListener("dblclick", () => this.reset());
    const wheel = (/** @type {WheelEvent} */ event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const [px, py] = place(event);
      this.zoom(Math.exp(clamp(event.deltaY, -40, 40) / 100), this.frame.at(px, py));
    };
    this.stage.addEventListener("wheel", wheel, { passive: false });
    overlay.addEventListener("keydown", event => {
      const action = {
        "+": () => this.zoom(0.5),
        "-": () => this.zoom(2),
        0: () => this.reset(),
        ArrowLeft: () => this.pan(PAN_PIXELS, 0),
        ArrowRight: () => this.pan(-PAN_PIXELS, 0),
        Escape: () => {
          drag = null;
          this.clear();
        },
      }[event.key];
      if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      action();
    });
  }
}
