// The buttons in the form's headings.

import { PATTERNS, inWords, titleIn } from "./paths.js";

/** @import { Key, Page, Path } from "../types.js" */
/** @import { Pieces } from "./pieces.js" */
/** @import { Sight } from "./sight.js" */

/** Puts it on screen. @param {Page} page @param {Path} path which leads to a pattern, or into one */
export const showPattern = (page, path) => page.client.actAside({ do: "look", choice: { pattern: path[1] } });

export class Buttons {
  /** @param {Page} page @param {Key[]} keys of the top level @param {Pieces} pieces @param {Sight} sight */
  constructor(page, keys, pieces, sight) {
    this.page = page;
    this.keys = keys;
    this.pieces = pieces;
    this.sight = sight;
  }

  /** @param {Path} path of a section @param {string} label */
  folder(path, label) {
    const properties = { ariaLabel: `${label} section`, ariaExpanded: String(!this.sight.isFolded(path)) };
    return this.pieces.button("folder", path, properties, () => {
      this.sight.fold(path);
      this.page.changed();
    });
  }

  /** @param {Path} path @param {string} group @param {number} restCount @param {boolean} isHeading */
  toggle(path, group, restCount, isHeading) {
    const isOpen = this.sight.isOpen(path, group);
    const ariaLabel = titleIn(path, group || "More settings", this.keys);
    const properties = { textContent: group, ariaLabel, ariaExpanded: String(isOpen), disabled: !restCount };
    const button = this.pieces.button("toggle", [...path, group], properties, () => {
      this.sight.toggle(path, group);
      this.page.changed();
    });
    button.dataset.rest = !restCount || !isHeading ? "" : isOpen ? "fewer" : `${restCount} more`;
    button.classList.toggle("chip", !isHeading);
    return button;
  }

  /** @param {Path} path @param {string} ariaLabel */
  adder(path, ariaLabel) {
    const properties = { textContent: "Add", value: "add", ariaLabel, title: "" };
    return this.pieces.button("presence", path, properties, () => {
      if (this.sight.isFolded(path)) this.sight.fold(path);
      return this.page.act({ do: "add", path });
    });
  }

  /** One button adds a table and removes it, and so keeps the focus. @param {Path} path @param {boolean} isStated */
  presence(path, isStated) {
    const isEntry = typeof path.at(-1) === "number";
    const words = inWords(path, this.keys);
    if (!isStated && !isEntry) return this.adder(path, `Add ${words}`);
    const title = `${isEntry ? "Delete" : "Remove"} ${words}`;
    return this.pieces.button("presence", path, { textContent: "✕", value: "", ariaLabel: title, title }, event => {
      if (event.detail > 1) return; // the second press of a double click would delete what has come under the pointer
      this.sight.drop(isEntry ? path.slice(0, -1) : path);
      return isStated ? this.page.act({ do: "remove", path }) : this.page.changed();
    });
  }

  /**
   * A pattern can be put on screen from here too, since one with a mistake has no plots.
   * @param {Path} path @param {Path} root of the pattern on screen
   */
  chooser(path, root) {
    if (path.length !== 2 || path[0] !== PATTERNS || !root.length) return [];
    const isShown = root[1] === path[1];
    const properties = {
      textContent: isShown ? "On screen" : "Show",
      ariaLabel: `Show ${inWords(path, this.keys)}`,
      ariaCurrent: String(isShown),
    };
    return [this.pieces.button("chooser", path, properties, () => showPattern(this.page, path))];
  }
}
