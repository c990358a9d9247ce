// What the user has brought into sight in the form, or put out of it.

import { dotted, startsWith } from "./paths.js";

/** @import { Path } from "../types.js" */

export class Sight {
  /** Keys that were sought, emptied or found at fault. @type {Map<string, Path>} */
  revealed = new Map();
  /** Groups, each by the path of its table and its own name. @type {Map<string, Path>} */
  opened = new Map();
  /** Sections that the user has put away. @type {Map<string, Path>} */
  folded = new Map();
  /** Keys whose controls must not go just now, as the user is in them. @type {Path[]} */
  inUse = [];

  /** @param {Path} path */
  reveal(path) {
    this.revealed.set(dotted(path), path);
  }

  /** @param {Path} table */
  forget(table) {
    for (const [id, path] of this.revealed) if (startsWith(path, table)) this.revealed.delete(id);
  }

  /** Of a table that is gone, or whose place another has taken. @param {Path} table */
  drop(table) {
    this.forget(table);
    for (const kept of [this.opened, this.folded])
      for (const [id, path] of kept) if (startsWith(path, table)) kept.delete(id);
  }

  /** @param {Path} section */
  isFolded(section) {
    return this.folded.has(dotted(section));
  }

  /** Or unfolds it, if it is folded. @param {Path} section */
  fold(section) {
    if (!this.folded.delete(dotted(section))) this.folded.set(dotted(section), section);
  }

  /** The sections on the way to a key. @param {Path} path */
  unfold(path) {
    for (const [id, section] of this.folded)
      if (section.length ? startsWith(path, section) : path.length === 1) this.folded.delete(id);
  }

  /** @param {Path} table @param {string} group */
  isOpen(table, group) {
    return this.opened.has(dotted([...table, group]));
  }

  /** @param {Path} table @param {string} group */
  toggle(table, group) {
    if (this.opened.delete(dotted([...table, group]))) this.forget(table);
    else this.opened.set(dotted([...table, group]), table);
  }

  /** The rest of each path that leads to this key or through it. @param {Path} path */
  under(path) {
    const wanted = [...this.revealed.values(), ...this.inUse];
    return wanted.filter(one => startsWith(one, path)).map(one => one.slice(path.length));
  }
}
