// What the form is built from.

import { Path } from "../types.js";

/** Of form.py. */
export interface Choices {
  goals: string[];
  excitations: string[];
  sizeKeys: Record<string, string>;
  elements: string[];
  polarisations: string[];
  components: string[];
  radiates: string[];
  fromFile: string;
}

/** One control of the form. One with `options` is a list, which sends the action `does`, or else an edit. */
export interface Field {
  path: Path;
  label: string;
  name?: string;
  unit?: string;
  hint?: string;
  isWide?: boolean;
  options?: { label: string; value: unknown }[];
  chosen?: unknown;
  does?: string;
}
