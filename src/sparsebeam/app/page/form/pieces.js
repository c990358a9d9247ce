// The form's elements. They last from one state to the next, so that the focus and what is being typed do too.

import { arrange, make } from "../../../report/templates/dom.js";
import { setText } from "../parts.js";
import { ListControl, TextControl } from "./controls.js";
import { dotted } from "./paths.js";

/** @import { Path } from "../types.js" */

/** Where a line about a key goes, and what takes the focus for it. @typedef {{ after: HTMLElement, input: HTMLElement }} Anchor */

export class Pieces {
  /** @type {Map<string, any>} */
  now = new Map();
  /** @type {Map<string, any>} */
  before = new Map();
  /** @type {Map<Element, HTMLElement[]>} */
  children = new Map();
  /** @type {Map<string, Anchor>} */
  anchors = new Map();
  /** What each button does now. @type {WeakMap<Element, (event: MouseEvent) => unknown>} */
  presses = new WeakMap();

  get controls() {
    return [...this.now.values()].filter(piece => piece instanceof TextControl || piece instanceof ListControl);
  }

  /** Those that are not asked for again will go. */
  begin() {
    [this.before, this.now] = [this.now, new Map()];
    this.children.clear();
    this.anchors.clear();
  }

  /** @template Piece @param {string} role @param {Path} path @param {() => Piece} create @returns {Piece} */
  get(role, path, create) {
    const id = JSON.stringify([role, ...path]);
    const piece = this.before.get(id) ?? create();
    this.now.set(id, piece);
    return piece;
  }

  /** @param {string} className @param {Path} path @param {HTMLElement[]} children */
  holder(className, path, children) {
    const holder = this.get(className, path, () => make("div", { className }));
    this.children.set(holder, children);
    return holder;
  }

  /** @param {string} className @param {Path} path @param {string} text @param {"p" | "h2" | "b"} tag */
  text(className, path, text, tag = "p") {
    const element = this.get(className, path, () => make(tag, { className }));
    setText(element, text);
    return element;
  }

  /**
   * @param {string} className @param {Path} path @param {Partial<HTMLButtonElement>} properties
   * @param {(event: MouseEvent) => unknown} press
   */
  button(className, path, { textContent, ...properties }, press) {
    const button = this.get(className, path, () => {
      const made = make("button", { className });
      made.addEventListener("click", event => this.presses.get(made)?.(event));
      return made;
    });
    this.presses.set(button, press);
    setText(button, textContent ?? "");
    return Object.assign(button, properties);
  }

  /** @param {Path} path @param {Anchor} anchor */
  anchor(path, anchor) {
    // A value that stands where a table belongs has a control, which comes before the heading of that table.
    if (anchor.after.matches(".field") || !this.anchors.has(dotted(path))) this.anchors.set(dotted(path), anchor);
  }

  /** That of the key, or else of the nearest table that holds it. @param {Path} path */
  anchorFor(path) {
    return path.map((_, i) => this.anchors.get(dotted(path.slice(0, path.length - i)))).find(Boolean);
  }

  /** Puts each in its place. @param {{ after: HTMLElement, line: HTMLElement }[]} notes */
  finish(notes) {
    const withNotes = (/** @type {HTMLElement} */ child) => [
      child,
      ...notes.filter(({ after }) => after === child).map(({ line }) => line),
    ];
    for (const [holder, children] of this.children) arrange(holder, children.flatMap(withNotes));
  }
}
