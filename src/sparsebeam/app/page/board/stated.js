// What the board shows: the server's state, with all that has been done since and is yet to be answered.

import { withChanges } from "../tables.js";
import { pieceGrips } from "./pieces.js";
import { Ruler } from "./ruler.js";
import { hasSites, sideNames, sideOf, tableOf } from "./sides.js";

/** @import { Action, Page, Picture, Table, Vector } from "../types.js" */
/** @import { BoardGrip, Sheet, Sites } from "./types.js" */

export class Stated {
  /** @type {Action[]} */
  unanswered = [];
  /** The tables after all of those. @type {Table | null} */
  ahead = null;
  /** @type {Picture | null} */
  picture = null;
  pictureNumber = -1;
  /** @type {Record<string, Sites>} */
  sites = {};
  sitesText = "";
  isAsking = false;
  /** @type {{ sources: unknown[], grips: BoardGrip[] }} */
  kept = { sources: [], grips: [] };

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    this.client = page.client;
  }

  get tables() {
    return this.ahead ?? this.client.state.step?.tables ?? {};
  }

  /** Whether the design on the board is that of the specification. */
  get isCurrent() {
    return !!this.client.state.isCurrent && !this.ahead && !this.client.isLost;
  }

  /** An element that goes gives its number to the next, so that none can be taken meanwhile. */
  get isNumbered() {
    return this.isCurrent && !this.unanswered.some(action => action.do === "switch-off");
  }

  /** @param {number} [perPixel] */
  ruler(perPixel) {
    return new Ruler(this.client.state.step?.units ?? { name: "", sizes: { "": 1 } }, perPixel);
  }

  /** @param {Action} action */
  async act(action) {
    if (action.changes) this.ahead = withChanges(this.tables, action.changes);
    this.unanswered = [...this.unanswered, action];
    await this.page.act(action);
    this.unanswered = this.unanswered.filter(one => one !== action);
    if (!this.unanswered.length) this.ahead = null;
    this.page.changed();
  }

  /** @param {boolean} holdsElement which must not be replaced in the hand */
  follow(holdsElement) {
    const { picture, pictureNumber, state } = this.client;
    if (!holdsElement) Object.assign(this, { picture, pictureNumber });
    const needsSites = sideNames(this.tables).some(name => hasSites(tableOf(this.tables, name)));
    if (!needsSites) Object.assign(this, { sites: {}, sitesText: "" });
    else if (state.step && state.step.text !== this.sitesText && !this.isAsking) this.askForSites(state.step.text);
  }

  /** @param {string} text */
  async askForSites(text) {
    Object.assign(this, { isAsking: true, sitesText: text });
    this.sites = await this.client.query("sites").catch(() => ({})); // the banner tells of a server that has gone
    this.isAsking = false;
    this.page.changed();
  }

  /** They are kept, since there may be thousands. @param {Sheet} sheet */
  pieceGrips(sheet) {
    const sources = [sheet.side, sheet.axes, sheet.ruler.perPixel];
    if (sources.some((source, i) => source !== this.kept.sources[i]))
      this.kept = { sources, grips: pieceGrips(sheet, this.pictureNumber) };
    return this.kept.grips;
  }

  /** @param {Action} [held] what is in the hand, and may not have been sent */
  sides(held) {
    const tables = withChanges(this.tables, held?.changes ?? []);
    const moves = [...this.unanswered, ...(held ? [held] : [])].filter(action => action.do === "move");
    const moved = new Map(moves.map(({ element, centre }) => [Number(element), /** @type {Vector} */ (centre)]));
    return sideNames(tables).map(name =>
      sideOf(tables, name, this.ruler(), this.sites[name], this.picture?.placed[name], moved),
    );
  }
}
