// A control for each kind of key. None is overwritten while it holds something that the server has not.

import { add, addButton, make } from "../../../report/templates/dom.js";
import { setText } from "../parts.js";
import { isTable, listOf } from "../tables.js";
import { explain } from "./help.js";
import { dotted } from "./paths.js";

/** @import { Field, Option, Page } from "../types.js" */
/** @import { Sight } from "./sight.js" */

const OTHER = Symbol("a value that is typed");
let controlCount = 0;

/** @template {HTMLInputElement | HTMLSelectElement} Input */
export class Control {
  root = make("div");
  label = add(this.root, "label", { htmlFor: `control-${++controlCount}` });
  box = add(this.root, "div", { className: "box" });

  /** @param {Field} field @param {Page} page @param {Sight} sight @param {Input} input */
  constructor(field, page, sight, input) {
    this.field = field;
    this.page = page;
    this.sight = sight;
    this.input = this.box.appendChild(Object.assign(input, { id: this.label.htmlFor }));
  }

  /** @param {Field} field */
  describe(field) {
    const { key, path, title } = (this.field = field);
    this.root.className = key.isWide ? "field wide" : "field";
    Object.assign(this.input, { ariaLabel: title, name: field.action ? "" : dotted(path) });
    setText(this.label, key.label);
    explain(this.root, key, this.input);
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

  /** @param {Field} field @param {Page} page @param {Sight} sight */
  constructor(field, page, sight) {
    super(field, page, sight, make("input", { spellcheck: false, autocomplete: "off" }));
    this.input.addEventListener("input", () => {
      this.isTyped = true;
      page.changed();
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
    if (this.input.value === this.stated && this.page.isAnswered()) return this.revert();
    if (!this.input.value.trim()) this.sight.reveal(this.field.path); // so that a value can be typed again
    this.isTyped = false;
    this.unanswered++;
    this.refusal = await this.page.ask({ do: "type", path: this.field.path, text: this.input.value });
    this.unanswered--;
    this.page.changed();
  }

  revert() {
    if (!this.isAhead) return;
    this.isTyped = false;
    this.refusal = "";
    this.page.changed();
  }

  /** @param {Field} field */
  show(field) {
    const { input } = this;
    const { key, value } = field;
    this.describe(field);
    this.stated = shownAs(value, Boolean(key.isLength));
    if (!this.isAhead && (this.page.isAnswered() || !input.isConnected) && input.value !== this.stated)
      input.value = this.stated;
    input.placeholder = key.default || (key.hint ?? "");
    setText(this.suffix, /\p{L}/u.test(input.value) ? "" : (key.unit ?? ""));
  }
}

export class FileControl extends TextControl {
  button = addButton(this.box, { textContent: "Choose…" }, () => {
    const { path, key } = this.field;
    this.page.upload({ do: "bring-in", path }, key.upload?.kind ?? "", Boolean(key.upload?.isMultiple));
  });

  /** @override @param {Field} field */
  show(field) {
    super.show(field);
    this.button.ariaLabel = `Choose ${field.title}`;
  }
}

/** For what no description fits, which can thus be seen, mended or removed. */
export class StrayControl extends TextControl {
  button = addButton(this.box, { textContent: "✕" }, () => this.page.act({ do: "remove", path: this.field.path }));

  /** @override @param {Field} field */
  show(field) {
    super.show(field);
    this.button.ariaLabel = `Remove ${field.title}`;
  }
}

/** @extends {Control<HTMLSelectElement>} */
export class ListControl extends Control {
  /** @type {Option[]} */
  options = [];
  /** The place that was last chosen for the user, who may have the list open and be moving through it. */
  place = -1;
  wantsOther = false;

  /** @param {Field} field @param {Page} page @param {Sight} sight */
  constructor(field, page, sight) {
    super(field, page, sight, document.createElement("select"));
    this.input.addEventListener("change", () => {
      const { path, action } = this.field;
      const { value } = this.options[this.input.selectedIndex];
      this.place = -1;
      this.wantsOther = value === OTHER;
      if (this.wantsOther) return page.changed();
      sight.forget(action ? path : path.slice(0, -1));
      page.act({ ...(action ?? { do: "set" }), path, value });
    });
  }

  /** Whether its value is one to type. */
  get isOther() {
    const { key, value } = this.field;
    const isListed = value === undefined || key.options?.some(option => option.value === value);
    return Boolean(key.other) && (this.wantsOther || !isListed);
  }

  /** @param {Field} field */
  show(field) {
    const { input } = this;
    if (JSON.stringify(field.value) !== JSON.stringify(this.field.value)) this.wantsOther = false;
    this.describe(field);
    if (!this.page.isAnswered() && input.length) return;
    const options = optionsOf(field);
    const chosen = this.isOther ? OTHER : (field.value ?? null);
    // A value that the list does not have is shown, and kept.
    const isStray = !options.some(({ value }) => value === chosen);
    if (isStray) options.push({ label: chosen === null ? "choose…" : shownAs(chosen, false), value: chosen });
    if (options.map(({ label }) => label).join("\n") !== this.options.map(({ label }) => label).join("\n")) {
      this.place = -1;
      input.replaceChildren(...options.map(({ label }) => make("option", { textContent: label })));
    }
    input.options[options.length - 1].disabled = isStray;
    input.classList.toggle("unstated", chosen === null);
    this.options = options;
    const wanted = options.findIndex(({ value }) => value === chosen);
    if (this.place !== wanted) input.selectedIndex = this.place = wanted;
  }
}

/** To choose the default leaves the key out. @param {Field} field @returns {Option[]} */
function optionsOf({ key, value, action }) {
  const options = key.options ?? [];
  const usual = options.find(option => option.label === key.default && option.value !== value);
  const unstated = usual || action ? [] : [{ label: "not stated", value: null }];
  return [
    ...unstated,
    ...options.map(option => (option === usual ? { ...option, value: null } : option)),
    ...(key.other ? [{ label: key.other, value: OTHER }] : []),
  ];
}

/**
 * So that it means the same when it is typed again: there, one unit holds for every number that has none.
 * @param {unknown} value @param {boolean} isLength
 */
function shownAs(value, isLength) {
  if (value === undefined) return "";
  if (isTable(value)) {
    const pairs = Object.entries(value);
    return pairs.some(([, item]) => isTable(item))
      ? JSON.stringify(value)
      : pairs.map(pair => pair.join("=")).join(",");
  }
  const items = listOf(value).flat();
  const isPlain = (/** @type {unknown} */ item) => typeof item !== "object" && !/[,;]/.test(String(item));
  if (Array.isArray(value) && !(items.length && items.every(isPlain))) return JSON.stringify(value);
  const isMixed =
    isLength && items.some(item => typeof item === "string") && items.some(item => item && typeof item === "number");
  const row = (/** @type {unknown} */ numbers) =>
    listOf(numbers)
      .map(item => (isMixed && typeof item === "number" ? `${item} wl` : item))
      .join(", ");
  const rows = listOf(value);
  return rows.some(Array.isArray) ? rows.map(row).join("; ") + (rows.length > 1 ? "" : ";") : row(value);
}
