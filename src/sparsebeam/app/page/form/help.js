// The strip under the form, which explains the control that has the pointer or the focus.

import { byId, setText } from "../parts.js";

/** @import { About } from "../types.js" */

/** @type {WeakMap<Element, About>} */
const explained = new WeakMap();

/** @param {About} about */
const sentencesOf = about => `${about.meaning}.${about.default ? ` Default: ${about.default}.` : ""}`;

/** @param {Element} part @param {About} about @param {Element} [input] which says the same to a screen reader */
export function explain(part, about, input) {
  explained.set(part, about);
  if (input) input.ariaDescription = sentencesOf(about);
}

export class Help {
  /** @param {HTMLElement} form */
  constructor(form) {
    for (const kind of ["focusin", "pointermove"]) form.addEventListener(kind, ({ target }) => this.showFor(target));
    form.addEventListener("pointerleave", () => this.showFor(document.activeElement));
  }

  /** @param {EventTarget | null} target */
  showFor(target) {
    let part = target instanceof Element ? target : null;
    while (part && !explained.has(part)) part = part.parentElement;
    const about = part && explained.get(part);
    if (!about) return;
    setText(byId("help-label"), about.label);
    setText(byId("help-key"), about.name);
    setText(byId("help-text"), sentencesOf(about));
  }
}
