// What the readout says while nothing is chosen, and of a design that fails.

import { isBare } from "./sides.js";
import { TOOLS } from "./tools.js";

/** @import { Client } from "../client.js" */
/** @import { Sheet, Side } from "./types.js" */

const MOST_NAMED = 4; // of the elements at fault

/** The whole list stands under the drawing, and often out of sight. @param {Client} client */
export function faultOf({ state, picture }) {
  const isEdited = state.step?.activity === "edited by hand";
  if (!picture?.faults.length || state.step?.activity === "searching") return "";
  const count = picture.faults.length > 1 ? `${picture.faults.length} faults, listed below.` : picture.faults[0];
  return isEdited ? `${count.replace(/\.?$/, ".")} Undo takes the edit back.` : count;
}

/** @param {Sheet} sheet @param {Side[]} sides @param {string} tool @param {boolean} isCurrent the design */
export function hintFor({ side, ruler }, sides, tool, isCurrent) {
  if (tool) return `${TOOLS[tool].hint} Or press Enter, and then the arrow keys.`;
  const lack = "shape" in side.table ? "The outline has no size that can be read." : "There is no outline yet.";
  if (isBare(side)) return `${lack} Choose a shape, and drag it out.`;
  const faulty = sides.flatMap(({ pieces }) => pieces).filter(one => one.elements.some(own => own.faults.length));
  if (isCurrent && faulty.length) {
    const names = faulty.slice(0, MOST_NAMED).map(({ name }) => name);
    const more = faulty.length > MOST_NAMED ? `, and ${(faulty.length - MOST_NAMED).toLocaleString("en")} more` : "";
    return `At fault: ${names.join(", ")}${more}. Choose one to see why.`;
  }
  const sentences = [
    "Drag what you see, or Tab to it and use the arrow keys.",
    side.snap && `Elements snap to ${ruler.text(side.snap)}.`,
    !side.outline && `The sites are set by ${"file" in side.table ? "their table" : "the count and the spacing"}.`,
    sides.length > 1 && !sides.some(({ table }) => "clearance" in table) && "With no clearance, the sides may overlap.",
  ];
  return sentences.filter(Boolean).join(" ");
}
