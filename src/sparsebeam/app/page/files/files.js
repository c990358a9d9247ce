// Opening and downloading.

import { buttonOf, buttonsIn, byId, isWithin, listen, setText } from "../parts.js";

/** @import { Page } from "../types.js" */

export class Files {
  downloads = /** @type {HTMLDetailsElement} */ (byId("downloads"));

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    listen([buttonOf("open")], () => page.upload({ do: "open" }, "any", true));
    listen(buttonsIn("downloads"), what => {
      this.escape();
      page.flush();
      page.client.download(what).then(page.say);
    });
    document.addEventListener("pointerdown", event => isWithin(event, "#downloads") || (this.downloads.open = false));
  }

  escape() {
    if (this.downloads.contains(document.activeElement)) this.downloads.querySelector("summary")?.focus();
    this.downloads.open = false;
  }

  show() {
    const { state, picture } = this.page.client;
    const design = state.isCurrent && this.page.isAnswered() ? picture : null;
    setText(byId("name"), state.step ? `${state.step.name}.toml` : "");
    document.title = state.step ? `${state.step.name} | sparsebeam` : "sparsebeam";
    this.downloads.hidden = !state.step;
    for (const button of buttonsIn("downloads"))
      button.disabled = button.value !== "spec" && !(design && (design.complies || !button.closest(".exports")));
  }
}
