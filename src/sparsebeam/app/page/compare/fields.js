// The controls that pins and sweeps share.

import { add, make } from "../../../report/templates/dom.js";

/**
 * A control in a box, under its caption.
 * @template {"input" | "select"} Tag
 * @param {Element} parent @param {Tag} tag @param {string} className @param {string} caption
 */
export function addField(parent, tag, className, caption) {
  const root = add(parent, "label", { className, textContent: caption });
  const box = add(root, "span", { className: "box" });
  const control = add(box, tag);
  control.autocomplete = "off";
  return { root, control, unit: add(box, "i", { ariaHidden: "true" }) };
}

/** @param {Element} parent @param {string} caption */
export function addTick(parent, caption) {
  const tick = make("input", { type: "checkbox" });
  add(parent, "label", { className: "tick" }).append(tick, caption);
  return tick;
}

/**
 * A list that is the same is left alone, or it would close while it is open.
 * @param {HTMLSelectElement} select @param {string[][]} options each a value, its words and any group
 */
export function setOptions(select, options) {
  const listed = JSON.stringify(options);
  if (select.dataset.listed === listed) return;
  const chosen = select.value;
  select.dataset.listed = listed;
  select.replaceChildren();
  /** @type {Map<string, Element>} */
  const groups = new Map();
  for (const [value, textContent, label] of options) {
    if (label && !groups.has(label)) groups.set(label, add(select, "optgroup", { label }));
    (groups.get(label) ?? select).append(make("option", { value, textContent }));
  }
  if (options.some(([value]) => value === chosen)) select.value = chosen;
}

/** Ties the line to the control that it is about, or hides it. @param {HTMLElement} line @param {string} text @param {Element | null} [control] */
export function showMistake(line, text, control) {
  for (const marked of document.querySelectorAll(`[aria-describedby="${line.id}"]`))
    for (const name of ["aria-invalid", "aria-describedby"]) marked.removeAttribute(name);
  Object.assign(line, { textContent: text, hidden: !text });
  control?.setAttribute("aria-invalid", "true");
  control?.setAttribute("aria-describedby", line.id);
}
