// Pinned designs and sweeps.

import { buttonOf, byId, listen, setText } from "../parts.js";

/** @import { Page } from "../types.js" */

export class Compare {
  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    listen([buttonOf("pin")], value => page.act({ do: value, picture: page.client.pictureNumber }));
  }

  show() {
    const { state, picture } = this.page.client;
    setText(byId("pin"), state.isPinned ? "Unpin" : "Pin");
    Object.assign(buttonOf("pin"), { value: state.isPinned ? "unpin" : "pin", disabled: !state.isPinned && !picture });
  }
}
