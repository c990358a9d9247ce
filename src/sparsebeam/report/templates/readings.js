// What a chart says at the place that is pointed to.

import { INFINITE, LINES, NO_LEVEL } from "./charts.js";

/** @import { Chart, Frame, Image, Reading } from "./types.js" */

export const SNAP_PIXELS = 14;

/** @param {number} value @param {number} places */
export const figure = (value, places) => (+value.toFixed(places) || 0).toFixed(places).replace("-", "−");

/** @param {number} value */
export const brief = value => String(+value.toPrecision(5)).replace("-", "−");

/** @param {Chart} chart @param {Frame} frame @param {number} px @param {number} py */
export function readingAt(chart, frame, px, py) {
  const [x, y] = frame.at(px, py);
  return (
    readPoint(chart, frame, px, py) ??
    (chart.image ? readImage(chart, chart.image, x, y) : chart.reads === "traces" ? readTraces(chart, frame, x) : null)
  );
}

/** @param {Float32Array} sorted @param {number} value */
export function nearestIndex(sorted, value) {
  let low = 0,
    high = sorted.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle;
    else high = middle;
  }
  return value - sorted[low] <= sorted[high] - value ? low : high;
}

/** @param {Chart} chart @param {Frame} frame @param {number} px @param {number} py @returns {Reading | null} */
function readPoint(chart, frame, px, py) {
  let best = null,
    reach = chart.reads === "points" ? 2 * SNAP_PIXELS : SNAP_PIXELS / 2;
  for (const series of chart.series) {
    if (series.hidden || !(series.numbered || series.labels.length)) continue;
    for (let i = 0; i < series.x.length; i++) {
      const distance = Math.hypot(frame.px(series.x[i]) - px, frame.py(series.y[i]) - py);
      if (distance <= reach) [best, reach] = [{ series, i }, distance];
    }
  }
  if (!best) return null;
  const { series, i } = best,
    x = series.x[i],
    y = series.y[i];
  const label = series.labels[i] ?? `${i + 1}`;
  const lines = [series.numbered && /^\d+$/.test(label) ? `Element ${label}` : label];
  if (!series.links.length) lines.push(`${chart.x_label}: ${brief(x)}`);
  if (chart.image || (chart.reads === "points" && series.kind !== "crosses"))
    lines.push(`${chart.y_label}: ${brief(y)}`);
  if (series.values && chart.scale) lines.push(`${chart.scale.label}: ${brief(series.values[i])}`);
  return { lines, points: [[x, y]], link: series.links[i] };
}

/** @param {Chart} chart @param {Frame} frame @param {number} x @returns {Reading | null} */
function readTraces(chart, frame, x) {
  const traces = chart.series
    .filter(series => LINES.includes(series.kind) && series.kind !== "shapes" && !series.hidden)
    .reverse();
  if (!traces.length) return null;
  x = traces[0].x[nearestIndex(traces[0].x, x)];
  const place = figure(x, frame.x[1] - frame.x[0] < 20 ? 3 : 2);
  /** @type {Reading} */
  const reading = {
    lines: [chart.x_label.endsWith("(deg)") ? `${place}°` : `${chart.x_label}: ${place}`],
    points: [],
    rule: x,
  };
  for (const series of traces) {
    const y = series.y[nearestIndex(series.x, x)];
    if (Number.isNaN(y)) continue;
    reading.lines.push(`${series.name}: ${figure(y, 2)} ${chart.level_unit}`);
    if (series.kind === "line") reading.points.push([x, y]);
  }
  return reading;
}

/** @param {Chart} chart @param {number} level in hundredths */
function pixelText({ reads, scale, level_unit }, level) {
  if (reads === "levels") return `${figure(level / 100, 2)} ${level_unit}`;
  if (level_unit !== "VSWR") return `${scale?.label}: ${brief(level / 100)}`;
  return level === INFINITE ? "Gets back more than it is fed" : `VSWR ${figure(level / 100, 2)}`;
}

/** @param {Chart} chart @param {Image} image @param {number} x @param {number} y @returns {Reading | null} */
function readImage(chart, image, x, y) {
  const {
    levels,
    columns,
    rows,
    extent: [x0, x1, y0, y1],
  } = image;
  const column = Math.round(((x - x0) / (x1 - x0)) * (columns - 1)),
    row = Math.round(((y - y0) / (y1 - y0)) * (rows - 1));
  const level = column >= 0 && column < columns ? (levels[row * columns + column] ?? NO_LEVEL) : NO_LEVEL;
  if (level === NO_LEVEL) return null;
  [x, y] = [x0 + (column * (x1 - x0)) / (columns - 1), y0 + (row * (y1 - y0)) / (rows - 1)];
  if (chart.reads === "cells" || chart.reads === "levels") {
    const lines = [pixelText(chart, level), `${chart.y_label}: ${brief(y)}`, `${chart.x_label}: ${brief(x)}`];
    return { lines, points: [[x, y]] };
  }
  const inAngles = chart.reads === "angles",
    degrees = 180 / Math.PI;
  const [theta, phi] = inAngles
    ? [y, x]
    : [Math.asin(Math.min(Math.hypot(x, y), 1)) * degrees, Math.atan2(y, x) * degrees];
  const lines = [
    `${figure(level / 100, 2)} ${chart.level_unit}`,
    `θ ${figure(theta, 2)}°, φ ${figure((phi + 360) % 360, 2)}°`,
  ];
  return { lines: inAngles ? lines : [...lines, `u ${figure(x, 4)}, v ${figure(y, 4)}`], points: [[x, y]] };
}
