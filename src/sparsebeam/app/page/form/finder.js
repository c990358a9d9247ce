// The box that finds any key by its label, its name or its meaning.

import { add, make } from "../../../report/templates/dom.js";
import { byId } from "../parts.js";
import { valueAt } from "../tables.js";
import { PATTERNS, demandsIn, holdsTables } from "./paths.js";

/** @import { Key, Path } from "../types.js" */
/** @import { Sheet } from "./sheet.js" */

/** `trail` has the labels of the tables that hold it. @typedef {{ key: Key, path: Path, trail: string[] }} Found */

const MOST_FOUND = 30;
/** @type {Record<string, number>} */
const STEPS = { ArrowUp: -1, ArrowDown: 1 };

/** In either spelling of "polarisation". @param {string} text */
const plain = text =>
  text
    .toLowerCase()
    .replace(/[-_.\s]+/g, " ")
    .replaceAll("iz", "is")
    .trim();

export class Finder {
  input = /** @type {HTMLInputElement} */ (byId("find"));
  list = byId("found");
  /** @type {Found[]} */
  found = [];
  place = 0;

  /** @param {Sheet} sheet @param {(path: Path) => void} goTo */
  constructor(sheet, goTo) {
    this.sheet = sheet;
    this.goTo = goTo;
    this.input.addEventListener("input", () => this.search());
    this.input.addEventListener("focus", () => this.search());
    this.input.addEventListener("blur", () => this.setOpen(false));
    this.input.addEventListener("keydown", event => this.takeKey(event));
    this.list.addEventListener("mousedown", event => event.preventDefault()); // or the list would close before the click
  }

  /** @param {KeyboardEvent} event */
  takeKey(event) {
    if (event.key === "Escape") this.take(undefined);
    else if (!this.found.length || event.isComposing) return;
    else if (event.key === "Enter") this.take(this.found[this.place]);
    else if (STEPS[event.key]) this.mark((this.place + STEPS[event.key] + this.found.length) % this.found.length);
    else return;
    event.preventDefault();
  }

  /** @param {Found | undefined} found */
  take(found) {
    this.input.value = "";
    this.search();
    if (found) this.goTo(found.path);
  }

  search() {
    const query = plain(this.input.value);
    const { keys, root } = this.sheet;
    const demands = demandsIn(keys).map(({ name }) => name);
    const all = keys.flatMap(key => this.within(key, demands.includes(key.name) ? root : [], []));
    this.found = (query ? all : [])
      .map(entry => ({ entry, rank: this.rankOf(entry, query) }))
      .filter(({ rank }) => rank < Infinity)
      .sort((a, b) => a.rank - b.rank)
      .slice(0, MOST_FOUND)
      .map(({ entry }) => entry);
    this.list.replaceChildren(...this.found.map((entry, i) => this.optionOf(entry, i)));
    if (!this.found.length)
      add(this.list, "li", { role: "option", ariaDisabled: "true", textContent: "No setting has these words" });
    this.setOpen(query !== "");
    this.mark(0);
  }

  /** The key, and all under it. Of a list, those of its selected or first entry. @param {Key} key @param {Path} holder @param {string[]} trail @returns {Found[]} */
  within(key, holder, trail) {
    const path = [...holder, key.name];
    const selected = key.name === PATTERNS ? this.sheet.root : (this.sheet.page.selected?.path ?? []);
    const place = path.every((part, i) => part === selected[i]) ? selected[path.length] : undefined;
    const table = key.kind === "tables" ? [...path, place ?? 0] : path;
    const inner = (key.keys ?? []).filter(entry => key.name !== PATTERNS || !holdsTables(entry));
    return [{ key, path, trail }, ...inner.flatMap(entry => this.within(entry, table, [...trail, key.label]))];
  }

  /** Lower for a closer match, and then in a table that is stated. @param {Found} found @param {string} query */
  rankOf({ key, path, trail }, query) {
    const names = [key.label, key.name].map(plain);
    const inFull = [[...trail, key.label], path.filter(part => typeof part === "string")].map(entry =>
      plain(entry.join(" ")),
    );
    const hasAll = (/** @type {string[]} */ texts) => query.split(" ").every(word => texts.join(" ").includes(word));
    const options = [...(key.options ?? []), ...(key.alternatives?.options ?? [])].map(({ label }) => label);
    const tests = [
      [...names, ...inFull].includes(query),
      names.some(name => name.startsWith(query)),
      hasAll(names),
      hasAll([...names, ...inFull]),
      hasAll([...inFull, ...[key.meaning, key.group, ...options].map(plain)]),
    ];
    const isStated = path.length < 2 || valueAt(this.sheet.tables, path.slice(0, 1)) !== undefined;
    return tests.includes(true) ? 2 * tests.indexOf(true) + Number(!isStated) : Infinity;
  }

  /** @param {Found} found @param {number} place */
  optionOf(found, place) {
    const option = make("li", { role: "option", id: `found-${place}` });
    option.addEventListener("click", () => this.take(found));
    add(option, "b", { textContent: found.key.label });
    add(option, "small", { textContent: found.trail.join(" › ") });
    add(option, "span", { textContent: found.key.meaning });
    return option;
  }

  /** @param {boolean} isOpen */
  setOpen(isOpen) {
    this.list.hidden = !isOpen;
    this.input.ariaExpanded = String(isOpen);
  }

  /** @param {number} place */
  mark(place) {
    this.place = place;
    this.found.forEach((_, i) => (this.list.children[i].ariaSelected = String(i === place)));
    this.input.setAttribute("aria-activedescendant", this.found.length ? `found-${place}` : "");
    if (this.found.length) this.list.children[place].scrollIntoView({ block: "nearest" });
  }
}
