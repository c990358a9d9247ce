// Pinned designs and sweeps.

import { Pins } from "./pins.js";
import { SweepForm } from "./sweep_form.js";
import { SweepResults } from "./sweep_results.js";

/** @import { Page } from "../types.js" */

export class Compare {
  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    this.pins = new Pins(page);
    this.sections = [new SweepForm(page), new SweepResults(page), this.pins];
  }

  show() {
    const { comparison } = this.page.client.state;
    if (!comparison) return;
    this.pins.showButton();
    if (this.page.view === "compare") for (const section of this.sections) section.show(comparison);
  }
}
