// Which view is on screen: the start, or one of the tabs under the verdict.

import { buttonOf, buttonsIn, byId, listen } from "./parts.js";

/** @import { Client } from "./client.js" */
/** @import { View } from "./types.js" */

/** @type {Record<string, number>} */
const STEPS = { ArrowLeft: -1, ArrowRight: 1 };

export class Views {
  tabs = buttonsIn("views");
  isAtStart = false;
  tab = /** @type {View} */ (sessionStorage.getItem("view") ?? "pattern");

  /** @param {Client} client @param {() => void} changed */
  constructor(client, changed) {
    this.client = client;
    this.changed = changed;
    listen(this.tabs, view => this.turnTo(/** @type {View} */ (view)));
    listen([buttonOf("new")], () => this.turnTo(this.isAtStart ? this.tab : "start"));
    byId("views").addEventListener("keydown", ({ key }) => {
      if (!STEPS[key]) return;
      const next = this.tabs.at(
        (this.tabs.findIndex(({ value }) => value === this.tab) + STEPS[key]) % this.tabs.length,
      );
      next?.focus();
      next?.click();
    });
  }

  /** @returns {View} */
  get current() {
    return this.isAtStart || !this.client.state.step ? "start" : this.tab;
  }

  /** @param {View} view */
  turnTo(view) {
    this.isAtStart = view === "start";
    if (!this.isAtStart) sessionStorage.setItem("view", (this.tab = view));
    this.changed();
  }

  leaveStart() {
    this.turnTo(this.tab);
  }

  show() {
    byId("work").hidden = this.current === "start";
    byId("new").ariaPressed = String(this.current === "start");
    for (const tab of this.tabs) {
      const isChosen = tab.value === this.tab;
      Object.assign(tab, { ariaSelected: String(isChosen), tabIndex: isChosen ? 0 : -1 });
      byId(`${tab.value}-view`).hidden = !isChosen;
    }
  }
}
