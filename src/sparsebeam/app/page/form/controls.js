// A field to type in, and one to choose in. Neither is overwritten while it holds something that the server has not.

import { add, make } from "../../../report/templates/dom.js";
import { setText } from "../parts.js";
import { edit, listOf } from "../tables.js";

/** @import { Field, Page } from "../types.js" */

/** @template {HTMLInputElement | HTMLSelectElement} Input */
class Control {
  root = make("label");
  title = add(this.root, "span");
  box = add(this.root, "div", { className: "box" });

  /** @param {Field} field @param {Page} host @param {Input} input */
  constructor(field, host, input) {
    this.field = field;
    this.host = host;
    this.input = this.box.appendChild(input);
  }

  /** @param {Field} field */
  describe(field) {
    this.field = field;
    this.root.className = field.isWide ? "field wide" : "field";
    this.input.ariaLabel = field.name ?? field.label;
    setText(this.title, field.label);
  }
}

/** @extends {Control<HTMLInputElement>} */
export class TextControl extends Control {
  suffix = add(this.box, "i");
  stated = "";
  isTyped = false;
  unanswered = 0;
  /** Why the server did not take what was typed. */
  refusal = "";

  /** @param {Field} field @param {Page} host */
  constructor(field, host) {
    super(field, host, document.createElement("input"));
    Object.assign(this.input, { spellcheck: false, autocomplete: "off" });
    this.input.addEventListener("input", () => {
      this.isTyped = true;
      host.changed();
    });
    this.input.addEventListener("blur", () => this.commit());
    this.input.addEventListener("keydown", ({ key, isComposing }) => {
      if (key === "Enter" && !isComposing) this.commit();
      if (key === "Escape") this.revert();
    });
  }

  get isAhead() {
    return this.isTyped || this.unanswered > 0 || this.refusal !== "";
  }

  async commit() {
    if (!this.isTyped) return;
    if (this.input.value === this.stated && this.host.isAnswered()) return this.revert();
    this.isTyped = false;
    this.unanswered++;
    this.refusal = await this.host.ask({ do: "type", path: this.field.path, text: this.input.value });
    this.unanswered--;
    this.host.changed();
  }

  revert() {
    if (!this.isAhead) return;
    this.isTyped = false;
    this.refusal = "";
    this.host.changed();
  }

  /** @param {Field} field @param {unknown} value */
  show(field, value) {
    const { input } = this;
    this.describe(field);
    this.stated = shownAs(value, field.unit === "λ");
    if (!this.isAhead && (this.host.isAnswered() || !input.isConnected) && input.value !== this.stated)
      input.value = this.stated;
    input.placeholder = field.hint ?? "";
    setText(this.suffix, /\p{L}/u.test(input.value) ? "" : (field.unit ?? ""));
  }
}

/** @extends {Control<HTMLSelectElement>} */
export class ListControl extends Control {
  /** @type {unknown[]} */
  values = [];
  listed = "";
  /** The place that was last chosen for the user, who may have the list open and be moving through it. */
  place = -1;

  /** @param {Field} field @param {Page} host */
  constructor(field, host) {
    super(field, host, document.createElement("select"));
    this.input.addEventListener("change", () => {
      const { path, does } = this.field;
      this.place = -1;
      const value = this.values[this.input.selectedIndex];
      host.act(does ? { do: does, path, value } : edit([{ path, value }]));
    });
  }

  /** A value that the list does not have is shown, and kept. @param {Field} field */
  show(field) {
    const { input } = this;
    const { options = [], chosen } = field;
    this.describe(field);
    if (!this.host.isAnswered() && input.length) return;
    const place = options.findIndex(({ value }) => JSON.stringify(value) === JSON.stringify(chosen));
    const labels = [...options.map(({ label }) => label), ...(place < 0 ? [String(chosen)] : [])];
    if (JSON.stringify(labels) !== this.listed) {
      this.place = -1;
      input.replaceChildren(
        ...labels.map((textContent, i) => make("option", { textContent, disabled: i === options.length })),
      );
    }
    this.listed = JSON.stringify(labels);
    this.values = options.map(({ value }) => value);
    const wanted = place < 0 ? options.length : place;
    if (this.place !== wanted) input.selectedIndex = this.place = wanted;
  }
}

/**
 * So that it means the same when it is typed again: there, one unit holds for every number that has none.
 * @param {unknown} value @param {boolean} isLength
 */
function shownAs(value, isLength) {
  if (value === undefined) return "";
  const items = listOf(value);
  if (items.some(item => typeof item === "object")) return JSON.stringify(value);
  const isMixed = isLength && items.some(item => typeof item === "string");
  return items.map(item => (isMixed && typeof item === "number" ? `${item} wl` : item)).join(", ");
}
