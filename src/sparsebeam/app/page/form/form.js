// The short form. Its parts last from one state to the next, so that the focus and what is being typed do too.

import { add, addButton, arrange, make } from "../../../report/templates/dom.js";
import { byId, setText } from "../parts.js";
import { MOST_REGIONS, demandsOf, edit, valueAt } from "../tables.js";
import { ListControl, TextControl } from "./controls.js";
import { beamFields, boardFields, elementFields, jobFields, patternFields, regionFields } from "./sections.js";

/** @import { Choices, Demands, Field, Mistake, Page, Path, Region, Subject, Table } from "../types.js" */

/** @param {Path} path */
const keyOf = path => JSON.stringify(path);

export class Form {
  /** Those of the state on screen, and those of the one before. @type {Map<string, any>[]} */
  parts = [new Map(), new Map()];
  /** The last that could be read. @type {Table} */
  tables = {};
  name = "";
  regionCount = 0;
  shownMistake = "";

  root = byId("form");
  /** @type {Choices} */
  choices = JSON.parse(byId("choices").textContent ?? "");

  /** @param {Page} host */
  constructor(host) {
    this.host = host;
  }

  get controls() {
    return [...this.parts[0].values()].filter(part => part instanceof TextControl || part instanceof ListControl);
  }

  /** @returns {boolean} whether any field held something that the server had refused */
  undo() {
    const refused = this.controls.filter(control => control instanceof TextControl).filter(control => control.refusal);
    for (const control of refused) control.revert();
    return refused.length > 0;
  }

  /** Whether a field holds something that the specification does not. */
  get isAhead() {
    return this.controls.some(control => control instanceof TextControl && control.isAhead);
  }

  show() {
    const { client, selected, view } = this.host;
    const { step, pattern: place } = client.state;
    if (!step || view === "start") return;
    const { mistake } = step;
    const { choices } = this;
    const tables = (this.tables = step.tables ?? this.tables);
    const demands = demandsOf(tables, place);
    const focused = this.root.contains(document.activeElement) ? document.activeElement : null;
    const focusedSection = focused?.closest("fieldset");
    this.forget(step.name, demands.regions.length);
    this.parts = [new Map(), this.parts[0]];
    const isShown = (/** @type {Path} */ path) => this.parts[1].has(`text ${keyOf(path)}`);
    const side = "transmit" in tables ? ", receive side" : "";
    const regions = demands.regions.slice(0, MOST_REGIONS);
    /** @type {[string, string, HTMLElement[]][]} */
    const sections = [
      ["Job", "", this.fields(jobFields(tables, choices))],
      [
        "Regions",
        "",
        [
          ...this.fields(patternFields(tables, demands)),
          ...regions.map(region => this.card(region, isShown, selected)),
          ...this.endOfRegions(demands),
        ],
      ],
      ["Beam and gain", "", this.fields(beamFields(tables, demands, isShown))],
      ["Board", side, [...this.fields(boardFields(tables, choices, step)), this.uploader("sites", "Table of sites…")]],
      [
        "Elements",
        side,
        [...this.fields(elementFields(tables, choices, step)), this.uploader("element", "Pattern files…")],
      ],
    ];
    const notes = this.notes(mistake);
    const withNotes = (/** @type {HTMLElement} */ part) => [
      part,
      ...notes.filter(({ at }) => part.contains(at)).map(({ note }) => note),
    ];
    const groups = sections.map(([title, more, parts]) => {
      const group = this.part(title, () => make("fieldset"));
      const legend = this.part(`${title} legend`, () => make("legend"));
      setText(legend, title + more);
      arrange(group, [legend, ...parts.flatMap(withNotes)]);
      return group;
    });
    arrange(this.root, groups);
    this.root.inert = !step.tables;
    if (focused && !focused.isConnected) [...(focusedSection?.querySelectorAll("button") ?? [])].at(-1)?.focus();
    // A new mistake is brought into sight, unless that would take the user's own place out of it.
    const column = this.root.parentElement;
    if (
      mistake &&
      mistake.text !== this.shownMistake &&
      !focused &&
      column &&
      column.scrollHeight > column.clientHeight
    ) {
      notes.at(-1)?.note.scrollIntoView({ block: "nearest" });
    }
    this.shownMistake = mistake?.text ?? "";
  }

  /**
   * Other work owes nothing to these fields, nor a region to those of the one whose number it has taken.
   * @param {string} name @param {number} regionCount
   */
  forget(name, regionCount) {
    for (const [key, part] of this.parts[0]) {
      const isOfRegion = part instanceof TextControl && typeof part.field.path.at(-2) === "number";
      const isInUse = isOfRegion && part.input === document.activeElement;
      if (name !== this.name || (regionCount < this.regionCount && isOfRegion && !isInUse)) this.parts[0].delete(key);
    }
    this.name = name;
    this.regionCount = regionCount;
  }

  /** @template Part @param {string} key @param {() => Part} create @returns {Part} */
  part(key, create) {
    const part = this.parts[1].get(key) ?? create();
    this.parts[0].set(key, part);
    return part;
  }

  /** @param {Field[]} fields */
  fields(fields) {
    return fields.map(field => {
      const control = field.options
        ? this.part(`list ${keyOf(field.path)}`, () => new ListControl(field, this.host))
        : this.part(`text ${keyOf(field.path)}`, () => new TextControl(field, this.host));
      control.show(field, valueAt(this.tables, field.path));
      return control.root;
    });
  }

  /** @param {string} action @param {string} textContent */
  uploader(action, textContent) {
    return this.part(textContent, () => {
      const row = make("div", { className: "wide row" });
      addButton(row, { textContent }, () => this.host.upload({ do: action }, action, action !== "sites"));
      return row;
    });
  }

  /** @param {Region} region @param {(path: Path) => boolean} isShown @param {Subject | null} selected */
  card(region, isShown, selected) {
    const { name, path } = region;
    const { coordinates, fields } = regionFields(this.tables, this.choices, region, isShown);
    const card = this.part(`card ${keyOf(path)}`, () => make("div", { className: "region" }));
    const head = this.part(`head ${keyOf(path)}`, () => {
      const head = make("div", { className: "head" });
      add(head, "b", { textContent: name });
      // The second press of a double click would delete the region that has moved up under the pointer.
      const remove = (/** @type {MouseEvent} */ event) =>
        event.detail < 2 && this.host.act(edit([{ path, value: null }]));
      addButton(head, { textContent: "✕", ariaLabel: `Delete ${name}`, title: `Delete ${name}` }, remove);
      return head;
    });
    arrange(head, [
      head.children[0],
      ...this.fields(coordinates ? [coordinates] : []),
      head.children[head.children.length - 1],
    ]);
    arrange(card, [head, ...this.fields(fields)]);
    card.classList.toggle("chosen", keyOf(path) === keyOf(selected?.path ?? []));
    return card;
  }

  /** @param {Demands} demands */
  endOfRegions({ root, regions }) {
    const row = this.part(`adding ${keyOf(root)}`, () => {
      const row = make("div", { className: "wide row" });
      for (const kind of ["mask", "null"])
        addButton(row, { textContent: `Add a ${kind}` }, () => this.host.act({ do: "add", root, kind }));
      return row;
    });
    const rest = this.part("rest", () =>
      make("p", { className: "note wide", textContent: "The others are in the text." }),
    );
    return regions.length > MOST_REGIONS ? [rest, row] : [row];
  }

  /** Each field's refusal, and the mistake, with the inputs that they are about. @param {Mistake | null} mistake */
  notes(mistake) {
    const { controls } = this;
    const messages = controls.flatMap(control =>
      control instanceof TextControl && control.refusal ? [{ at: control.input, text: control.refusal }] : [],
    );
    const meant = mistake && controlFor(controls, mistake.path);
    const all = [...messages, ...(meant ? [{ at: meant.input, text: mistake.text }] : [])];
    for (const { input } of controls) input.ariaInvalid = all.some(({ at }) => at === input) ? "true" : null;
    return all.map(({ at, text }, i) => {
      const note = this.part(`note ${i}`, () => make("p", { className: "mistake wide" }));
      setText(note, text);
      return { at, note };
    });
  }
}

/** The one whose path shares the most with this one. @param {(TextControl | ListControl)[]} controls @param {Path} path */
function controlFor(controls, path) {
  const startsWith = (/** @type {Path} */ whole, /** @type {Path} */ start) =>
    start.every((key, i) => key === whole[i]);
  const holders = controls.filter(({ field }) => field.does !== "pattern" && startsWith(path, field.path));
  const nearest = holders.sort((a, b) => b.field.path.length - a.field.path.length)[0];
  return nearest ?? controls.find(({ field }) => path.length && startsWith(field.path, path));
}
