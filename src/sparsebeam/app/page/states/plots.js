// The editors of the picture on screen: its cuts, its map and its layouts.

import { add, fillTable } from "../../../report/templates/dom.js";
import { Editor } from "../editor.js";
import { addingGrip } from "../grips/adding.js";
import { beamGrips } from "../grips/beam.js";
import { aimOf } from "../grips/directions.js";
import { elementGrips } from "../grips/elements.js";
import { regionGrips } from "../grips/regions.js";
import { buttonOf, buttonsIn, byId, listen, setText } from "../parts.js";
import { MOST_REGIONS, demandsOf, isOfPoints, withChanges } from "../tables.js";

/** @import { PackedChart } from "../../../report/templates/types.js" */
/** @import { Host } from "../editor.js" */
/** @import { Action, Page, Picture } from "../types.js" */

/**
 * Whether its places are directions under the stated beam, unlike those of a scanned cut or of the near field.
 * @param {Pick<PackedChart, "reads" | "circle">} chart
 */
const isEditable = ({ reads, circle }) => (reads === "traces" ? circle.length > 0 : reads !== "levels");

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
    for (const editor of this.editors.values()) editor.release(false);
  }

  show() {
    const { picture } = this.client;
    byId("plots").hidden = !picture;
    if (!picture || this.page.view !== "pattern") return;
    this.showTools();
    const holdsElement = this.drags.some(drag => drag.grip.shape === "element"); // which must not be replaced in the hand
    if (picture !== this.drawn && !holdsElement) this.draw(picture);
    for (const editor of this.editors.values()) if (!editor.root.hidden) editor.drawGrips();
  }

  showTools() {
    const { client, tool } = this;
    const { selected } = this.page;
    const isFar =
      !client.picture ||
      (!client.picture.scene.hasTravelled && [...client.picture.cuts, ...client.picture.maps].some(isEditable));
    for (const button of buttonsIn("adding"))
      Object.assign(button, { ariaPressed: String(button.value === tool), hidden: !isFar });
    const dragging = isFar ? "Drag an edge, a level, the beam or an element." : "Drag an element, or type in the form.";
    setText(byId("remove"), `${selected?.path ? "Delete" : "Switch off"} ${selected?.name}`);
    byId("remove").hidden = !selected;
    const adding =
      tool === "null"
        ? "Click where the null goes, or drag over its width."
        : "Drag over its directions, at its level.";
    setText(byId("hint"), tool && isFar ? adding : selected ? "" : dragging);
  }

  /** @param {Picture} picture */
  draw(picture) {
    this.drawn = picture;
    this.drawnNumber = this.client.pictureNumber;
    byId("plots").className = picture.maps.length ? "planar" : "";
    setText(byId("pattern-name"), picture.patternName);
    while (this.layouts.length < picture.layouts.length)
      this.layouts.push(add(byId("layouts"), "figure", { className: "panel" }));
    this.fill(byId("cuts"), picture.cuts, (editor, action) => this.patternGrips(editor, action));
    this.fill(byId("maps"), picture.maps, (editor, action) => this.patternGrips(editor, action));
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
  elementGrips({ chart, frame }) {
    const { state, isLost } = this.client;
    return state.isCurrent && !isLost ? elementGrips(chart, frame, this.drawnNumber) : [];
  }

  /** @param {Editor} editor @param {Action} [action] */
  patternGrips({ chart, frame, place }, action) {
    const { state, picture, isLost } = this.client;
    if (!picture || !state.step?.tables || isLost || !isEditable(chart) || picture.scene.hasTravelled) return [];
    const tool = this.tool;
    const demands = demandsOf(withChanges(state.step.tables, action?.changes ?? []), state.pattern);
    const scene = { ...picture.scene, aim: picture.scene.focusAim ?? aimOf(demands.beam), isSecondCut: place === 1 };
    if (tool && !action) return [addingGrip(tool, demands, chart, frame, scene)];
    const regions = demands.regions.slice(0, MOST_REGIONS).filter(({ table }) => !isOfPoints(table));
    return [...regionGrips(regions, chart, frame, scene), ...beamGrips(demands, chart, frame, scene)];
  }
}
