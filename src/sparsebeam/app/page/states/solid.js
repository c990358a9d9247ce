// The 3-D pattern of the state on screen, which the mouse and the arrow keys turn. It is asked for only while it is shown.

import { clamp, colourTable, floatsOf } from "../../../report/templates/charts.js";
import { drawScale, prepare, write } from "../../../report/templates/draw.js";
import { figure } from "../../../report/templates/readings.js";
import { anglesOf, direction } from "../grips/directions.js";
import { buttonOf, byId, setText } from "../parts.js";
import { Camera, Painting, cornersOf, directionAt } from "./mesh.js";

/** @import { Pen, Scale } from "../../../report/templates/types.js" */
/** @import { PackedSolid, Page, Vector } from "../types.js" */
/** @import { Mesh } from "./mesh.js" */

const SCALE_PIXELS = 74;
const FINENESS = 2; // pixels of the painting to one of the page, which smooths its edges and keeps a needle in sight
const FIRST_VIEW = [65, -55];
const LEAST_RADIUS = 0.72; // of the ball in sight, over that of the highest level
const [AXIS_REACH, NAME_REACH, ROOM] = [1.06, 1.11, 1.17]; // over that ball
const LINE_STEPS = 90;
const DEGREES_PER_PIXEL = 0.5;
const FLOOR_STEP_DB = 10;
const DEEPEST_DB = 120;
/** In theta and phi of the viewer, as if the solid had been dragged that way. @type {Record<string, number[]>} */
const TURNS = { ArrowLeft: [0, 10], ArrowRight: [0, -10], ArrowUp: [10, 0], ArrowDown: [-10, 0] };

export class Solid {
  root = Object.assign(byId("solid"), { solid: this }); // for a program that drives the page to find its pixels
  canvas = /** @type {HTMLCanvasElement} */ (byId("solid-canvas"));
  isOn = sessionStorage.getItem("solid") === "true";
  view = FIRST_VIEW;
  /** How far the user has moved the floor. */
  deeperDb = 0;
  /** @type {{ mesh: Mesh, scale: Scale } | null} */
  given = null;
  /** @type {Painting | null} */
  painting = null;
  /** The number of the picture that it was last asked for. */
  asked = -1;
  isAsking = false;
  isDue = false;
  /** @type {{ start: number[], view: number[] } | null} */
  drag = null;

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    buttonOf("solid-toggle").addEventListener("click", () => {
      sessionStorage.setItem("solid", String((this.isOn = !this.isOn)));
      page.changed();
    });
    buttonOf("solid-lower").addEventListener("click", () => this.deepen(FLOOR_STEP_DB));
    buttonOf("solid-raise").addEventListener("click", () => this.deepen(-FLOOR_STEP_DB));
    buttonOf("solid-reset").addEventListener("click", () => this.reset());
    this.listen();
    new ResizeObserver(() => this.redraw()).observe(this.root);
  }

  show() {
    const { pictureNumber } = this.page.client;
    buttonOf("solid-toggle").ariaPressed = String(this.isOn);
    this.root.hidden = !this.isOn;
    if (this.isOn && !this.isAsking && this.asked !== pictureNumber) this.ask(pictureNumber);
    this.root.ariaBusy = String(this.isAsking);
  }

  /** @param {number} picture */
  async ask(picture) {
    [this.asked, this.isAsking] = [picture, true];
    try {
      /** @type {PackedSolid} */
      const { name, spokes, directions, levels, scale, caption } = await this.page.client.query("solid");
      const mesh = { spokes, directions: floatsOf(directions), levels: floatsOf(levels) };
      this.given = { mesh, scale: { ...scale, table: colourTable(scale.colours) } };
      byId("solid-caption").dataset.state = name;
      setText(byId("solid-caption"), `${caption} Drag it, or use the arrow keys.`);
    } catch (error) {
      this.given = null;
      setText(byId("solid-caption"), `It cannot be drawn: ${/** @type {Error} */ (error).message}`);
    }
    this.isAsking = false;
    this.draw();
    this.page.changed();
  }

  /** With the floor where the user has put it. @param {Scale} scale */
  floored(scale, deeperDb = this.deeperDb) {
    const top = FLOOR_STEP_DB * Math.round(scale.high / FLOOR_STEP_DB);
    return { ...scale, low: clamp(scale.low - deeperDb, top - DEEPEST_DB, top - FLOOR_STEP_DB) };
  }

  /** @param {number} byDb */
  deepen(byDb) {
    if (this.given) this.deeperDb = this.given.scale.low - this.floored(this.given.scale, this.deeperDb + byDb).low;
    this.draw();
  }

  reset() {
    this.deeperDb = 0;
    this.turn(FIRST_VIEW, [0, 0]);
  }

  /** @param {number[]} from @param {number[]} by */
  turn([theta, phi], by) {
    this.view = [clamp(theta + by[0], 0, 180), phi + by[1]];
    this.redraw();
  }

  escape() {
    if (this.drag) this.turn(this.drag.view, [0, 0]);
    this.drag = null;
  }

  /** Once for each frame, however quick the mouse. */
  redraw() {
    if (!this.isDue) requestAnimationFrame(() => this.draw());
    this.isDue = true;
  }

  draw() {
    this.isDue = false;
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const pen = prepare(this.canvas, width, height);
    byId("solid-readout").hidden = true;
    this.painting = null;
    if (!this.given || width <= SCALE_PIXELS) return;
    const { mesh } = this.given;
    const scale = this.floored(this.given.scale);
    const size = [width - SCALE_PIXELS, height].map(pixels => FINENESS * pixels);
    const corners = cornersOf(mesh, scale);
    const ball = ballRound(corners);
    const camera = framing(this.view, ball, size);
    const painting = (this.painting = new Painting(mesh, corners, scale, camera, size));
    const sheet = new OffscreenCanvas(size[0], size[1]);
    sheet.getContext("2d")?.putImageData(painting.image, 0, 0);
    pen.drawImage(sheet, 0, 0, size[0] / FINENESS, height);
    drawGuides(pen, camera, ball, painting);
    drawScale(pen, scale, width - SCALE_PIXELS + 4, 12, height - 24);
    const [theta, phi] = [this.view[0], ((this.view[1] % 360) + 360) % 360].map(Math.round);
    this.canvas.ariaLabel = `3-D pattern, seen from θ ${theta}°, φ ${phi}°`;
    setText(byId("solid-floor"), `Floor ${figure(scale.low, 0)} ${this.unit}`);
  }

  get unit() {
    return this.given?.scale.label.includes("dBi") ? "dBi" : "dB";
  }

  /** @param {number[]} pixel */
  read(pixel) {
    const { painting, given } = this;
    const corner = painting?.corners[painting.placeOf(pixel.map(part => FINENESS * part))] ?? -1;
    const readout = byId("solid-readout");
    readout.hidden = corner < 0;
    if (!given || readout.hidden) return;
    const [theta, phi] = anglesOf(directionAt(given.mesh, corner));
    setText(
      readout,
      `${figure(given.mesh.levels[corner], 2)} ${this.unit}\nθ ${figure(theta, 2)}°, φ ${figure(phi, 2)}°`,
    );
    Object.assign(readout.style, { left: `${pixel[0] + 16}px`, top: `${pixel[1] + 16}px` });
  }

  listen() {
    const { canvas } = this;
    canvas.addEventListener("pointerdown", ({ button, pointerId, clientX, clientY }) => {
      if (button) return;
      this.drag = { start: [clientY, clientX], view: this.view };
      canvas.setPointerCapture(pointerId);
    });
    canvas.addEventListener("pointermove", ({ clientX, clientY, offsetX, offsetY }) => {
      const { drag } = this;
      if (!drag) return this.read([offsetX, offsetY]);
      this.turn(
        drag.view,
        [clientY, clientX].map((now, i) => DEGREES_PER_PIXEL * (drag.start[i] - now)),
      );
    });
    canvas.addEventListener("lostpointercapture", () => (this.drag = null));
    canvas.addEventListener("pointerleave", () => this.read([-1, -1]));
    canvas.addEventListener("dblclick", () => this.reset());
    canvas.addEventListener("keydown", event => {
      if (event.ctrlKey || event.metaKey || event.altKey || !(TURNS[event.key] || event.key === "0")) return;
      event.preventDefault();
      if (TURNS[event.key]) this.turn(this.view, TURNS[event.key]);
      else this.reset();
    });
  }
}

/** A ball about a point of the z axis that holds the solid, so that no turn changes its size. @param {Vector[]} corners */
function ballRound(corners) {
  const middle = (1 + corners.reduce((least, corner) => Math.min(least, corner[2]), 0)) / 2;
  const radius = corners.reduce((most, [x, y, z]) => Math.max(most, Math.hypot(x, y, z - middle)), LEAST_RADIUS);
  return { middle, radius };
}

/** @param {number[]} view @param {ReturnType<typeof ballRound>} ball @param {number[]} size */
function framing([theta, phi], { middle, radius }, [width, height]) {
  const unit = Math.min(width, height) / 2 / (radius * ROOM);
  const [, rise] = new Camera(theta, phi, [0, 0], unit).seen([0, 0, middle]);
  return new Camera(theta, phi, [width / 2, height / 2 - rise], unit);
}

/** The axes and the horizon, which are faint where the solid hides them. @param {Pen} pen @param {Camera} camera @param {ReturnType<typeof ballRound>} ball @param {Painting} painting */
function drawGuides(pen, camera, { middle, radius }, painting) {
  /** @param {(share: number) => Vector} pointAt @param {string} colour */
  const line = (pointAt, colour) => {
    const points = Array.from({ length: LINE_STEPS + 1 }, (_, i) => camera.seen(pointAt(i / LINE_STEPS)));
    points.slice(1).forEach((point, i) => {
      pen.globalAlpha = painting.depths[painting.placeOf(point)] > point[2] ? 0.15 : 1;
      pen.beginPath();
      for (const [x, y] of [points[i], point]) pen.lineTo(x / FINENESS, y / FINENESS);
      Object.assign(pen, { strokeStyle: colour, lineWidth: 1 }).stroke();
    });
    pen.globalAlpha = 1;
  };
  /** How far an axis runs within a ball so much larger. @param {number} axis @param {number} reach */
  const lengthOf = (axis, reach) =>
    axis === 2 ? middle + reach * radius : Math.sqrt((reach * radius) ** 2 - middle ** 2);
  line(share => direction(90, 360 * share).map(part => part * lengthOf(0, 1)), "#c6cdd7");
  ["x", "y", "z"].forEach((name, axis) => {
    line(share => [0, 0, 0].with(axis, share * lengthOf(axis, AXIS_REACH)), "#4a5565");
    const [x, y] = camera.seen([0, 0, 0].with(axis, lengthOf(axis, NAME_REACH)));
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3 }).strokeText(name, x / FINENESS, y / FINENESS);
    write(pen, name, x / FINENESS, y / FINENESS);
  });
}
