// What the form is built from.

import { Action, Path } from "../types.js";

export interface Option {
  label: string;
  value: unknown;
}

/** What the help says of a control. */
export interface About {
  name: string;
  label: string;
  meaning: string;
  default: string;
}

/** Of form/description.py. A list with an `other` also takes what is typed. */
export interface Key extends About {
  kind: "text" | "list" | "file" | "table" | "tables";
  group: string;
  isRequired?: boolean;
  unit?: string;
  hint?: string;
  isLength?: boolean;
  isWide?: boolean;
  options?: Option[];
  other?: string;
  upload?: { kind: string; isMultiple: boolean };
  keys?: Key[];
  /** The key of a table whose value may stand for the whole. */
  mainKey?: string | null;
  alternatives?: { label: string; meaning: string; options: Option[] } | null;
}

/** Of form/guide.py, for one table. */
export interface Guide {
  usual: string[];
  chosen?: string;
  title?: string;
  defaults?: Record<string, string>;
  /** Of some lists, the only options that apply. */
  offered?: Record<string, unknown[]>;
}

/** With its `parts` that are in sight, and the number of keys that only opening it shows. */
export interface Group {
  name: string;
  parts: HTMLElement[];
  restCount: number;
}

/** A key in its place. `title` is its accessible name, and `action` what is sent with its value. */
export interface Field {
  key: Key;
  path: Path;
  title: string;
  value: unknown;
  action?: Action;
}
