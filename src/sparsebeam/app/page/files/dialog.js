// What the dialogs of files have in common.

import { byId, setText } from "../parts.js";

/** The browser closes it on Escape, and gives the focus back. @param {string} id */
export function dialogOf(id) {
  const dialog = /** @type {HTMLDialogElement} */ (byId(id));
  for (const button of dialog.querySelectorAll("[data-closes]")) button.addEventListener("click", () => dialog.close());
  return dialog;
}

/** @param {HTMLDialogElement} dialog @param {() => void} submit for its chief button, and for Enter in a field */
export function onSubmit(dialog, submit) {
  dialog.addEventListener("submit", event => {
    event.preventDefault();
    submit();
  });
}

/** @param {string} id of the line @param {string} text which is empty for no mistake @param {Element} [field] */
export function showMistake(id, text, field) {
  setText(byId(id), text);
  byId(id).hidden = !text;
  if (field) field.ariaInvalid = String(Boolean(text));
}
