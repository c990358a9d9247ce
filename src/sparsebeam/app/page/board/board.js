// The Board tab: the drawing, its tools, and the readout of what is chosen on it.

import { isOfElement } from "../grips/hold.js";
import { buttonsIn, byId, listen, setText } from "../parts.js";
import { chartOf, isFromAbove, viewsOf } from "./chart.js";
import { Drawing, titleOf } from "./drawing.js";
import { offsetGrips, outlineGrips, reachGrips, zoneGrips } from "./figures.js";
import { faultOf, hintFor } from "./hints.js";
import { fixedGrips } from "./pieces.js";
import { isBare } from "./sides.js";
import { Stated } from "./stated.js";
import { SHEET, toolGrip } from "./tools.js";

/** @import { Action, Page, Path } from "../types.js" */
/** @import { BoardGrip, Sheet, Side, Verb } from "./types.js" */

/** @type {Record<string, Verb[]>} */
const KEYS = {
  delete: ["delete", "switch-off"],
  backspace: ["delete", "switch-off"],
  a: ["add-corner"],
  f: ["fix"],
  r: ["turn"],
};

export class Board {
  /** @type {Drawing | null} */
  drawing = null;
  /** @type {Side[]} */
  sides = [];
  sideName = "array";
  views = [[0, 1]];
  /** @type {BoardGrip[]} */
  grips = [];
  /** The label of a grip. */
  chosen = "";
  tool = "";
  /** All that the drawing was last made from. @type {unknown[]} */
  sources = [];

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    this.stated = new Stated(page);
    listen([...buttonsIn("board-outlines"), ...buttonsIn("board-adding")], tool => this.take(tool));
    listen(buttonsIn("board-sides"), sideName => {
      Object.assign(this, { sideName, chosen: "", tool: "" });
      page.changed();
    });
    listen(buttonsIn("board-deeds"), verb => this.carryOut([/** @type {Verb} */ (verb)]));
    byId("board").addEventListener("keydown", event => this.takeKey(event));
  }

  get isHeld() {
    return !!this.drawing?.held;
  }

  get isAhead() {
    const held = this.drawing?.held;
    return !!held && held.action !== held.sent;
  }

  /** @returns {Sheet} */
  get sheet() {
    const side = this.sides.find(({ name }) => name === this.sideName) ?? this.sides[0];
    const axes = this.views[this.drawing?.place ?? 0] ?? this.views[0];
    return { side, axes, ruler: this.stated.ruler(this.drawing?.perPixel) };
  }

  get chosenGrip() {
    return this.grips.find(({ label }) => label === this.chosen);
  }

  escape() {
    buttonsIn("board-tools")
      .find(({ value }) => value === this.tool)
      ?.focus();
    if (!this.drawing?.drag) this.chosen = "";
    this.tool = "";
    this.drawing?.release(false);
  }

  /** @param {string} tool */
  take(tool) {
    Object.assign(this, { tool: this.tool === tool ? "" : tool, chosen: "" });
    if (this.tool) this.drawing?.layer.seek(SHEET);
    this.page.changed();
  }

  /** @param {string} label */
  choose(label) {
    this.chosen = label;
    this.page.select(null); // so that Delete means one thing
  }

  /** @param {Action} action which may name the grip that has the `focus` after it */
  act({ focus, ...action }) {
    if (typeof focus === "string") {
      this.tool = "";
      this.drawing?.layer.seek(focus);
    }
    return this.stated.act(action);
  }

  /** The first of these that can be done with what is chosen. @param {Verb[]} verbs */
  carryOut(verbs, isReversed = false) {
    const grip = this.chosenGrip;
    const action = verbs.map(verb => grip?.deeds?.[verb]).find(Boolean)?.();
    if (grip && action) {
      this.drawing?.layer.seek(grip.label); // its button may go
      this.act(action.do === "turn" && isReversed ? { ...action, steps: -1 } : action);
    } else if (grip?.path?.at(-2) === "vertices" && verbs.includes("delete"))
      this.page.say("A polygon needs three corners.");
  }

  /** @param {KeyboardEvent} event */
  takeKey(event) {
    const { drawing } = this;
    const [key, grip] = [event.key.toLowerCase(), drawing?.layer.focused?.grip];
    if (!drawing || event.ctrlKey || event.metaKey || event.altKey || (drawing.drag && !drawing.drag.isOver)) return;
    if (KEYS[key] && grip?.subject) this.chosen = grip.subject.name;
    if (grip?.shape === "sheet" && ["enter", " "].includes(key)) {
      const middle = [drawing.frame.x, drawing.frame.y].map(([low, high]) => (low + high) / 2);
      this.act(grip.drag(middle, middle, "both"));
    } else if (KEYS[key] && this.chosenGrip) this.carryOut(KEYS[key], event.shiftKey);
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  show() {
    const { step, workNumber: work } = this.page.client.state;
    if (this.page.view !== "board" || !step) return;
    byId("board").hidden = !step.tables;
    byId("board-unread").hidden = !!step.tables;
    if (!step.tables) return;
    const { stated } = this;
    const held = this.drawing?.held;
    stated.follow(!!this.drawing?.drag && isOfElement(this.drawing.drag.grip));
    const { ahead, unanswered, picture, sites, isCurrent } = stated;
    const sources = [work, step.text, ahead, unanswered, picture, sites, isCurrent, held?.action, this.sideName];
    if (sources.some((source, i) => source !== this.sources[i])) this.draw(held?.action, work !== this.sources[0]);
    else this.drawing?.drawGrips();
    this.sources = sources;
    this.showTools();
    this.showReadout();
  }

  /** @param {Action | undefined} held @param {boolean} fits */
  draw(held, fits) {
    const { stated } = this;
    this.sides = stated.sides(held);
    this.views = viewsOf(this.sides);
    const { side, ruler } = this.sheet;
    const charts = this.views.map(axes => chartOf(this.sides, side, axes, ruler, stated.isCurrent));
    byId("board").classList.toggle("stale", !stated.isCurrent && !!side.pieces.length);
    const isFirst = !this.drawing;
    this.drawing ??= this.newDrawing(charts);
    this.drawing.snap = side.snap;
    this.drawing.update(charts, fits || isFirst);
  }

  /** @param {ReturnType<typeof chartOf>[]} charts */
  newDrawing(charts) {
    /** @type {Drawing} */
    const drawing = new Drawing(byId("board-drawing"), charts, {
      grips: () => (this.grips = this.gripsOf(this.sheet)),
      isSelected: subject => subject?.name === this.chosen,
      select: subject => this.choose(subject?.name ?? ""),
      act: action => this.act(action),
      changed: this.page.changed,
      words: () => {
        const label = drawing.held?.action?.focus ?? this.chosen;
        return this.grips.find(grip => grip.label === label)?.words() ?? "";
      },
    });
    drawing.stage.addEventListener("focusin", () => {
      const { grip } = drawing.layer.focused ?? {};
      if (grip) this.choose(grip.subject?.name ?? "");
    });
    drawing.overlay.addEventListener("pointerdown", () => this.choose(""));
    drawing.tabRow.addEventListener("click", this.page.changed);
    return drawing;
  }

  /** Of two at one place the earlier is taken, so a fixed position comes before its element. @param {Sheet} sheet */
  gripsOf(sheet) {
    const { stated, tool } = this;
    if (stated.client.isLost) return [];
    const isFlat = isFromAbove(sheet.axes);
    const grips = [
      ...(isFlat || sheet.side.axis !== null ? outlineGrips(sheet) : []),
      ...(isFlat ? [...offsetGrips(sheet), ...zoneGrips(sheet), ...reachGrips(sheet)] : []),
      ...fixedGrips(sheet),
      ...(stated.isNumbered ? stated.pieceGrips(sheet) : []),
    ];
    if (tool && !this.drawing?.held?.action) return [toolGrip(sheet, tool)];
    const pixels = sheet.ruler.step / sheet.ruler.perPixel;
    const mistaken = stated.client.state.step?.mistake?.path ?? [];
    for (const grip of grips) {
      grip.keyPixels ??= [pixels, pixels];
      grip.kind = grip.path && isOnWayTo(grip.path, mistaken) ? "faulty" : String(grip.path?.[1] ?? "");
    }
    return tool ? [...grips, toolGrip(sheet, tool)] : grips;
  }

  showTools() {
    const { side, axes } = this.sheet;
    byId("board-sides").hidden = this.sides.length < 2;
    byId("board-outlines").hidden = !isBare(side);
    byId("board-adding").hidden = isBare(side);
    for (const button of buttonsIn("board-tools")) {
      button.ariaPressed = String([this.tool, side.name].includes(button.value));
      button.disabled = button.value.endsWith("zone") && !isFromAbove(axes);
    }
  }

  showReadout() {
    const grip = this.tool ? undefined : this.chosenGrip;
    setText(byId("board-chosen"), grip ? `${titleOf(grip.label)}: ` : "");
    setText(byId("board-words"), grip?.words() ?? hintFor(this.sheet, this.sides, this.tool, this.stated.isCurrent));
    setText(byId("board-fault"), this.stated.isCurrent && !this.isHeld ? faultOf(this.page.client) : "");
    for (const button of buttonsIn("board-deeds")) button.hidden = !grip?.deeds?.[/** @type {Verb} */ (button.value)];
  }
}

/** Whether the key at `path` holds the other, or is that. @param {Path} path @param {Path} other */
const isOnWayTo = (path, other) => path.every((key, i) => key === other[i]);
