// From a chart as it is packed into a page to one that can be drawn.

/** @import { Chart, PackedChart, PackedFloats, PackedImage, Scale } from "./types.js" */

export const NO_LEVEL = -32768;
export const INFINITE = 32000;
export const LINES = ["line", "dashes", "ceiling", "floor", "shapes"];
const BROKEN_COLOUR = [240, 40, 55];
const INFINITE_COLOUR = [28, 36, 48];

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @param {Scale} scale @param {number} value */
export const colourOf = (scale, value) =>
  scale.table[clamp(Math.round(((value - scale.low) / (scale.high - scale.low)) * 255), 0, 255)];

/** @param {PackedChart} chart @returns {Chart} */
export function unpacked(chart) {
  const series = chart.series.map(one => ({
    ...one,
    x: floatsOf(one.x),
    y: floatsOf(one.y),
    values: one.values === null ? null : floatsOf(one.values),
  }));
  const scale = chart.scale && { ...chart.scale, table: colourTable(chart.scale.colours) };
  return { ...chart, series, scale, image: chart.image && scale && painted(chart.image, scale) };
}

/** @param {PackedFloats} packed */
export function floatsOf(packed) {
  if (typeof packed === "string") return new Float32Array(bytesOf(packed).buffer);
  if (Array.isArray(packed)) return Float32Array.from(packed);
  if ("count" in packed) {
    const { from, to, count } = packed;
    return Float32Array.from({ length: count }, (_, i) => from + ((to - from) * i) / (count - 1));
  }
  const { tenths, runs } = packed;
  const levels = runs ? tenths.flatMap((level, i) => Array(runs[i]).fill(level)) : tenths;
  return Float32Array.from(levels, level => (level === NO_LEVEL ? NaN : level / 10));
}

/** @param {string} text */
export function bytesOf(text) {
  const raw = atob(text);
  const bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  return bytes;
}

/** @param {string[]} colours */
export function colourTable(colours) {
  const stops = colours.map(hex => [1, 3, 5].map(at => parseInt(hex.slice(at, at + 2), 16)));
  return Array.from({ length: 256 }, (_, shade) => {
    const place = (shade / 255) * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    return stops[below].map((part, i) => Math.round(part + (stops[below + 1][i] - part) * (place - below)));
  });
}

/** @param {PackedImage} image @param {Scale} scale */
function painted(image, scale) {
  const levels = new Int16Array(bytesOf(image.levels).buffer);
  const broken = bytesOf(image.broken);
  const pixels = new ImageData(image.columns, levels.length / image.columns);
  levels.forEach((level, i) => {
    if (level === NO_LEVEL) return;
    const colour = broken[i >> 3] & (128 >> (i & 7)) ? BROKEN_COLOUR : colourOf(scale, level / 100);
    pixels.data.set(level === INFINITE ? INFINITE_COLOUR : colour, 4 * i);
    pixels.data[4 * i + 3] = 255;
  });
  const canvas = Object.assign(document.createElement("canvas"), { width: pixels.width, height: pixels.height });
  canvas.getContext("2d")?.putImageData(pixels, 0, 0);
  return { columns: image.columns, rows: pixels.height, extent: image.extent, levels, canvas };
}
