// The Pattern tab: the editors of the state on screen, and those of its layouts.

import { add, fillTable } from "../../../report/templates/dom.js";
import { Editor } from "../editor.js";
import { elementGrips } from "../grips/elements.js";
import { isEditable, patternGrips } from "../grips/pattern.js";
import { AXES } from "../grips/points.js";
import { isInBand, sceneOf } from "../grips/scene.js";
import { buttonOf, buttonsIn, byId, listen, setText } from "../parts.js";
import { demandsOf, withChanges } from "../tables.js";
import { Solid } from "./solid.js";
import { Steppers } from "./steppers.js";

/** @import { PackedChart } from "../../../report/templates/types.js" */
/** @import { Host } from "../editor.js" */
/** @import { Action, Page, Picture } from "../types.js" */

/** The panels that show the state on screen. */
const OF_THE_STATE = /** @type {const} */ (["cuts", "maps", "planes", "axial"]);

export class Plots {
  /** @type {Map<HTMLElement, Editor>} */
  editors = new Map();
  /** @type {HTMLElement[]} */
  layouts = [];
  /** @type {Picture | null} */
  drawn = null;
  drawnNumber = -1;

  /** The one that adds a region. @type {string | null} */
  tool = null;

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    this.client = page.client;
    this.steppers = new Steppers(page);
    this.solid = new Solid(page);
    /** @type {Omit<Host, "grips">} */
    this.host = {
      isSelected: subject => !!subject && subject.name === page.selected?.name,
      select: page.select,
      act: (action, usesTool) => {
        if (usesTool) this.tool = null;
        return page.act(action);
      },
      changed: page.changed,
    };
    listen(buttonsIn("adding"), tool => {
      this.tool = this.tool === tool ? null : tool;
      page.changed();
    });
    listen([buttonOf("remove")], page.removeSelected);
  }

  get isHeld() {
    return this.drags.length > 0;
  }

  get isAhead() {
    return this.drags.some(drag => drag.action !== drag.sent);
  }

  get drags() {
    return [...this.editors.values()].flatMap(editor => editor.drag ?? []);
  }

  escape() {
    this.tool = null;
    this.solid.escape();
    for (const editor of this.editors.values()) editor.release(false);
  }

  show() {
    const { picture } = this.client;
    byId("plots").hidden = !picture;
    if (!picture || this.page.view !== "pattern") return;
    this.steppers.show(picture);
    this.solid.show();
    this.showTools(picture);
    const holdsElement = this.drags.some(drag => drag.grip.shape === "element"); // which must not be replaced in the hand
    if (picture !== this.drawn && !holdsElement) this.draw(picture);
    if (this.steppers.seeksWorst && this.steppers.isDrawn) this.turnToWorst();
    for (const editor of this.editors.values()) if (!editor.root.hidden) editor.drawGrips();
  }

  /** @param {Picture} picture */
  showTools(picture) {
    const { tool } = this;
    const { selected } = this.page;
    for (const button of buttonsIn("adding")) button.ariaPressed = String(button.value === tool);
    setText(byId("remove"), `${selected?.path ? "Delete" : "Switch off"} ${selected?.name}`);
    byId("remove").hidden = !selected;
    const adding =
      tool === "null"
        ? "Click where the null goes, or drag over its width."
        : "Drag over where it holds, at its level.";
    setText(byId("hint"), tool ? adding : selected ? "" : draggingHint(picture));
  }

  /** Each panel turns to a chart that marks it, and the first of them comes into sight. */
  turnToWorst() {
    this.steppers.seeksWorst = false;
    const marking = OF_THE_STATE.flatMap(name => {
      const editor = this.editors.get(byId(name));
      const place = editor?.charts.findIndex(chart => chart.series.some(({ kind }) => kind === "sights")) ?? -1;
      if (!editor || editor.root.hidden || place < 0) return [];
      editor.show(place);
      return [editor.root];
    });
    marking[0]?.scrollIntoView({ block: "nearest" });
  }

  /** @param {Picture} picture */
  draw(picture) {
    this.drawn = picture;
    this.drawnNumber = this.client.pictureNumber;
    byId("plots").className = picture.maps.length ? "planar" : "";
    while (this.layouts.length < picture.layouts.length)
      this.layouts.push(add(byId("layouts"), "figure", { className: "panel" }));
    for (const name of OF_THE_STATE) {
      this.fill(byId(name), picture[name], (editor, action) => this.patternGrips(editor, action));
      this.editors.get(byId(name))?.caption.setAttribute("data-state", picture.stateName);
    }
    this.layouts.forEach((root, i) => this.fill(root, picture.layouts[i] ?? [], editor => this.elementGrips(editor)));
    fillTable(byId("regions"), picture.regions);
  }

  /** @param {HTMLElement} root @param {PackedChart[]} charts @param {Host["grips"]} grips */
  fill(root, charts, grips) {
    root.hidden = !charts.length;
    if (root.hidden) return;
    const editor = this.editors.get(root) ?? new Editor(root, charts, { ...this.host, grips });
    this.editors.set(root, editor);
    editor.update(charts);
  }

  /** @param {Editor} editor */
  elementGrips({ chart }) {
    const { state, isLost } = this.client;
    return state.isCurrent && !isLost ? elementGrips(chart, this.drawnNumber) : [];
  }

  /** @param {Editor} editor @param {Action} [action] */
  patternGrips({ chart, frame }, action) {
    const { state, isLost } = this.client;
    const { drawn } = this;
    if (!drawn || !state.step?.tables || isLost || !isEditable(chart)) return [];
    const demands = demandsOf(withChanges(state.step.tables, action?.changes ?? []), drawn.choice.pattern);
    const scene = sceneOf(drawn.scene, chart, frame, demands.beam, state.step.units);
    return patternGrips(demands, chart, frame, scene, action ? null : this.tool);
  }
}

/** With the reason for anything that has no grip in this state. @param {Picture} picture */
function draggingHint({ scene, cuts }) {
  const { focus, scans, scannedAxes, bands, isOneFrequency, minimizedDb } = scene;
  const scanned = AXES.filter((_, i) => scannedAxes[i]);
  const unbound = Object.keys(bands).filter(name => isOneFrequency && !isInBand(name, scene, cuts[0]?.at.ratio));
  const aim = scans || scanned.length === AXES.length ? "" : focus ? "the focus, " : "the beam, ";
  return [
    `Drag ${aim}an edge, a level or an element.`,
    scans ? "The scan steers the beam." : "",
    scanned.length ? `The scan sets the focus in ${scanned.join(", ")}.` : "",
    minimizedDb === null ? "" : "The search sets a minimised level.",
    unbound.length ? `Outside its own band here: ${unbound.join(", ")}.` : "",
  ]
    .join(" ")
    .trim();
}
