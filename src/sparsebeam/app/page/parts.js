// The parts that designer.html has.

import { make } from "../../report/templates/dom.js";

/** @param {string} id */
export const byId = id => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
export const buttonOf = id => /** @type {HTMLButtonElement} */ (byId(id));

/** @param {string} id */
export const buttonsIn = id => [...byId(id).querySelectorAll("button")].filter(button => button.value);

/** Text that is the same is left alone, so that it is not read aloud again. @param {Element} element @param {string} text */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {string} id @param {string[]} lines */
export function fillList(id, lines) {
  byId(id).hidden = !lines.length;
  if (byId(id).textContent !== lines.join(""))
    byId(id).replaceChildren(...lines.map(textContent => make("li", { textContent })));
}

/** @param {HTMLButtonElement[]} buttons @param {(value: string) => void} press */
export function listen(buttons, press) {
  for (const button of buttons) button.addEventListener("click", () => press(button.value));
}

/** @param {Event} event @param {string} selector */
export const isWithin = ({ target }, selector) => target instanceof Element && target.closest(selector) !== null;
