// Draws grips over a chart, finds the one that the pointer means, and keeps the focus among them.

import { clamp } from "../../../report/templates/charts.js";
import { arrange } from "../../../report/templates/dom.js";
import { isOfElement } from "./hold.js";

/** @import { Frame, Point } from "../../../report/templates/types.js" */
/** @import { Grip } from "../types.js" */
/** @typedef {{ grip: Grip, group?: SVGElement, runs: Point[][] }} Drawn with the runs of pixels that are in sight */

const RING = "M-8 0a8 8 0 1 0 16 0a8 8 0 1 0 -16 0";
/** @type {Record<string, string>} */
const MARKS = {
  edge: "M-4 -4h8v8h-8z",
  centre: "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0 -10 0",
  beam: "M-7 0l7 -7l7 7l-7 7z",
  element: RING,
  placed: RING,
  plus: "M-3.5 0h7M0 -3.5v7",
  move: "M-8 0h16M0 -8v16M-5 -3l-3 3l3 3M5 -3l3 3l-3 3M-3 -5l3 -3l3 3M-3 5l3 3l3 -3",
};
const TARGET = "M-12 -12h24v24h-24z";
const MARK_PIXELS = 12; // within which a mark comes before a line that runs through it
const LINE_PIXELS = 7; // within which a line comes before an area that it runs through
const RING_PIXELS = 8;
const MOST_ELEMENTS = 700; // with more in sight, only those that are pointed to or chosen get a node in the page
const NO_TAB_STOPS = ["side", "sheet", "rim", "plus"];

/** @param {string} tag */
const makeShape = tag => document.createElementNS("http://www.w3.org/2000/svg", tag);

/** @param {Element} shape @param {Record<string, string>} attributes */
function set(shape, attributes) {
  for (const [name, value] of Object.entries(attributes))
    if (shape.getAttribute(name) !== value) shape.setAttribute(name, value);
}

export class GripLayer {
  /** By each grip's label and its place among those of that label, so that its group lasts. @type {Map<string, Drawn>} */
  drawn = new Map();
  /** All that can be stepped through, in sight or not. @type {Grip[]} */
  elements = [];
  /** The label of the element that is the one tab stop of all. */
  stop = "";
  /** The label of a grip that takes the focus as soon as it is there. */
  sought = "";
  /** @type {Drawn | undefined} */
  near = undefined;
  /** @type {(grip: Grip) => boolean} */
  isChosen = () => false;

  /** @param {Element} stage @param {HTMLElement} refuge which has the focus while its grip is away */
  constructor(stage, refuge) {
    this.refuge = refuge;
    this.root = stage.appendChild(makeShape("svg"));
    this.root.classList.add("grips");
    refuge.addEventListener("blur", () => (this.sought = ""));
    refuge.addEventListener("pointerdown", () => (this.sought = ""));
    stage.addEventListener("focusin", () => {
      const { grip } = this.focused ?? {};
      if (!grip || !isOfElement(grip) || grip.label === this.stop) return;
      this.stop = grip.label;
      this.render();
    });
  }

  /** @param {Grip[]} grips @param {Frame} frame @param {(grip: Grip) => boolean} isChosen */
  draw(grips, frame, isChosen) {
    const [earlier, focused] = [this.drawn, this.focused];
    Object.assign(this, { drawn: new Map(), elements: grips.filter(isOfElement), isChosen });
    for (const grip of grips) {
      const runs = runsOf(grip, frame);
      if (!runs.length) continue;
      let key = grip.label;
      while (this.drawn.has(key)) key += "+";
      this.drawn.set(key, { grip, runs, group: earlier.get(key)?.group });
    }
    this.near = this.near && this.drawn.get(this.near.grip.label);
    if (focused && !this.focused) this.seek(focused.grip.label);
    this.render();
  }

  /** @param {string} label */
  seek(label) {
    this.refuge.focus({ preventScroll: true });
    this.sought = label;
  }

  render() {
    const all = [...this.drawn.values()];
    const elements = all.filter(({ grip }) => isOfElement(grip));
    const stop = elements.find(({ grip }) => grip.label === this.stop) ?? elements[0];
    const needed = [stop, this.near, this.focused, this.drawn.get(this.sought)];
    for (const drawn of all) {
      const isElement = isOfElement(drawn.grip);
      if (isElement && elements.length > MOST_ELEMENTS && !needed.includes(drawn)) drawn.group = undefined;
      else
        this.shape(drawn, isElement ? drawn === stop : (drawn.grip.isStop ?? !NO_TAB_STOPS.includes(drawn.grip.shape)));
    }
    arrange(
      this.root,
      all.flatMap(({ group }) => group ?? []),
    );
    this.drawn.get(this.sought)?.group?.focus({ preventScroll: true });
  }

  /** @param {Drawn} drawn @param {boolean} isStop */
  shape(drawn, isStop) {
    const { grip, runs } = drawn;
    const group = (drawn.group ??= makeShape("g"));
    if (!group.firstChild) group.append(makeShape("path"), makeShape("path"));
    const mark = MARKS[grip.shape];
    const line = runs.map(run => `M${run.join("L")}`).join("");
    set(group, {
      class: ["grip", grip.shape, grip.kind ?? [], this.isChosen(grip) ? "chosen" : []].flat().join(" "),
      role: "button",
      "aria-label": grip.label,
      tabindex: isStop ? "0" : "-1",
      transform: `translate(${mark ? runs[0][0] : 0})`,
    });
    group.toggleAttribute("data-near", drawn === this.near);
    set(group.children[0], { class: "target", d: !mark ? line : mark === RING ? RING : TARGET });
    set(group.children[1], { class: "mark", d: mark ?? line });
  }

  /** Their targets overlap, so the one on top says nothing. Of two as near, the first. @param {Point} pixel */
  nearest(pixel) {
    let [best, least] = [/** @type {Drawn | undefined} */ (undefined), Infinity];
    for (const drawn of this.drawn.values()) {
      const rank = rankOf(drawn, pixel);
      if (rank < least - 1e-3) [best, least] = [drawn, rank];
    }
    return best;
  }

  /** An element of a crowd, which has no target until it is pointed to. @param {Point} pixel */
  unseenAt(pixel) {
    const near = this.elements.length > MOST_ELEMENTS ? this.nearest(pixel) : undefined;
    if (!near || near.group) return false;
    return near.grip.shape === "area" ? encloses(near.runs[0], pixel) : gapTo(near, pixel) <= RING_PIXELS;
  }

  /** Shows which grip a press would take. @param {Point | null} pixel */
  point(pixel) {
    const near = pixel ? this.nearest(pixel) : undefined;
    this.root.dataset.way = near?.grip.way ?? "";
    if (near === this.near) return;
    this.near = near;
    this.render();
  }

  get focused() {
    return [...this.drawn.values()].find(({ group }) => group === document.activeElement);
  }
}

/** A line breaks where it leaves the plot or crosses its seam. Figures stay whole. @param {Grip} grip @param {Frame} frame */
function runsOf(grip, frame) {
  const { left, top, width, height } = frame;
  const [right, bottom] = [left + width, top + height];
  if (grip.shape === "sheet")
    return [
      [
        [left, top],
        [right, top],
        [right, bottom],
        [left, bottom],
      ],
    ];
  const pixels = grip.points.map(([x, y]) => [frame.px(x), frame.py(y)]);
  if (["area", "rim"].includes(grip.shape)) return [pixels];
  /** @type {Point[][]} */
  const runs = [[]];
  for (const [x, y] of pixels) {
    const isInSight = x > left - 1 && x < right + 1 && y > top - 1 && y < bottom + 1;
    const last = runs[runs.length - 1].at(-1);
    if (last && (!isInSight || (grip.points.length > 2 && Math.abs(x - last[0]) > width / 2))) runs.push([]);
    if (isInSight) runs[runs.length - 1].push([x, y]);
  }
  return runs.filter(run => run.length);
}

/** Marks come first, then lines, and then the area whose edge is nearest. @param {Drawn} drawn @param {Point} pixel */
function rankOf(drawn, pixel) {
  const { shape } = drawn.grip;
  const gap = gapTo(drawn, pixel);
  if (shape === "area") return LINE_PIXELS + (encloses(drawn.runs[0], pixel) ? gap / (gap + MARK_PIXELS) : 1 + gap);
  return shape in MARKS && gap <= MARK_PIXELS ? gap - MARK_PIXELS : gap;
}

/** @param {Drawn} drawn @param {Point} pixel */
function gapTo({ runs }, pixel) {
  let least = Infinity;
  for (const run of runs)
    run.forEach((point, i) => (least = Math.min(least, distance(pixel, point, run[i + 1] ?? point))));
  return least;
}

/** @param {Point[]} path which ends where it starts @param {Point} point */
function encloses(path, [x, y]) {
  const crossings = path.slice(1).filter(([x1, y1], i) => {
    const [x0, y0] = path[i];
    return y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0);
  });
  return crossings.length % 2 === 1;
}

/** @param {Point} point @param {Point} start of a segment @param {Point} end */
function distance([x, y], [x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const share = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy) || 0, 0, 1);
  return Math.hypot(x - x0 - share * dx, y - y0 - share * dy);
}
