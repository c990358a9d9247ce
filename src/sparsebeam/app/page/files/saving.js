// Save and Save as, the question when something is in their way, and the note of what was done.

import { buttonOf, buttonsIn, byId, fillList, listen, setText } from "../parts.js";
import { dialogOf, onSubmit, showMistake } from "./dialog.js";

/** @import { Page } from "../types.js" */
/** @import { Clash } from "./types.js" */

/** @type {Record<Clash["kind"], { title: string, text: (names: string) => string, cancel: string }>} */
const QUESTIONS = {
  changed: {
    title: "The file has changed outside the designer",
    text: names => `${names} was not overwritten. If you load the outside version, Undo brings your own back.`,
    cancel: "Cancel",
  },
  files: {
    title: "Replace what is there?",
    text: names => `Nothing was saved, because the folder has something else as ${names}.`,
    cancel: "Cancel",
  },
  design: {
    title: "Replace the design that is there?",
    text: names =>
      `The specification is saved. Its design would displace files that this work did not write, or that have changed since: ${names}.`,
    cancel: "Leave it",
  },
};

export class Saving {
  naming = dialogOf("naming");
  question = dialogOf("clash");
  nameField = /** @type {HTMLInputElement} */ (byId("naming-name"));
  /** What the user last asked for, to be sent again with their leave. */
  asked = { name: /** @type {string | null} */ (null), replacing: {} };
  unanswered = 0;

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
    listen([buttonOf("save")], () => this.save());
    listen([buttonOf("save-as")], () => this.askName());
    listen([buttonOf("kept-load")], () => this.leaveNote("load-saved"));
    listen([buttonOf("kept-close")], () => this.leaveNote("close-note"));
    listen(buttonsIn("clash"), answer => this.answer(answer));
    onSubmit(this.naming, () => this.unanswered || this.send(this.nameField.value));
    document.addEventListener("keydown", event => {
      if (!(event.ctrlKey || event.metaKey) || event.altKey || event.key.toLowerCase() !== "s") return;
      event.preventDefault();
      if (event.repeat || !this.keeping?.work || document.querySelector("dialog[open]")) return;
      commitField();
      if (event.shiftKey) this.askName();
      else this.save();
    });
  }

  get keeping() {
    return this.page.client.state.keeping;
  }

  save() {
    if (this.keeping?.work?.file) this.send(null);
    else this.askName();
  }

  askName() {
    const name = this.keeping?.work?.name ?? "";
    this.nameField.value = name;
    showMistake("naming-mistake", "", this.nameField);
    setText(
      byId("naming-folder"),
      `In ${this.keeping?.folder}, with the files that it names. Its design is saved too.`,
    );
    this.naming.showModal();
    this.nameField.setSelectionRange(0, name.replace(/\.toml$/i, "").length);
  }

  /** @param {string | null} name null for the work's own file @param {Clash["found"]} replacing */
  async send(name, replacing = {}) {
    this.asked = { name, replacing };
    this.unanswered++;
    this.page.flush();
    this.page.changed();
    const refusal = await this.page.client.actAside({ do: "save", name, replacing });
    this.unanswered--;
    this.page.changed();
    if (refusal && this.naming.open) return showMistake("naming-mistake", refusal, this.nameField);
    if (refusal) return this.page.say(`Not saved: ${refusal}`);
    this.naming.close();
    if (this.keeping?.clash) this.askAbout(this.keeping.clash);
  }

  /** @param {Clash} clash */
  askAbout({ kind, names, found }) {
    const { title, text, cancel } = QUESTIONS[kind];
    setText(byId("clash-title"), title);
    setText(byId("clash-text"), text(names));
    setText(byId("clash-cancel"), cancel);
    for (const button of buttonsIn("clash")) button.hidden = button.value === (kind === "changed" ? "replace" : "load");
    this.asked.replacing = { ...this.asked.replacing, ...found };
    this.question.showModal();
  }

  /** @param {string} answer */
  answer(answer) {
    this.question.close();
    if (answer === "rename") this.askName();
    else if (answer === "load") this.page.act({ do: "load-saved" });
    else this.send(this.asked.name, this.asked.replacing);
  }

  /** @param {"load-saved" | "close-note"} action */
  leaveNote(action) {
    if (byId("kept-note").contains(document.activeElement)) byId(this.keeping?.work ? "standing" : "open").focus();
    if (action === "load-saved") this.page.act({ do: action });
    else this.page.client.actAside({ do: action });
  }

  escape() {
    if (this.keeping?.note && !document.querySelector("dialog[open]")) this.leaveNote("close-note");
  }

  show() {
    const { work, note } = this.keeping ?? {};
    const isEdited = !work?.isTextSaved;
    const unsaved = !work?.file
      ? "Not saved"
      : isEdited
        ? "Unsaved changes"
        : work.isDesignSaved
          ? ""
          : "Design not saved";
    setText(byId("name"), work?.name ?? "");
    byId("name").title = work?.file ?? "";
    setText(byId("standing"), this.unanswered ? "Saving…" : unsaved || "Saved");
    byId("standing").classList.toggle("unsaved", Boolean(unsaved));
    document.title = work ? `${isEdited ? "• " : ""}${work.name} | sparsebeam` : "sparsebeam";
    for (const id of ["standing", "save", "save-as"]) byId(id).hidden = !work;
    byId("kept-note").hidden = !note;
    setText(byId("kept-title"), note?.title ?? "");
    fillList("kept-lines", note?.lines ?? []);
    fillList("kept-cautions", note?.cautions ?? []);
    byId("kept-load").hidden = !note?.offers_saved;
  }
}

/** A field gives up what was typed into it when it is left. */
function commitField() {
  const field = document.activeElement;
  if (!(field instanceof HTMLInputElement)) return;
  field.blur();
  field.focus();
}
