// Making and arranging a page's elements.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Partial<HTMLElementTagNameMap[Tag]>} properties @returns {HTMLElementTagNameMap[Tag]}
 */
export const make = (tag, properties = {}) => Object.assign(document.createElement(tag), properties);

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Element} parent @param {Tag} tag @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 */
export const add = (parent, tag, properties = {}) => parent.appendChild(make(tag, properties));

/** @param {Element} parent @param {Partial<HTMLButtonElement>} properties @param {(event: MouseEvent) => void} press */
export function addButton(parent, properties, press) {
  const button = add(parent, "button", properties);
  button.addEventListener("click", press);
  return button;
}

/**
 * Makes these the children. One that stays is not touched, and so keeps the focus and any click that has begun.
 * @param {Element} parent @param {Element[]} children
 */
export function arrange(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const child of children) {
    if (child === next) next = child.nextElementSibling;
    else parent.insertBefore(child, next);
  }
}

/**
 * Fills a row of buttons anew, with the focus at the place where it was.
 * @param {Element} row @param {() => void} fill
 */
export function refill(row, fill) {
  const place = [...row.children].findIndex(child => child === document.activeElement);
  row.replaceChildren();
  fill();
  row.querySelectorAll("button")[Math.min(place, row.children.length - 1)]?.focus({ preventScroll: true });
}

/** @param {HTMLElement} table @param {import("./types.js").TextTable} content */
export function fillTable(table, { header, rows, note }) {
  const classes = header.map(name => (name.startsWith(">") ? "number" : ""));
  table.replaceChildren();
  if (note) add(table, "caption", { textContent: note, className: "note" });
  const head = add(add(table, "thead"), "tr");
  header.forEach((name, i) => add(head, "th", { textContent: name.replace(/^>/, ""), className: classes[i] }));
  const body = add(table, "tbody");
  for (const { cells, fails } of rows) {
    const row = add(body, "tr", { className: fails ? "fails" : "" });
    cells.forEach((textContent, i) => add(row, "td", { textContent, className: classes[i] }));
  }
}
