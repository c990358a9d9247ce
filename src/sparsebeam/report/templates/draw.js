// Draws a chart on a canvas.

import { LINES, clamp, colourOf } from "./charts.js";

/** @import { Box, Chart, Frame, Pen, Point, Range, Scale, Series } from "./types.js" */

const FONT = '12px system-ui, "Segoe UI", Roboto, Helvetica, Arial, sans-serif';
/** @type {Record<string, string>} */
const FILLS = { ceiling: "17", floor: "17", shapes: "30" }; // opacities
const SIGHTS = [-1, 1].flatMap(dx => [-1, 1].map(dy => [dx, dy])); // four strokes that point at a mark
const MOST_NUMBERS = 600; // in sight; more would hide the plot

/** @param {HTMLCanvasElement} canvas @param {number} width @param {number} height */
export function prepare(canvas, width, height) {
  const density = window.devicePixelRatio || 1;
  const pen = /** @type {Pen} */ (canvas.getContext("2d"));
  canvas.width = Math.round(width * density);
  canvas.height = Math.round(height * density);
  pen.scale(density, density);
  return Object.assign(pen, { font: FONT, lineJoin: "round", textAlign: "center", textBaseline: "middle" });
}

/** @param {Range} range @param {number} count @param {string} label @returns {number[]} */
function ticks([low, high], count, label, whole = false) {
  const rough = (high - low) / Math.max(count, 2),
    power = 10 ** Math.floor(Math.log10(rough));
  const steps = label.endsWith("(deg)") && rough > 10 ? [15, 30, 45, 90, 180, 360] : [1, 2, 5, 10].map(n => n * power);
  const step = Math.max(steps.find(size => size >= rough) ?? rough, whole ? 1 : 0),
    found = [];
  for (let n = Math.ceil(low / step - 1e-6); n * step <= high + step * 1e-6; n++)
    found.push(+(n * step).toPrecision(10));
  // One tick alone gives no scale.
  return found.length < 2 && count < 4 ? ticks([low, high], 4, label, whole) : found;
}

/** @param {Pen} pen @param {string|number} text @param {number} x @param {number} y */
export function write(pen, text, x, y, align = "center", upright = false) {
  pen.save();
  pen.translate(x, y);
  if (upright) pen.rotate(-Math.PI / 2);
  Object.assign(pen, { textAlign: align, fillStyle: "#4a5565" }).fillText(String(text).replace(/^-/, "−"), 0, 0);
  pen.restore();
}

/** @param {Pen} pen @param {Chart} chart @param {Frame} frame */
function drawAxes(pen, chart, frame) {
  const { left, top, width, height } = frame,
    names = chart.x_names;
  pen.fillStyle = "#e9ecf1";
  for (const x of ticks(
    frame.x,
    names.length ? 2 * names.length : width / (width < 400 ? 56 : 75),
    chart.x_label,
    names.length > 0,
  )) {
    pen.fillRect(frame.px(x) - 0.5, top, 1, height + 4);
    write(pen, names.length ? (names[x] ?? "") : x, frame.px(x), top + height + 14);
  }
  for (const y of ticks(frame.y, height / 36, chart.y_label, chart.whole_y)) {
    if (y > (chart.highest_y_tick ?? Infinity)) break;
    pen.fillRect(left - 4, frame.py(y) - 0.5, width + 4, 1);
    write(pen, y, left - 7, frame.py(y), "right");
  }
  write(pen, chart.x_label, left + width / 2, top + height + 33);
  write(pen, chart.y_label, 8, top + height / 2, "center", true);
  if (chart.scale) drawScale(pen, chart.scale, left + width + 10, top, height);
}

/** @param {Pen} pen @param {Scale} scale @param {number} bar its left side @param {number} top @param {number} height */
export function drawScale(pen, scale, bar, top, height) {
  const gradient = (pen.fillStyle = pen.createLinearGradient(0, top + height, 0, top));
  scale.colours.forEach((colour, i) => gradient.addColorStop(i / (scale.colours.length - 1), colour));
  pen.fillRect(bar, top, 10, height);
  for (const value of ticks([scale.low, scale.high], height / 60, scale.label, scale.is_whole)) {
    write(pen, value, bar + 14, top + (height * (scale.high - value)) / (scale.high - scale.low), "left");
  }
  write(pen, scale.label, bar + 54, top + height / 2, "center", true);
}

// The unbroken runs of a line, in pixels. Of the points in one half-pixel column only the ends and extremes are kept.
/** @param {Series} series @param {Box} frame @param {boolean} thin */
function runsOf(series, frame, thin) {
  /** @type {Point[][]} */
  const runs = [];
  /** @type {Point[] | null} */
  let run = null;
  /** @type {{ place: number, first: Point, last: Point, low: Point, high: Point, count: number } | null} */
  let column = null;
  const flush = () => {
    if (column) run?.push(column.first, ...(column.count > 2 ? [column.low, column.high] : []), column.last);
    column = null;
  };
  series.x.forEach((x, i) => {
    const point = [frame.px(x), clamp(frame.py(series.y[i]), -1e5, 1e5)];
    if (Number.isNaN(point[0] + point[1])) {
      flush();
      run = null;
      return;
    }
    if (!run) runs.push((run = []));
    const place = thin ? Math.floor(2 * clamp(point[0], 0, frame.left + frame.width + 9)) : i;
    if (column?.place !== place) {
      flush();
      column = { place, first: point, last: point, low: point, high: point, count: 0 };
    }
    if (point[1] < column.low[1]) column.low = point;
    if (point[1] > column.high[1]) column.high = point;
    column.last = point;
    column.count++;
  });
  flush();
  return runs;
}

/** @param {Pen} pen @param {Series} series @param {Box} frame @param {boolean} thin */
function drawLine(pen, series, frame, thin) {
  pen.lineWidth = series.kind === "shapes" || (series.x.length > 6000 && series.kind === "line") ? 1 : 1.5;
  pen.setLineDash(series.kind === "dashes" ? [5, 4] : []);
  for (const run of runsOf(series, frame, thin)) {
    pen.beginPath();
    for (const [x, y] of run) pen.lineTo(x, y);
    pen.stroke();
    if (!FILLS[series.kind]) continue;
    if (series.kind !== "shapes") {
      const edge = frame.top + (series.kind === "floor" ? frame.height : 0);
      pen.lineTo(run[run.length - 1][0], edge);
      pen.lineTo(run[0][0], edge);
    }
    pen.fillStyle = series.colour + FILLS[series.kind];
    pen.fill();
  }
  pen.setLineDash([]);
}

/** @param {Pen} pen @param {Series} series @param {Box} frame @param {number} radius @param {Scale|null} scale */
function drawPoints(pen, series, frame, radius, scale) {
  const kind = series.kind;
  /** @param {string} strokeStyle @param {number} lineWidth */
  const stroke = (strokeStyle, lineWidth) => Object.assign(pen, { strokeStyle, lineWidth }).stroke();
  /** @param {number} place @param {number} start @param {number} size */
  const isInside = (place, start, size) => place > start - 9 && place < start + size + 9;
  series.x.forEach((value, i) => {
    const x = frame.px(value),
      y = frame.py(series.y[i]);
    if (!isInside(x, frame.left, frame.width) || (kind !== "stems" && !isInside(y, frame.top, frame.height))) return;
    /** @param {Point[]} corners */
    const path = (...corners) => corners.forEach(([dx, dy], n) => pen[n ? "lineTo" : "moveTo"](x + dx, y + dy));
    if (series.values && scale) pen.fillStyle = `rgb(${colourOf(scale, series.values[i])})`;
    if (kind === "dots" && radius < 1) return pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    pen.beginPath();
    if (kind === "crosses" || kind === "rings" || kind === "sights") {
      if (kind === "rings") pen.arc(x, y, Math.max(radius, 2) + 3, 0, 7);
      else if (kind === "sights")
        for (const way of SIGHTS) path(...[2.5, 5].map(far => way.map(part => far * radius * part)));
      else for (const side of [-5, 5]) path([-5, side], [5, -side]);
      stroke("#fff", 4);
      return stroke(series.colour, 2);
    }
    if (kind === "stems") {
      path([0, 0], [0, frame.py(0) - y]);
      stroke(series.colour, Math.min(1.3, radius / 2));
      pen.beginPath();
    }
    if (kind === "wedges") path([0, 0], [-5, -9], [5, -9]);
    else pen.arc(x, y, radius, 0, 7);
    pen.fill();
    if (series.values && radius > 2.5) stroke("#1c243088", 0.8);
  });
}

/** @param {Pen} pen @param {Series} series @param {Frame} frame @param {number} radius */
function drawNumbers(pen, series, frame, radius) {
  /** @param {number} value @param {Range} range */
  const isWithin = (value, [low, high]) => value >= low && value <= high;
  const shown = [...series.x.keys()].filter(i => isWithin(series.x[i], frame.x) && isWithin(series.y[i], frame.y));
  if (shown.length > MOST_NUMBERS)
    return write(pen, "Zoom in to see the numbers", frame.left + 6, frame.top + 10, "left");
  for (const i of shown)
    write(pen, series.labels[i] ?? i + 1, frame.px(series.x[i]) + radius, frame.py(series.y[i]) - radius - 5, "left");
}

/** @param {Pen} pen @param {Series} series @param {Box} frame @param {number} radius @param {Chart} [chart] */
function drawSeries(pen, series, frame, radius, chart) {
  pen.strokeStyle = pen.fillStyle = series.colour;
  if (LINES.includes(series.kind)) return drawLine(pen, series, frame, chart?.reads === "traces");
  if (series.kind !== "curve") return drawPoints(pen, series, frame, radius, chart?.scale ?? null);
  drawLine(pen, series, frame, false);
  drawPoints(pen, { ...series, kind: "dots" }, frame, radius, null);
}

/** @param {Pen} pen @param {Chart} chart @param {Frame} frame */
export function drawChart(pen, chart, frame) {
  drawAxes(pen, chart, frame);
  pen.save();
  pen.beginPath();
  pen.rect(frame.left, frame.top, frame.width, frame.height);
  pen.clip();
  if (chart.image) {
    const {
      canvas,
      columns,
      rows,
      extent: [x0, x1, y0, y1],
    } = chart.image;
    pen.save();
    pen.translate(frame.px(x0), frame.py(y0));
    pen.scale((frame.px(x1) - frame.px(x0)) / (columns - 1), (frame.py(y1) - frame.py(y0)) / (rows - 1));
    Object.assign(pen, { imageSmoothingQuality: "high", imageSmoothingEnabled: chart.reads !== "cells" }).drawImage(
      canvas,
      -0.5,
      -0.5,
    );
    pen.restore();
  }
  const across = (frame.width * (chart.x_range[1] - chart.x_range[0])) / (frame.x[1] - frame.x[0]);
  const largest = chart.series.some(series => series.kind === "shapes") ? 3.5 : 6.5; // dots would hide footprints
  const crowd = chart.series.reduce(
    (sum, { kind, x }) => sum + (kind === "dots" || kind === "stems" ? x.length : 0),
    1,
  );
  const isRow = chart.series.every(({ kind, y }) => kind !== "dots" || y.every(height => height === y[0]));
  const radius = chart.to_scale
    ? clamp(isRow ? (0.7 * across) / crowd : (0.24 * across) / Math.sqrt(crowd), isRow ? 1.2 : 0.8, largest)
    : clamp((0.4 * across) / crowd, 1.2, 4);
  for (const series of chart.series) {
    if (!series.hidden) drawSeries(pen, series, frame, chart.reads === "points" ? radius : 2, chart);
  }
  for (const series of frame.numbers ? chart.series : []) {
    if (series.numbered && !series.hidden) drawNumbers(pen, series, frame, radius);
  }
  pen.restore();
  Object.assign(pen, { strokeStyle: "#b9c1cc", lineWidth: 1 }).strokeRect(
    frame.left,
    frame.top,
    frame.width,
    frame.height,
  );
}

/** @param {HTMLCanvasElement} canvas @param {Series} series */
export function drawSwatch(canvas, series) {
  /** @type {Box} */
  const frame = { left: 0, top: 0, width: 22, height: 14, px: x => x, py: y => y || 14 };
  let points = LINES.includes(series.kind)
    ? { x: [0, 22], y: [7, 7] }
    : { x: [11], y: [series.kind === "wedges" ? 12 : 7] };
  if (series.kind === "shapes") points = { x: [4, 18, 18, 4, 4], y: [2, 2, 12, 12, 2] };
  drawSeries(
    prepare(canvas, 22, 14),
    { ...series, x: Float32Array.from(points.x), y: Float32Array.from(points.y) },
    frame,
    { rings: 2, sights: 1.1 }[series.kind] ?? 3.5,
  );
}
