// The fields that state a sweep, and the button that runs it.

import { arrange } from "../../../report/templates/dom.js";
import { buttonOf, byId, setText } from "../parts.js";
import { showMistake } from "./fields.js";
import { KeyFields } from "./key_fields.js";
import { Latest } from "./latest.js";

/** @import { Page } from "../types.js" */
/** @import { ComparisonState, SweepMistake, SweepState, Variable } from "./types.js" */

const CAPTIONS = ["Vary", "With a curve for each"];

export class SweepForm {
  /** @type {KeyFields[]} */
  keys = [];
  hasSecondKey = false;
  seconds = /** @type {HTMLInputElement} */ (byId("sweep-seconds"));
  mistake = byId("sweep-mistake");
  /** The piece of work that the fields are of. */
  work = -1;

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    /** @type {Latest<Variable[]>} */
    this.variables = new Latest(page, "variables");
    byId("sweep-form").addEventListener("submit", event => {
      event.preventDefault();
      this.run();
    });
    byId("sweep-form").addEventListener("input", () => showMistake(this.mistake, ""));
    buttonOf("second-key").addEventListener("click", () => {
      this.hasSecondKey = !this.hasSecondKey;
      showMistake(this.mistake, "");
      this.showKeys();
      if (this.hasSecondKey) this.keys[1].key.focus();
    });
  }

  get inUse() {
    return this.keys.slice(0, this.hasSecondKey ? 2 : 1);
  }

  /** @param {ComparisonState} comparison */
  show({ work, sweep }) {
    const variables = this.variables.follow({}, this.page.client.state.step?.text);
    byId("sweep-form").inert = !variables;
    if (work !== this.work) this.startAfresh(variables && sweep, variables ?? []);
    if (variables) this.work = work;
    else this.refuse({ text: this.variables.refusal, field: [] });
    for (const fields of this.keys) fields.show(variables ?? []);
    this.showKeys();
  }

  /** With the sweep that the work has already, as after a reload. @param {SweepState | null} sweep @param {Variable[]} variables */
  startAfresh(sweep, variables) {
    this.keys = CAPTIONS.map(caption => new KeyFields(caption));
    for (const fields of this.keys) fields.show(variables);
    sweep?.keys.forEach((asked, place) => this.keys[place].take(asked));
    this.hasSecondKey = sweep?.keys.length === 2;
    this.seconds.value = sweep?.seconds ?? "";
    showMistake(this.mistake, "");
  }

  showKeys() {
    arrange(
      byId("sweep-keys"),
      this.inUse.map(fields => fields.root),
    );
    setText(byId("second-key"), this.hasSecondKey ? "Remove the second key" : "Add a second key");
  }

  async run() {
    const { page } = this;
    const asked = { keys: this.inUse.map(fields => fields.asked), seconds: this.seconds.value };
    page.flush();
    await page.client.queue;
    /** @type {SweepMistake | null} */
    const mistake = await page.client
      .query("sweep-mistake", asked)
      .catch(error => ({ text: error.message, field: [] }));
    if (mistake) return this.refuse(mistake);
    this.refuse({ text: await page.ask({ do: "sweep", ...asked }), field: [] });
  }

  /** Under the row of its field. An empty one takes the last away. @param {SweepMistake} mistake */
  refuse({ text, field: [place, name] }) {
    const fields = typeof place === "number" ? this.inUse[place] : undefined;
    const control = fields?.control(name) ?? (place === "seconds" ? this.seconds : null);
    (fields?.root ?? byId("sweep-form")).append(this.mistake);
    showMistake(this.mistake, text, control);
    control?.focus();
  }
}
