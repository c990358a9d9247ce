// Reading the specification's tables, which may be half written.

/** @import { Action, Change, Demands, Path, Table } from "./types.js" */

export const LEVEL_KEYS = ["min_db", "max_db", "min_dbi", "max_dbi"];
export const MOST_REGIONS = 200; // with more, their grips and fields would slow the page

/** @param {Table} tables @param {Path} path @returns {any} */
export const valueAt = (tables, path) => path.reduce((holder, key) => holder?.[key], tables);

/** @param {unknown} value @returns {value is Table} */
export const isTable = value => typeof value === "object" && value !== null && !Array.isArray(value);

/** @param {any} value @returns {any[]} */
export const listOf = value => (Array.isArray(value) ? value : [value]);

/** @param {string} key */
export const isSine = key => ["u", "v", "w"].includes(key);

/** @param {Change[]} changes @returns {Action} */
export const edit = changes => ({ do: "edit", changes });

/** The first coordinate that a region states. @param {Table} table */
export const firstKeyOf = table =>
  ["off_axis", "u", "angle", "w", "theta"].find(key => key in table || (key === "u" && "v" in table));

/** Whether a region is a box or a ring, whose coordinates are lengths. @param {Table} table */
export const isOfLengths = table => ["x", "y", "z", "off_focus"].some(key => key in table);

/** @param {Table} table */
export const isOfPoints = table => isOfLengths(table) || "distance" in table;

/** The tables as the server will have them, for showing a drag at once. @param {Table} tables @param {Change[]} changes */
export function withChanges(tables, changes) {
  const copy = changes.length ? structuredClone(tables) : tables;
  for (const { path, value } of changes) {
    const holder = path
      .slice(0, -1)
      .reduce((outer, key, i) => (outer[key] ??= typeof path[i + 1] === "number" ? [] : {}), copy);
    if (value === null && Array.isArray(holder)) holder.splice(Number(path.at(-1)), 1);
    else if (value === null) delete holder[path[path.length - 1]];
    else holder[path[path.length - 1]] = value;
  }
  return copy;
}

/** @param {Table} tables @param {number} place of the pattern @returns {Demands} */
export function demandsOf(tables, place) {
  const patterns = Array.isArray(tables.pattern) ? tables.pattern : [];
  const root = patterns.length ? ["pattern", Math.min(place, patterns.length - 1)] : [];
  const own = valueAt(tables, root) ?? {};
  const regions = ["mask", "null", "interferer"].flatMap(kind =>
    (Array.isArray(own[kind]) ? own[kind] : [])
      .map((table, i) => ({ kind, table, name: `${kind} ${i + 1}`, path: [...root, kind, i] }))
      .filter(region => isTable(region.table)),
  );
  return { root, beam: isTable(own.beam) ? own.beam : null, regions };
}
