// Paths of keys, and what the form calls them.

/** @import { Key, Path } from "../types.js" */

export const PATTERNS = "pattern";

/** @param {Path} path */
export const dotted = path => path.join(".");

/** @param {Path} path @param {Path} start */
export const startsWith = (path, start) => start.every((part, i) => part === path[i]);

/** @param {Key} key */
export const holdsTables = key => key.keys !== undefined;

/** The tables that each of several patterns has for itself. @param {Key[]} keys of the top level */
export const demandsIn = keys => keys.find(({ name }) => name === PATTERNS)?.keys?.filter(holdsTables) ?? [];

/**
 * Such as "transmit keep-out 2". It leaves out what goes without saying: the table that every specification has, and
 * the pattern on screen.
 * @param {Path} path @param {Key[]} keys of the top level
 */
export function inWords(path, keys) {
  const isRequired = keys.some(key => key.isRequired && key.name === path[0]);
  const said = path.slice(path[0] === PATTERNS && path.length > 2 ? 2 : Number(isRequired));
  return said.map(part => (typeof part === "number" ? part + 1 : part.replaceAll("_", "-"))).join(" ");
}

/** The accessible name of something in a table. @param {Path} table @param {string} label @param {Key[]} keys */
export const titleIn = (table, label, keys) => `${inWords(table, keys)} ${label}`.trim();
