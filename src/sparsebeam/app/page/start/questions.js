// The dialog of questions, from whose answers the server writes a specification.

import { dialogOf, onSubmit, showMistake } from "../files/dialog.js";
import { byId, setText } from "../parts.js";

/** @import { Page } from "../types.js" */

/** Of questions.py. @typedef {{ label: string, after: string } & Record<"usual" | "note" | "needs", Record<string, string>>} Question */

export class Questions {
  dialog = dialogOf("questions");
  form = /** @type {HTMLFormElement} */ (this.dialog.querySelector("form"));
  /** @type {Record<string, Question>} */
  questions = JSON.parse(byId("question-rules").textContent ?? "");

  /** @param {Page} page @param {(text: string) => void} begin */
  constructor(page, begin) {
    this.page = page;
    this.begin = begin;
    this.form.addEventListener("input", () => this.show());
    onSubmit(this.dialog, () => this.send().catch(error => showMistake("questions-mistake", error.message)));
  }

  /** @param {string} name */
  fieldOf(name) {
    return /** @type {HTMLInputElement | null} */ (this.form.elements.namedItem(name));
  }

  ask() {
    this.show();
    this.dialog.showModal();
  }

  show() {
    showMistake("questions-mistake", "");
    for (const [name, { label, after, usual, note, needs }] of Object.entries(this.questions)) {
      const [field, answer] = [this.fieldOf(name), this.fieldOf(after)?.value ?? ""];
      if (!field?.previousElementSibling) continue;
      field.ariaInvalid = null;
      field.disabled = Object.entries(needs).some(([other, needed]) => this.fieldOf(other)?.value !== needed);
      field.placeholder = field.disabled ? "" : (usual[answer] ?? "");
      setText(field.previousElementSibling, note[answer] ? `${label}: ${note[answer]}` : label);
    }
  }

  async send() {
    const answers = Object.fromEntries(new FormData(this.form));
    const { text, mistake, question } = await this.page.client.query("answers", { answers });
    if (mistake) {
      const field = this.fieldOf(question) ?? undefined;
      showMistake("questions-mistake", mistake, field);
      return field?.focus();
    }
    this.dialog.close();
    this.begin(text);
  }
}
