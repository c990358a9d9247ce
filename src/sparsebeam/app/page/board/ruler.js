// Lengths between the specification, where each may have a unit of its own, and the drawing, which has one.

import { brief } from "../../../report/templates/readings.js";

/** @import { Point } from "../../../report/templates/types.js" */
/** @import { Units } from "./types.js" */

const QUANTITY = /^([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\S*)$/;
const LEAST_STEP_PIXELS = 2.1; // so that a hand can hit each step
const SAME_WAVELENGTHS = 1e-7; // well within what the verifier takes for one place
const MOST_DECIMALS = 15;

/** The least of 1, 2, 5, 10 and so on that is no smaller. @param {number} rough */
function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * ([1, 2, 5].find(factor => factor * power >= rough) ?? 10);
}

/** @param {number} value @param {number} step */
export const toMultiple = (value, step) => Math.round(value / step) * step;

/** @param {unknown} value @returns {[number, string]} its number and its unit */
function partsOf(value) {
  if (typeof value !== "string") return [typeof value === "number" ? value : NaN, ""];
  const plain = value.normalize("NFKC").replace(/[−–—]/g, "-");
  const [, number, unit] = QUANTITY.exec(plain.trim().toLowerCase()) ?? [];
  return [Number(number), unit ?? ""];
}

export class Ruler {
  /** @param {Units} units @param {number} perPixel in the unit of the drawing */
  constructor({ name, sizes }, perPixel = 1) {
    this.unit = name;
    this.sizes = sizes;
    this.perPixel = perPixel;
    /** To which a drag is rounded. */
    this.step = roundStep(LEAST_STEP_PIXELS * perPixel);
    /** NaN without a frequency, unless the drawing is in wavelengths. */
    this.wavelength = sizes[""] ?? NaN;
  }

  /** NaN for what is no length. @param {unknown} value */
  read(value) {
    const [number, unit] = partsOf(value);
    return number === 0 ? 0 : number * this.sizes[unit];
  }

  /** @param {unknown} value @returns {Point | null} */
  point(value, counts = [2]) {
    const lengths = Array.isArray(value) ? value.map(length => this.read(length)) : [];
    return counts.includes(lengths.length) && lengths.every(Number.isFinite) ? lengths : null;
  }

  /** To a step that suits the zoom. @param {number} length @param {unknown} [earlier] @param {number} steps */
  rounded(length, earlier, steps = 1) {
    if (this.isSame(length, earlier)) return earlier;
    const size = this.sizes[this.unitOf(earlier)];
    return this.exact(
      toMultiple(length, steps * size * roundStep((LEAST_STEP_PIXELS * this.perPixel) / size)),
      earlier,
    );
  }

  /** With no more digits than it needs, in the unit of the value that it replaces. @param {number} length @param {unknown} [earlier] */
  exact(length, earlier) {
    if (this.isSame(length, earlier)) return earlier;
    const unit = this.unitOf(earlier);
    let [decimals, number] = [0, 0];
    do number = +(length / this.sizes[unit]).toFixed(decimals);
    while (Math.abs(number * this.sizes[unit] - length) > this.tolerance && ++decimals <= MOST_DECIMALS);
    return unit && number ? `${number} ${unit}` : number || 0;
  }

  get tolerance() {
    return SAME_WAVELENGTHS * (this.wavelength || this.step);
  }

  /** @param {number} length @param {unknown} earlier */
  isSame(length, earlier) {
    return Math.abs(length - this.read(earlier)) <= this.tolerance;
  }

  /** A bare 0 says nothing of its unit. @param {unknown} earlier */
  unitOf(earlier) {
    const [number, unit] = partsOf(earlier);
    return (number || unit) && Object.hasOwn(this.sizes, unit) ? unit : this.unit;
  }

  /** @param {number} length */
  text(length) {
    return `${brief(Math.abs(length) <= this.tolerance ? 0 : length)}\u00a0${this.unit || "λ"}`;
  }

  /** @param {number[]} position */
  coordinates(position) {
    const shown = position.slice(0, position[2] ? 3 : 2);
    return shown.map((length, i) => `${"xyz"[i]}\u00a0=\u00a0${this.text(length)}`).join(", ");
  }

  /** @param {number} axis */
  label(axis) {
    return `${"xyz"[axis]} (${this.unit || "wavelengths"})`;
  }
}
