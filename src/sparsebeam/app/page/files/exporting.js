// The dialog of exports. Each choice is tried at once, so that its files, cautions or mistake show before the download.

import { buttonOf, byId, fillList, setText } from "../parts.js";
import { dialogOf, onSubmit, showMistake } from "./dialog.js";

/** @import { Page } from "../types.js" */
/** @import { Trial } from "./types.js" */

const TYPING_MILLISECONDS = 400;

export class Exporting {
  dialog = dialogOf("exporting");
  settings = [...this.dialog.querySelectorAll("div")].filter(row => row.matches(".setting"));
  /** Goes up with each change, so that the answer to an earlier one is dropped. */
  attempt = 0;
  timer = 0;
  triedPicture = -1;

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    onSubmit(this.dialog, () => this.download());
    this.dialog.addEventListener("input", ({ target }) => {
      this.awaitTrial();
      const isTyped = target instanceof HTMLInputElement && target.type === "text";
      this.timer = setTimeout(() => this.tryIt(), isTyped ? TYPING_MILLISECONDS : 0);
    });
    for (const row of this.settings) {
      const chooser = /** @type {HTMLInputElement | null} */ (row.querySelector("[type=file]"));
      row.querySelector("button")?.addEventListener("click", () => chooser?.click());
      chooser?.addEventListener("change", () => this.bringIn(chooser, fieldOf(row)));
    }
  }

  get checked() {
    return /** @type {HTMLInputElement} */ (this.dialog.querySelector("[name=to]:checked"));
  }

  /** The settings that serve the chosen format, by their keys. */
  get values() {
    const fields = this.settings.filter(row => !row.hidden).map(fieldOf);
    return Object.fromEntries(fields.filter(field => !field.disabled).map(field => [field.name, field.value]));
  }

  open() {
    this.dialog.showModal();
    this.checked.focus();
    this.tryIt();
  }

  /** A search may put another design on screen while the dialog is open. */
  show() {
    if (this.dialog.open && this.triedPicture !== this.page.client.pictureNumber) this.tryIt();
  }

  awaitTrial() {
    clearTimeout(this.timer);
    byId("export-outcome").ariaBusy = "true";
    const stated = this.page.client.state.step?.tables ?? {};
    for (const row of this.settings) {
      row.hidden = !row.dataset.formats?.split(" ").includes(this.checked.value);
      // What the specification states, such as its frequency, is not the export's to set.
      const field = fieldOf(row);
      const isStated = field.name in stated;
      if (isStated || field.disabled) Object.assign(field, { disabled: isStated, value: stated[field.name] ?? "" });
    }
    return ++this.attempt;
  }

  /** @returns {Promise<Trial | null>} null if a later change has overtaken it */
  async tryIt() {
    const { client } = this.page;
    const attempt = this.awaitTrial();
    this.triedPicture = client.pictureNumber;
    /** @type {Trial} */
    const trial = await client
      .query("export", { to: this.checked.value, ...this.values })
      .catch(error => refused(error.message));
    if (attempt !== this.attempt) return null;
    this.showTrial(trial);
    return trial;
  }

  /** @param {Trial} trial */
  showTrial({ files, cautions, mistake }) {
    const fields = this.settings.map(fieldOf);
    const atFault = fields.find(field => field.name === mistake?.path[0]);
    for (const field of fields)
      showMistake(`export-${field.name}-mistake`, field === atFault ? (mistake?.text ?? "") : "", field);
    showMistake("export-mistake", atFault ? "" : (mistake?.text ?? ""));
    setText(byId("export-files"), mistake ? "" : `Gives ${files.join(", ")}${files[1] ? ", in a ZIP archive" : ""}.`);
    fillList("export-cautions", cautions);
    buttonOf("export-download").disabled = Boolean(mistake) && !atFault;
    byId("export-outcome").ariaBusy = "false";
  }

  async download() {
    const trial = await this.tryIt();
    if (!trial || trial.mistake)
      return /** @type {HTMLElement | null} */ (this.dialog.querySelector("[aria-invalid=true]"))?.focus();
    const refusal = await this.page.client.download(this.checked.value, this.values);
    if (refusal) this.showTrial(refused(refusal));
  }

  /** @param {HTMLInputElement} chooser @param {HTMLInputElement} field that is to name the file */
  async bringIn(chooser, field) {
    const [file] = chooser.files ?? [];
    if (!file) return;
    chooser.value = "";
    try {
      await this.page.client.put(file, "sites");
      field.value = file.name;
      this.tryIt();
    } catch (error) {
      this.awaitTrial();
      this.showTrial(refused(/** @type {Error} */ (error).message, [field.name]));
    }
  }
}

/** @param {Element} row */
const fieldOf = row => /** @type {HTMLInputElement} */ (row.querySelector("[name]"));

/** @param {string} text @param {string[]} path @returns {Trial} */
const refused = (text, path = []) => ({ files: [], cautions: [], mistake: { text, path, line: null } });
