// Opening, saving and downloading.

import { buttonOf, buttonsIn, byId, isWithin, listen } from "../parts.js";
import { Exporting } from "./exporting.js";
import { Saving } from "./saving.js";
import { Unsaved } from "./unsaved.js";

/** @import { Page } from "../types.js" */

export class Files {
  downloads = /** @type {HTMLDetailsElement} */ (byId("downloads"));

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    this.saving = new Saving(page);
    this.unsaved = new Unsaved(page);
    this.exporting = new Exporting(page);
    listen([buttonOf("open")], () => page.upload({ do: "open" }, "any", true));
    listen(buttonsIn("downloads"), what => {
      this.closeMenu();
      page.flush();
      page.client.download(what).then(page.say);
    });
    listen([buttonOf("export")], () => {
      this.closeMenu();
      this.exporting.open();
    });
    for (const leaving of ["pointerdown", "focusin"])
      document.addEventListener(leaving, event => isWithin(event, "#downloads") || (this.downloads.open = false));
  }

  closeMenu() {
    if (this.downloads.contains(document.activeElement)) this.downloads.querySelector("summary")?.focus();
    this.downloads.open = false;
  }

  escape() {
    if (this.downloads.open) this.closeMenu();
    else this.saving.escape();
  }

  show() {
    const { state, picture } = this.page.client;
    const hasDesign = Boolean(state.isCurrent && this.page.isAnswered() && picture);
    this.downloads.hidden = !state.step;
    for (const button of buttonsIn("downloads")) button.disabled = button.value !== "spec" && !hasDesign;
    for (const part of [this.saving, this.unsaved, this.exporting]) part.show();
  }
}
