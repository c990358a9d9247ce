// The latest answer to a query that is asked again whenever what it rests on has changed.

/** @import { Page } from "../types.js" */

/** @template Answer */
export class Latest {
  /** @type {Answer | null} */
  answer = null;
  refusal = "";
  asked = "";
  work = -1;
  isWaiting = false;

  /** @param {Page} page @param {string} what */
  constructor(page, what) {
    this.page = page;
    this.what = what;
  }

  /**
   * One question is out at a time, so that a quick search cannot pile them up. An answer about other work is dropped.
   * @param {object} about @param {unknown} version anything else that the answer rests on
   */
  follow(about, version) {
    const work = this.page.client.state.comparison?.work ?? -1;
    if (work !== this.work) Object.assign(this, { work, answer: null, refusal: "" });
    const asked = JSON.stringify([work, about, version]);
    if (asked !== this.asked && !this.isWaiting) this.ask(asked, about, work);
    return this.answer;
  }

  /** @param {string} asked @param {object} about @param {number} work */
  async ask(asked, about, work) {
    Object.assign(this, { asked, isWaiting: true });
    const outcome = await this.page.client.query(this.what, about).then(
      answer => ({ answer, refusal: "" }),
      error => ({ refusal: error.message }),
    );
    Object.assign(this, { isWaiting: false }, work === this.work ? outcome : {});
    this.page.changed();
  }
}
