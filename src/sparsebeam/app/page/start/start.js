// Where new work starts.

import { buttonOf, buttonsIn, byId, listen } from "../parts.js";
import { Questions } from "./questions.js";

/** @import { Action, Page } from "../types.js" */

export class Start {
  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    const questions = new Questions(page, text => this.begin({ do: "start", text }));
    listen([buttonOf("start-questions")], () => questions.ask());
    listen([buttonOf("start-empty")], () => this.begin({ do: "start" }));
    listen([buttonOf("start-open")], () => buttonOf("open").click());
    listen(buttonsIn("examples"), name => this.begin({ do: "example", name }));
  }

  /** The work that was on screen does not show again meanwhile. @param {Action} action */
  async begin(action) {
    await this.page.act(action);
    this.page.turnTo("pattern");
    // The start page is gone by then, and with it the focus.
    queueMicrotask(() => byId("form").querySelector("h2")?.focus({ preventScroll: true }));
  }

  show() {
    byId("gallery").hidden = this.page.view !== "start" || this.page.client.state.serial < 0;
  }
}
