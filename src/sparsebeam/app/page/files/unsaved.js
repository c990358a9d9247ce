// The list of unsaved work: that on screen, and what was put away or left by an earlier run.

import { add, addButton } from "../../../report/templates/dom.js";
import { buttonOf, byId, listen, setText } from "../parts.js";
import { dialogOf } from "./dialog.js";

/** @import { Action, Page } from "../types.js" */
/** @import { PutAway } from "./types.js" */

export class Unsaved {
  dialog = dialogOf("unsaved");

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    listen([buttonOf("standing"), buttonOf("put-away")], () => {
      this.fill();
      this.dialog.showModal();
    });
  }

  fill() {
    const { work, putAway = [] } = this.page.client.state.keeping ?? {};
    byId("unsaved-list").replaceChildren();
    if (work) {
      const row = addRow(work.name, `On screen. ${byId("standing").textContent}.`);
      if (work.file) addButton(row, { textContent: "Load the saved version" }, () => this.leave({ do: "load-saved" }));
    }
    for (const one of putAway) this.addPutAway(one);
  }

  /** @param {PutAway} one */
  addPutAway({ key, name, seconds }) {
    const row = addRow(name, new Date(1000 * seconds).toLocaleString([], { dateStyle: "medium", timeStyle: "short" }));
    addButton(row, { textContent: "Open", ariaLabel: `Open ${name}` }, () => this.leave({ do: "take-up", key }));
    const discard = addButton(row, { textContent: "Discard", ariaLabel: `Discard ${name}` }, async () => {
      if (discard.ariaLabel) return Object.assign(discard, { textContent: "Discard for good", ariaLabel: null });
      const refusal = await this.page.client.actAside({ do: "discard", key });
      this.page.say(refusal);
      if (refusal) return this.dialog.close();
      /** @type {HTMLElement} */ (this.dialog.querySelector("[data-closes]")).focus();
      this.fill();
    });
  }

  /** @param {Action} action */
  leave(action) {
    this.dialog.close();
    if (this.page.view === "start") this.page.turnTo("pattern");
    this.page.act(action);
  }

  show() {
    const count = this.page.client.state.keeping?.putAway?.length ?? 0;
    const button = byId("put-away");
    setText(button, `${this.page.client.state.step ? "+" : ""}${count} unsaved`);
    if (!count && document.activeElement === button) byId("open").focus();
    button.hidden = !count;
  }
}

/** @param {string} name @param {string} line */
function addRow(name, line) {
  const row = add(byId("unsaved-list"), "li");
  const words = add(row, "div");
  add(words, "p", { textContent: name });
  add(words, "p", { textContent: line, className: "aside" });
  return row;
}
