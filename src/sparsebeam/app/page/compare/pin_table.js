// The table of designs side by side: their verdicts, their figures, and the keys in which they differ.

import { add } from "../../../report/templates/dom.js";

/** @import { Column, SideBySide } from "./types.js" */

/** @param {HTMLElement} table @param {SideBySide} compared @param {Column[]} columns */
export function fillPinTable(table, { figures, differences }, columns) {
  table.replaceChildren();
  const head = add(add(table, "thead"), "tr");
  add(head, "td");
  for (const { name } of columns) add(head, "th", { textContent: name, scope: "col", className: "number" });
  const body = add(table, "tbody");

  /** @param {string} label @param {(column: Column) => Partial<HTMLTableCellElement>} cellOf */
  function addRow(label, cellOf) {
    const row = add(body, "tr");
    add(row, "th", { textContent: label, scope: "row" });
    for (const column of columns) add(row, "td", cellOf(column));
  }

  addRow("Verdict", ({ verdict, look }) => ({ textContent: verdict, className: `standing ${look}` }));
  if (columns.some(({ design }) => design.patternName))
    addRow("Pattern", ({ design }) => ({ textContent: design.patternName || "–" }));
  for (const { label, cells, best } of figures)
    addRow(label, ({ place, look }) =>
      best.includes(place)
        ? { textContent: cells[place], className: "best", title: "The best of this row" }
        : { textContent: cells[place] || "–", className: look === "bad" ? look : "" },
    );
  const textContent = differences.length ? "Where the specifications differ" : "The specifications state the same";
  add(add(body, "tr", { className: "section" }), "th", { textContent, colSpan: columns.length + 1 });
  for (const { label, cells } of differences) addRow(label, ({ place }) => ({ textContent: cells[place] || "–" }));
}
