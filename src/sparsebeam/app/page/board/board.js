/** @import { Page } from "../types.js" */

export class Board {
  /** @param {Page} page */
  constructor(page) {
    this.page = page;
  }

  show() {}
}
