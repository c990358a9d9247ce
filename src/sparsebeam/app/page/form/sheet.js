// Lays the keys out: a section for each top-level table, and a card for each table within one.

import { MOST_REGIONS, demandsOf, isTable, valueAt } from "../tables.js";
import { Buttons } from "./buttons.js";
import { Fields } from "./fields.js";
import { explain } from "./help.js";
import { PATTERNS, demandsIn, dotted, holdsTables, inWords } from "./paths.js";

/** @import { Group, Guide, Key, Page, Path, Table } from "../types.js" */
/** @import { Pieces } from "./pieces.js" */
/** @import { Sight } from "./sight.js" */

/** @type {Key} */
const JOB = {
  name: "",
  label: "Job",
  meaning: "What holds for the whole specification",
  default: "",
  group: "",
  kind: "table",
  isRequired: true,
};

/** @param {string} text */
const capitalised = text => text[0].toUpperCase() + text.slice(1);

/** With the default and the options that it has in its table. @param {Key} key @param {Guide} guide @returns {Key} */
const guided = (key, { defaults, offered }) => ({
  ...key,
  default: defaults?.[key.name] ?? key.default,
  options: key.options?.filter(({ value }) => offered?.[key.name]?.includes(value) ?? true),
});

export class Sheet {
  /** The last that could be read. @type {Table} */
  tables = {};
  /** @type {Record<string, Guide>} */
  guides = {};
  /** That of the pattern on screen. @type {Path} */
  root = [];

  /** @param {Page} page @param {Key[]} keys of the top level @param {Pieces} pieces @param {Sight} sight */
  constructor(page, keys, pieces, sight) {
    this.page = page;
    this.keys = keys;
    this.pieces = pieces;
    this.sight = sight;
    this.fields = new Fields(page, keys, pieces, sight);
    this.buttons = new Buttons(page, keys, pieces, sight);
    this.demands = demandsIn(keys).map(({ name }) => name);
  }

  sections() {
    const { step, pattern } = this.page.client.state;
    if (step?.tables) [this.tables, this.guides] = [step.tables, step.guides];
    this.root = demandsOf(this.tables, pattern).root;
    const tables = this.keys.filter(key => holdsTables(key) && key.name !== PATTERNS);
    // The patterns come before the demands, which are those of one of them.
    const first = tables.findIndex(({ name }) => this.demands.includes(name));
    tables.splice(first, 0, ...this.keys.filter(({ name }) => name === PATTERNS));
    const sections = tables.flatMap(key => {
      const isOfPattern = this.root.length > 0 && this.demands.includes(key.name);
      const paths = [...(isOfPattern ? [[...this.root, key.name]] : [])];
      if (!isOfPattern || key.name in this.tables) paths.push([key.name]);
      return paths.map(path => this.holderOf(key, path, "section"));
    });
    return [this.table({ ...JOB, keys: this.keys }, [], "section"), ...sections];
  }

  /** @param {Key} key @param {Path} path @param {"section" | "card"} look @returns {HTMLElement} */
  holderOf(key, path, look) {
    const value = valueAt(this.tables, path);
    const hasItsForm = key.kind === "tables" ? Array.isArray(value) : isTable(value) || Boolean(key.mainKey);
    if (value !== undefined && !hasItsForm) {
      const stray = this.pieces.holder("fields", path, [this.fields.stray(path, value)]);
      return this.block(key, path, look, [], [stray]);
    }
    return key.kind === "tables" ? this.list(key, path, look) : this.table(key, path, look);
  }

  /** @param {Key} key @param {Path} path @param {"section" | "card"} look */
  list(key, path, look) {
    const count = valueAt(this.tables, path)?.length ?? 0;
    const isSought = !count && this.sight.under(path).some(rest => rest.length > 1);
    const cards = Array.from({ length: isSought ? 1 : Math.min(count, MOST_REGIONS) }, (_, place) => {
      const label = capitalised(inWords([key.name, place], this.keys));
      return this.holderOf({ ...key, kind: "table", label }, [...path, place], "card");
    });
    if (count > MOST_REGIONS) cards.push(this.pieces.text("note", path, "The others are in the text."));
    const words = inWords(path, this.keys);
    const adder = this.buttons.adder(path, `Add ${/^[aeiou]/.test(words) ? "an" : "a"} ${words}`);
    return this.block(key, path, look === "card" ? "row" : look, [adder], cards);
  }

  /** @param {Key} key @param {Path} path @param {"section" | "card"} look */
  table(key, path, look) {
    const value = valueAt(this.tables, path);
    const isAlways = key.isRequired || Boolean(key.mainKey);
    const ending = isAlways ? [] : [this.buttons.presence(path, value !== undefined)];
    if (value === undefined && !isAlways && !this.sight.under(path).some(rest => rest.length))
      return this.block(key, path, look === "card" ? "row" : look, ending, []);
    const table = isTable(value) ? value : key.mainKey && value !== undefined ? { [key.mainKey]: value } : {};
    const choice = this.fields.alternatives(key, path, this.guides[dotted(path)]?.chosen);
    const groups = this.groupsOf(key, path, table, look);
    const strays = Object.keys(table)
      .filter(name => !key.keys?.some(one => one.name === name))
      .map(name => this.fields.stray([...path, name], table[name]));
    if (look === "card")
      return this.card(key, path, groups, strays, [...choice, ...this.buttons.chooser(path, this.root)], ending);
    const body = groups.flatMap(({ name, parts, restCount }, i) => {
      const own = [...(i ? [] : [...strays, ...choice]), ...parts];
      const fields = own.length ? [this.pieces.holder("fields", [...path, "#", name], own)] : [];
      return name ? [this.buttons.toggle(path, name, restCount, own.length > 0), ...fields] : fields;
    });
    const restCount = groups.find(({ name }) => !name)?.restCount ?? 0;
    return this.block(
      key,
      path,
      look,
      [...(restCount ? [this.buttons.toggle(path, "", restCount, true)] : []), ...ending],
      body,
    );
  }

  /**
   * One button opens all its groups.
   * @param {Key} key @param {Path} path @param {Group[]} groups
   * @param {HTMLElement[]} strays @param {HTMLElement[]} choices @param {HTMLElement[]} ending
   */
  card(key, path, groups, strays, choices, ending) {
    const restCount = groups.reduce((sum, group) => sum + group.restCount, 0);
    const isOpen = this.sight.isOpen(path, "");
    const parts = groups.flatMap(({ name, parts }) => [
      ...(isOpen && name ? [this.pieces.text("caption wide", [...path, name], name)] : []),
      ...parts,
    ]);
    const toggle = restCount ? [this.buttons.toggle(path, "", restCount, true)] : [];
    const fields = this.pieces.holder("fields", path, [...parts, ...strays]);
    const card = this.block(key, path, "card", [...choices, ...toggle, ...ending], [fields]);
    const isChosen = [this.page.selected?.path, this.root].some(one => one && dotted(one) === dotted(path));
    card.classList.toggle("chosen", isChosen);
    return card;
  }

  /**
   * @param {Key} key @param {Path} path @param {Table} table @param {"section" | "card"} look @returns {Group[]}
   */
  groupsOf(key, path, table, look) {
    const guide = this.guides[dotted(path)] ?? { usual: [] };
    const hasSections = !path.length || key.name === PATTERNS;
    const keys = (key.keys ?? []).filter(one => !(hasSections && holdsTables(one)));
    const isInSight = (/** @type {Key} */ { name, isRequired }) =>
      name in table || isRequired || guide.usual.includes(name) || this.sight.under([...path, name]).length > 0;
    return [...new Set(keys.map(one => one.group))].map(name => {
      const own = keys.filter(one => one.group === name);
      const isOpen = this.sight.isOpen(path, look === "card" ? "" : name);
      const parts = (isOpen ? own : own.filter(isInSight)).flatMap(one =>
        holdsTables(one)
          ? [this.holderOf(one, [...path, one.name], "card")]
          : this.fields.of(guided(one, guide), [...path, one.name], table[one.name]),
      );
      return { name, parts, restCount: own.filter(one => !isInSight(one)).length };
    });
  }

  /**
   * A heading with its `tools`, over the `body`.
   * @param {Key} key @param {Path} path @param {"section" | "card" | "row"} look
   * @param {HTMLElement[]} tools @param {HTMLElement[]} body
   */
  block(key, path, look, tools, body) {
    const isOfPattern = look === "section" && path.length > 1;
    const owner = isOfPattern ? ` of ${valueAt(this.tables, this.root)?.name ?? inWords(this.root, this.keys)}` : "";
    const label = (this.guides[dotted(path)]?.title ?? key.label) + owner;
    const title = this.pieces.text("title", path, label, look === "section" ? "h2" : "b");
    const folder = look === "section" && body.length ? [this.buttons.folder(path, label)] : [];
    const head = this.pieces.holder("head", path, [...folder, title, ...tools]);
    const block = this.pieces.holder("block", path, [head, ...body]);
    Object.assign(block, { className: `block ${look}${body.length ? "" : " empty"}`, role: "group", ariaLabel: label });
    block.classList.toggle("folded", folder.length > 0 && this.sight.isFolded(path));
    explain(head, key);
    title.tabIndex = -1;
    this.pieces.anchor(path, { after: head, input: tools.find(tool => tool.matches("[value=add]")) ?? title });
    return block;
  }
}
