// The picture of a design.

import { PackedChart } from "../../../report/templates/types.js";
import { Vector } from "../types.js";

/** Of picture.py. */
export interface Picture {
  title: string;
  achievement: string;
  margin: string | null;
  faults: string[];
  notes: string[];
  remarks: string[];
  complies: boolean;
  lowerBound: number | null;
  boundedTile: string;
  patternName: string;
  tiles: [label: string, value: string, unit: string, pinned?: string | null][];
  cuts: PackedChart[];
  maps: PackedChart[];
  layouts: PackedChart[][];
  regions: { header: string[]; rows: { cells: string[]; fails: boolean }[] };
  scene: {
    focusAim: number[] | null;
    lineAxis: string | null;
    scans: boolean;
    hasTravelled: boolean;
    minimizedDb: number | null;
  };
}

export type Scene = Picture["scene"] & { aim: Vector; isSecondCut: boolean };
