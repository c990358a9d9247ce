// The Pin button, and the pinned designs beside the one on screen.

import { arrange } from "../../../report/templates/dom.js";
import { buttonOf, byId, setText } from "../parts.js";
import { Card } from "./card.js";
import { setOptions } from "./fields.js";
import { Latest } from "./latest.js";
import { fillPinTable } from "./pin_table.js";

/** @import { Page } from "../types.js" */
/** @import { Column, ComparisonState, Pin, SideBySide, Summary } from "./types.js" */

export class Pins {
  /** By the number of the pin. @type {Map<number | null, Card>} */
  cards = new Map();
  cut = /** @type {HTMLSelectElement} */ (byId("pin-cut"));
  chosenCut = "";
  tabled = "";

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    /** @type {Latest<SideBySide>} */
    this.latest = new Latest(page, "side-by-side");
    buttonOf("pin").addEventListener("click", () => {
      const own = this.pinOnScreen;
      page.act(own ? { do: "unpin", number: own.number } : { do: "pin", picture: page.client.pictureNumber });
    });
    buttonOf("put-back").addEventListener("click", () => {
      byId("pins").querySelector("summary")?.focus();
      page.act({ do: "put-back" });
    });
    this.cut.addEventListener("change", () => {
      this.chosenCut = this.cut.value;
      page.changed();
    });
  }

  /** The one that is this very design of this very specification. */
  get pinOnScreen() {
    const { state, picture } = this.page.client;
    return state.comparison?.pins.find(pin => pin.digest === picture?.digest && (pin.isOfText || !state.isCurrent));
  }

  showButton() {
    const { picture, isLost } = this.page.client;
    setText(byId("pin"), this.pinOnScreen ? "Unpin" : "Pin");
    buttonOf("pin").disabled = !picture || isLost;
  }

  /** @param {ComparisonState} comparison */
  show({ pins, removed }) {
    const { picture, pictureNumber } = this.page.client;
    const about = { picture: picture ? pictureNumber : null, cut: this.chosenCut };
    const numbers = pins.map(pin => pin.number);
    const compared = pins.length ? this.latest.follow(about, numbers) : null;
    setText(byId("pin-count"), pins.length ? `${pins.length} pinned` : "");
    byId("no-pins").hidden = pins.length > 0;
    byId("removed-pin").hidden = !removed;
    setText(byId("removed-pin").children[0], `${removed} was removed.`);
    setText(byId("pins-mistake"), this.latest.refusal);
    byId("pins-mistake").hidden = !pins.length || !this.latest.refusal;
    byId("side-by-side").hidden = !compared;
    const columns = compared ? this.columnsOf(compared, pins) : [];
    if (compared) this.showFigures(compared, columns);
    this.showCards(columns);
  }

  /** Without the pins that have gone since the answer. @param {SideBySide} compared @param {Pin[]} pins @returns {Column[]} */
  columnsOf({ numbers, designs }, pins) {
    return numbers.flatMap((number, place) => {
      const pin = pins.find(one => one.number === number) ?? null;
      const design = designs[place];
      if (number !== null && !pin) return [];
      return [{ place, pin, design, name: pin?.name ?? "On screen", ...this.standingOf(pin, design) }];
    });
  }

  /** @param {Pin | null} pin @param {Summary} design @returns {Pick<Column, "verdict" | "look">} */
  standingOf(pin, { complies }) {
    const { state } = this.page.client;
    const isCurrent = state.isCurrent && this.page.isAnswered() && !this.latest.isWaiting;
    if (!pin && !isCurrent) return { verdict: "Out of date", look: "waiting" };
    if (complies) return { verdict: "Complies", look: "good" };
    if (!pin && state.step?.activity === "searching") return { verdict: "Not proved", look: "waiting" };
    return { verdict: "Does not comply", look: "bad" };
  }

  /** @param {SideBySide} compared @param {Column[]} columns */
  showFigures(compared, columns) {
    const { figures, differences, cutTitles, cutTitle } = compared;
    const heads = columns.map(({ name, verdict, design }) => [name, verdict, design.patternName]);
    const tabled = JSON.stringify([heads, figures, differences]);
    if (tabled !== this.tabled) fillPinTable(byId("pin-table"), compared, columns);
    this.tabled = tabled;
    byId("pin-cut-field").hidden = cutTitles.length < 2;
    setOptions(
      this.cut,
      cutTitles.map(title => [title, title]),
    );
    if (!cutTitles.includes(this.chosenCut)) this.cut.value = cutTitle;
  }

  /** @param {Column[]} columns */
  showCards(columns) {
    const hadFocus = byId("cards").contains(document.activeElement);
    const numbers = columns.map(({ pin }) => pin?.number ?? null);
    this.cards = new Map(numbers.map(number => [number, this.cards.get(number) ?? new Card(this.page, number)]));
    const cards = [...this.cards.values()];
    arrange(
      byId("cards"),
      cards.map(card => card.root),
    );
    cards.forEach((card, place) => card.show(columns[place]));
    if (hadFocus && !byId("cards").contains(document.activeElement)) buttonOf("put-back").focus();
  }
}
