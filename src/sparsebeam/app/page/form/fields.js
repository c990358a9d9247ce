// The control that each key calls for.

import { FileControl, ListControl, StrayControl, TextControl } from "./controls.js";
import { inWords, titleIn } from "./paths.js";

/** @import { Field, Key, Page, Path } from "../types.js" */
/** @import { Pieces } from "./pieces.js" */
/** @import { Sight } from "./sight.js" */

const NO_DEFAULT = { default: "", group: "" };

export class Fields {
  /** @param {Page} page @param {Key[]} keys of the top level @param {Pieces} pieces @param {Sight} sight */
  constructor(page, keys, pieces, sight) {
    this.page = page;
    this.keys = keys;
    this.pieces = pieces;
    this.sight = sight;
  }

  /** @param {Key} key @param {Path} path @param {unknown} value */
  of(key, path, value) {
    const field = { key, path, value, title: titleIn(path.slice(0, -1), key.label, this.keys) };
    if (key.kind !== "list") return [this.control(key.kind === "file" ? FileControl : TextControl, field).root];
    const list = this.control(ListControl, field);
    if (!list.isOther) return [list.root];
    const typed = {
      key: { ...key, label: `${key.label}, typed`, default: "", isWide: !key.unit },
      path,
      value: list.wantsOther ? undefined : value,
      title: `${field.title}, typed`,
    };
    return [list.root, this.control(TextControl, typed).root];
  }

  /** The choice among a table's alternatives, if it has any. @param {Key} key @param {Path} path @param {string} [chosen] */
  alternatives({ alternatives }, path, chosen) {
    if (!alternatives) return [];
    /** @type {Key} */
    const key = { ...alternatives, ...NO_DEFAULT, name: "", kind: "list" };
    const title = titleIn(path, key.label.toLowerCase(), this.keys);
    return [this.control(ListControl, { key, path, title, value: chosen || undefined, action: { do: "choose" } }).root];
  }

  /** @param {Path} path @param {unknown} value */
  stray(path, value) {
    const name = typeof path.at(-1) === "number" ? inWords(path, this.keys) : String(path.at(-1));
    const meaning = "No setting has this name and form. Remove it, or mend it in the text";
    /** @type {Key} */
    const key = { ...NO_DEFAULT, name, label: name, meaning, kind: "text", isWide: true };
    return this.control(StrayControl, { key, path, value, title: titleIn(path.slice(0, -1), name, this.keys) }).root;
  }

  /**
   * @template {TextControl | ListControl} Kind
   * @param {new (field: Field, page: Page, sight: Sight) => Kind} Control @param {Field} field
   */
  control(Control, field) {
    const control = this.pieces.get(Control.name, field.path, () => new Control(field, this.page, this.sight));
    control.show(field);
    if (!field.action) this.pieces.anchor(field.path, { after: control.root, input: control.input });
    return control;
  }
}
