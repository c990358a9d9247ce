import { Mistake } from "../types.js";

/** Of keeper.py. `work` is how the work on screen stands. */
export interface KeepingState {
  folder: string;
  work: { name: string; file: string | null; isTextSaved: boolean; isDesignSaved: boolean } | null;
  note: { title: string; lines: string[]; cautions: string[]; offers_saved: boolean } | null;
  clash: Clash | null;
  putAway: PutAway[];
}

/** What stood in the way of the last save. To send `found` back is to allow their replacement. */
export interface Clash {
  kind: "changed" | "files" | "design";
  found: Record<string, string>;
  names: string;
}

/** Unsaved work that is not on screen. */
export interface PutAway {
  key: string;
  name: string;
  seconds: number;
}

/** What an export would give. The `path` of a mistake names its setting, if it is about one. */
export interface Trial {
  files: string[];
  cautions: string[];
  mistake: Mistake | null;
}
