// Where new work starts.

import { buttonsIn, byId, listen } from "../parts.js";

/** @import { Page } from "../types.js" */

export class Start {
  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    listen(buttonsIn("gallery"), name => {
      page.turnTo("pattern");
      page.act({ do: "example", name });
    });
  }

  show() {
    byId("gallery").hidden = this.page.view !== "start" || this.page.client.state.serial < 0;
  }
}
