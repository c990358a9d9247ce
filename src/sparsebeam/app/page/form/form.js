// The form, generated from the description of the keys. It keeps the user's place, and shows a mistake at its key.

import { buttonOf, byId } from "../parts.js";
import { demandsOf } from "../tables.js";
import { showPattern } from "./buttons.js";
import { Control, TextControl } from "./controls.js";
import { Finder } from "./finder.js";
import { Help } from "./help.js";
import { PATTERNS, dotted } from "./paths.js";
import { Pieces } from "./pieces.js";
import { Sheet } from "./sheet.js";
import { Sight } from "./sight.js";

/** @import { Mistake, Page, Path, Step } from "../types.js" */

export class Form {
  root = byId("form");
  help = new Help(this.root);
  pieces = new Pieces();
  sight = new Sight();
  /** The key that is to take the focus. @type {Path | null} */
  goal = null;
  /** What was on screen last. */
  last = { work: -1, entryCount: 0, mistake: "", selected: "" };

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    this.sheet = new Sheet(page, JSON.parse(byId("keys").textContent ?? ""), this.pieces, this.sight);
    this.finder = new Finder(this.sheet, path => this.goTo(path));
    buttonOf("to-mistake").addEventListener("click", () => this.goToMistake());
  }

  get textControls() {
    return this.pieces.controls.filter(control => control instanceof TextControl);
  }

  /** Whether a field holds something that the specification does not. */
  get isAhead() {
    return this.textControls.some(control => control.isAhead);
  }

  /** @returns {boolean} whether any field held something that the server had refused */
  undo() {
    const refused = this.textControls.filter(control => control.refusal);
    for (const control of refused) control.revert();
    return refused.length > 0;
  }

  /** @param {Path} path */
  async goTo(path) {
    const { root } = this.sheet;
    const isElsewhere = root.length > 0 && path[0] === PATTERNS && path.length > 2 && path[1] !== root[1];
    if (isElsewhere) await showPattern(this.page, path);
    this.sight.unfold(path);
    this.sight.reveal(path);
    this.goal = path;
    this.page.changed();
  }

  goToMistake() {
    const { step } = this.page.client.state;
    const { path = [] } = step?.next ?? step?.mistake ?? {};
    if (this.pieces.anchorFor(path)) this.goTo(path);
    else byId("text-mistake").click();
  }

  show() {
    const { step } = this.page.client.state;
    if (!step || this.page.view === "start") return;
    const mistake = step.next ?? step.mistake;
    const focused = this.root.contains(document.activeElement) ? document.activeElement : null;
    const blocks = [...this.root.querySelectorAll(".block")].filter(block => block.contains(focused));
    this.forget(step);
    if (mistake?.path.length) this.sight.reveal(mistake.path);
    if (mistake && mistake.text !== this.last.mistake) this.sight.unfold(mistake.path);
    this.sight.inUse = this.pieces.controls
      .filter(control => control.input === focused || (control instanceof TextControl && control.isAhead))
      .map(({ field }) => field.path);
    this.pieces.begin();
    this.pieces.children.set(this.root, this.sheet.sections());
    const notes = this.notes(mistake, Boolean(step.next));
    this.pieces.finish(notes);
    this.root.inert = !step.tables;
    buttonOf("to-mistake").hidden = !(mistake?.path.length || mistake?.line) || !this.page.isAnswered();
    if (focused && !focused.isConnected) focusIn(blocks.findLast(block => block.isConnected));
    this.bringIntoSight(mistake, focused ? undefined : notes.find(note => note.isMistake)?.line);
  }

  /** Other work owes nothing to these fields, nor a region to those of the one whose number it has taken. @param {Step} step */
  forget(step) {
    const { state } = this.page.client;
    const entryCount = demandsOf(step.tables ?? {}, state.pattern).regions.length;
    const isOtherWork = state.workNumber !== this.last.work;
    for (const [id, piece] of this.pieces.now) {
      const isOfEntry = piece instanceof Control && typeof piece.field.path.at(-2) === "number";
      const isStale = isOfEntry && entryCount < this.last.entryCount && piece.input !== document.activeElement;
      if (isOtherWork || isStale) this.pieces.now.delete(id);
    }
    if (isOtherWork) this.sight.drop([]);
    Object.assign(this.last, { work: state.workNumber, entryCount });
  }

  /** Each field's refusal, and the mistake. @param {Mistake | null} mistake @param {boolean} isNext */
  notes(mistake, isNext) {
    const refusals = this.textControls
      .filter(control => control.refusal)
      .map(({ root, input, refusal }) => ({ after: root, input, text: refusal, isMistake: false }));
    const anchor = mistake && this.pieces.anchorFor(mistake.path);
    const all = [...refusals, ...(anchor ? [{ ...anchor, text: mistake.text, isMistake: true }] : [])];
    for (const { input } of this.pieces.controls) {
      const place = all.findIndex(note => note.input === input);
      input.ariaInvalid = place < 0 || (isNext && all[place].isMistake) ? null : "true";
      input.setAttribute("aria-describedby", place < 0 ? "" : `form-note-${place}`);
    }
    return all.map(({ after, text, isMistake }, place) => {
      const line = this.pieces.text(`${isNext && isMistake ? "next" : "mistake"} wide`, [place], text);
      line.id = `form-note-${place}`;
      return { after, line, isMistake };
    });
  }

  /**
   * The key that is sought, or else what was newly selected, or else a new mistake.
   * @param {Mistake | null} mistake @param {HTMLElement} [line] its own, unless the user is at work in the form
   */
  bringIntoSight(mistake, line) {
    const selected = this.page.selected?.path ?? [];
    const scrolls = this.root.scrollHeight > this.root.clientHeight;
    if (this.goal) {
      const { input } = this.pieces.anchorFor(this.goal) ?? {};
      this.goal = null;
      input?.scrollIntoView({ block: "center" });
      input?.focus();
      if (input instanceof HTMLInputElement) input.select();
    } else if (scrolls && dotted(selected) !== this.last.selected) {
      this.pieces.anchorFor(selected)?.after.parentElement?.scrollIntoView({ block: "nearest" });
    } else if (scrolls && mistake?.text !== this.last.mistake) line?.scrollIntoView({ block: "nearest" });
    Object.assign(this.last, { mistake: mistake?.text ?? "", selected: dotted(selected) });
  }
}

/** On its button that adds, or else on its heading. @param {Element} [block] */
function focusIn(block) {
  const [adder, title] = ["[value=add]", ".title"].map(one => block?.querySelector(`:scope > .head > ${one}`));
  const target = adder ?? title;
  if (target instanceof HTMLElement) target.focus();
}
