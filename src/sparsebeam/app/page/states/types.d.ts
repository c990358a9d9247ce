// The picture of a design.

import { PackedChart, Scale } from "../../../report/templates/types.js";
import { Ruler } from "../board/ruler.js";
import { Placed } from "../board/types.js";
import { Vector } from "../types.js";

/** Of look.py. Null stands for all. */
export interface Choice {
  pattern: number;
  frequency_hz: number | null;
  target: number[] | null;
  component: string | null;
}

/** Of steppers.py. */
export interface Stepper {
  key: keyof Choice;
  noun: string;
  stops: { label: string; value: unknown }[];
  place: number;
}

/** Of solid.py. */
export interface PackedSolid {
  name: string;
  spokes: number;
  directions: string;
  levels: string;
  scale: Omit<Scale, "table">;
  caption: string;
}

/** Of picture.py. */
export interface Picture {
  title: string;
  achievement: string;
  margin: string | null;
  faults: string[];
  notes: string[];
  remarks: string[];
  complies: boolean;
  digest: string;
  placed: Record<string, Placed>;
  lowerBound: number | null;
  boundedTile: string;
  /** The one that it was drawn for. */
  choice: Choice;
  worst: Choice | null;
  steppers: Stepper[];
  stateName: string;
  standing: { margin: string; where: string; holds: boolean };
  tiles: [label: string, value: string, unit: string, pinned?: string | null][];
  cuts: PackedChart[];
  maps: PackedChart[];
  planes: PackedChart[];
  axial: PackedChart[];
  layouts: PackedChart[][];
  regions: { header: string[]; rows: { cells: string[]; fails: boolean }[] };
  scene: GivenScene;
}

/** Of scene.py. Points are in the pattern's own wavelengths, of which a stated one is `frequencyRatio`. */
interface GivenScene {
  lineAxis: string | null;
  scans: boolean;
  /** That of a table. */
  entryBeam: Vector | null;
  /** The largest sine that a region may state. */
  horizon: number;
  isDelayed: boolean;
  isOneFrequency: boolean;
  isOneComponent: boolean;
  hasTwoSides: boolean;
  /** Of the regions that have their own, over the nominal frequency. */
  bands: Record<string, number[]>;
  minimizedDb: number | null;
  focus: Vector | null;
  focusAim: Vector | null;
  /** Whether a scan sets the focus' x, y and z. */
  scannedAxes: boolean[];
  frequencyRatio: number;
}

/** In the state of one chart. */
export interface Scene extends GivenScene {
  aim: Vector;
  /** The u and v from which those of a region are counted. */
  travel: Vector;
  /** Likewise, for a region that scales. */
  drift: Vector;
  /** The frequency over the nominal one. */
  ratio: number;
  /** The azimuth from which a sector round the beam is counted. */
  risingDeg: number;
  ruler: Ruler;
}
