// Pins and sweeps, as app/comparing sends them.

import { PackedChart } from "../../../report/templates/types.js";

/** `colour` is that of its traces on the Pattern tab, if it is drawn there. */
export interface Pin {
  number: number;
  name: string;
  colour: string | null;
  digest: string;
  isOfText: boolean;
}

/** A key with its values, as the fields state them: a list, a range, or some of its options. */
export interface AskedKey {
  key: string;
  values?: string;
  from?: string;
  to?: string;
  points?: string;
  chosen?: unknown[];
}

export interface SweepState {
  activity: "running" | "finished" | "stopped";
  mistake: string;
  done: number;
  passed: number;
  total: number;
  isStale: boolean;
  placeOnScreen: number | null;
  keys: AskedKey[];
  seconds: string;
}

export interface ComparisonState {
  work: number;
  revision: number;
  pins: Pin[];
  removed: string | null;
  sweep: SweepState | null;
}

export interface Summary {
  complies: boolean;
  fault: string;
  patternName: string;
  charts: PackedChart[];
}

/** `numbers` are those of the pins, with null for the design on screen. `best` are places among the `cells`. */
export interface SideBySide {
  numbers: (number | null)[];
  designs: Summary[];
  figures: { label: string; cells: string[]; best: number[] }[];
  differences: { label: string; cells: string[] }[];
  cutTitles: string[];
  cutTitle: string;
}

/** One of the designs that are side by side, at this `place`. `look` is the class of its `verdict`. */
export interface Column {
  place: number;
  pin: Pin | null;
  name: string;
  verdict: string;
  look: "good" | "bad" | "waiting";
  design: Summary;
}

export interface Variable {
  key: string;
  label: string;
  group: string;
  unit: string;
  options: (string | boolean)[];
  stated: string;
}

/** `field` is the place of a key and the name of one of its fields, or "seconds". */
export interface SweepMistake {
  text: string;
  field: (string | number)[];
}

export interface SweptPoint {
  setting: string;
  values: string[];
  standing: "waiting" | "complies" | "fails" | "refused";
  reason: string;
  cells: string[];
}

/** The `charts`, their `headings` and each point's `cells` are of the goal, and then of the chosen `figure`. */
export interface TradeOff {
  keys: string[];
  charts: PackedChart[];
  headings: string[];
  figures: [name: string, heading: string][];
  figure: string;
  points: SweptPoint[];
}
