// The fields of one key of a sweep: which key, and its values as a list, a range or some of its options.

import { add, make } from "../../../report/templates/dom.js";
import { setText } from "../parts.js";
import { addField, addTick, setOptions } from "./fields.js";

/** @import { AskedKey, Variable } from "./types.js" */

const FIRST_POINTS = "5";
const WAYS = [
  ["list", "List"],
  ["range", "Range"],
];

export class KeyFields {
  root = make("div", { className: "fields", role: "group" });
  /** @type {Variable[]} */
  variables = [];
  /** @type {Map<string | boolean, HTMLInputElement>} */
  ticks = new Map();

  /** @param {string} caption */
  constructor(caption) {
    this.root.ariaLabel = caption;
    this.key = addField(this.root, "select", "key", caption).control;
    this.way = addField(this.root, "select", "way", "Over a");
    this.numbers = {
      values: addField(this.root, "input", "values", "Values"),
      from: addField(this.root, "input", "from", "From"),
      to: addField(this.root, "input", "to", "To"),
      points: addField(this.root, "input", "points", "Points"),
    };
    this.choices = add(this.root, "div", { className: "choices", role: "group", ariaLabel: "Choices" });
    add(this.choices, "span", { textContent: "Choices", ariaHidden: "true" });
    this.tickRow = add(this.choices, "div");
    this.key.ariaLabel = caption;
    this.way.control.ariaLabel = "List or range";
    this.numbers.points.control.value = FIRST_POINTS;
    setOptions(this.way.control, WAYS);
    this.root.addEventListener("change", () => this.show(this.variables));
  }

  get variable() {
    return this.variables.find(({ key }) => key === this.key.value);
  }

  /** The names of the fields of numbers that are in use. @returns {("values" | "from" | "to" | "points")[]} */
  get inUse() {
    if (this.variable?.options.length) return [];
    return this.way.control.value === "range" ? ["from", "to", "points"] : ["values"];
  }

  /** @returns {AskedKey} */
  get asked() {
    const chosen = [...this.ticks].filter(([, tick]) => tick.checked).map(([option]) => option);
    const typed = Object.fromEntries(this.inUse.map(name => [name, this.numbers[name].control.value]));
    return { key: this.key.value, ...(this.inUse.length ? typed : { chosen }) };
  }

  /** @param {AskedKey} asked */
  take({ key, values = "", chosen = [] }) {
    this.key.value = key;
    this.way.control.value = "list";
    this.show(this.variables);
    if (this.inUse.length) this.numbers.values.control.value = values;
    for (const [option, tick] of this.ticks) tick.checked = chosen.includes(option);
  }

  /** @param {unknown} name of a field, as a mistake has it */
  control(name) {
    const field = Object.entries(this.numbers).find(([own]) => own === name)?.[1];
    return field?.control ?? (name === "chosen" ? this.tickRow.querySelector("input") : this.key);
  }

  /** A key that is gone from the specification stays chosen, so that no other is swept in its place. @param {Variable[]} variables */
  show(variables) {
    const chosen = this.variable;
    const isGone = chosen && !variables.some(({ key }) => key === chosen.key);
    this.variables = isGone ? [...variables, { ...chosen, group: "No longer stated" }] : variables;
    const options = this.variables.map(({ key, label, group }) => [key, label, group]);
    setOptions(this.key, [["", "Choose a key…"], ...options]);
    const { variable, inUse } = this;
    for (const [name, { root, unit }] of Object.entries(this.numbers)) {
      root.hidden = !inUse.some(own => own === name);
      setText(unit, name === "points" ? "" : (variable?.unit.replace("wavelengths", "λ") ?? ""));
    }
    const now = variable?.stated ? `now ${variable.stated}` : "";
    this.numbers.values.control.placeholder = now ? `with commas between; ${now}` : "with commas between";
    this.numbers.from.control.placeholder = now;
    this.way.root.hidden = !inUse.length;
    this.choices.hidden = inUse.length > 0;
    this.showTicks(variable?.options ?? []);
  }

  /** @param {(string | boolean)[]} options */
  showTicks(options) {
    if (String(options) === String([...this.ticks.keys()])) return;
    this.tickRow.replaceChildren();
    this.ticks = new Map(options.map(option => [option, addTick(this.tickRow, String(option))]));
  }
}
