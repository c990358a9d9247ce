// What the server sends, what the page asks of it, and how the page's parts are joined.

import { Units } from "./board/types.js";
import { Client } from "./client.js";
import { ComparisonState } from "./compare/types.js";
import { KeepingState } from "./files/types.js";
import { Guide } from "./form/types.js";
import { Choice, Picture } from "./states/types.js";

export * from "./form/types.js";
export * from "./grips/types.js";
export * from "./states/types.js";

/** The user's own TOML, which may hold anything. */
export type Table = Record<string, any>;
export type Path = (string | number)[];
export type Vector = number[];

/** A `value` of null deletes. */
export interface Change {
  path: Path;
  value: any;
}

/** One of those that actions.py lists. `changes` are also what a drag shows before the server has answered. */
export interface Action {
  do: string;
  changes?: Change[];
  by?: Vector;
  keepsSelection?: boolean;
  [argument: string]: unknown;
}

/** With the `path` of its key, or the `line` of a fault in the TOML. */
export interface Mistake {
  text: string;
  path: Path;
  line: number | null;
}

/** Of desk.py. `tables` is null where the text is not TOML. */
export interface Step {
  name: string;
  text: string;
  tables: Table | null;
  units: Units;
  activity: string;
  stage: string;
  lowerBound: number | null;
  outlook: string[];
  guides: Record<string, Guide>;
  /** What to give next, where the specification is only unfinished. */
  next: Mistake | null;
  mistake: Mistake | null;
}

export interface State {
  serial: number;
  step: Step | null;
  workNumber?: number;
  canUndo?: boolean;
  canRedo?: boolean;
  pattern: number;
  choice?: Choice;
  notice?: { serial: number; text: string } | null;
  isCurrent?: boolean;
  pictureNumber?: number | null;
  picture?: Picture | null;
  comparison?: ComparisonState;
  keeping?: KeepingState;
}

export interface Region {
  kind: string;
  name: string;
  path: Path;
  table: Table;
}

/** The beam and the regions of the pattern on screen, and the path that leads to them. */
export interface Demands {
  root: Path;
  beam: Table | null;
  regions: Region[];
}

/** What can be selected: something at a `path` of the specification, or an `element` of a `picture`. */
export interface Subject {
  name: string;
  path?: Path;
  element?: number;
  picture?: number;
}

export type View = "start" | "pattern" | "board" | "compare";

/** What each part may ask of the page. */
export interface Page {
  client: Client;
  view: View;
  selected: Subject | null;
  /** Sends an action, and tells the user of a refusal. */
  act(action: Action): Promise<void>;
  /** Sends an action, and gives the reason for a refusal. */
  ask(action: Action): Promise<string>;
  /** Lets the user choose files, whose `kind` sets their limit on size, and sends them with the action. */
  upload(action: Action, kind: string, isMultiple: boolean): void;
  /** Sends what has been typed into the text. */
  flush(): void;
  say(message: string): void;
  select(subject?: Subject | null): void;
  removeSelected(): void;
  turnTo(view: View): void;
  /** Has every part shown again. */
  changed(): void;
  /** Whether the server has answered all that was sent or typed into the text. */
  isAnswered(): boolean;
}

/** A part of the page. It is shown after every change, also while it is out of sight. */
export interface Part {
  show(): void;
  escape?(): void;
  /** Whether it should keep Undo for itself, having taken something back that the server never had. */
  undo?(): boolean;
  /** Whether it holds something that the specification does not, so that no verdict is of what the user sees. */
  readonly isAhead?: boolean;
  /** Whether something is being dragged. */
  readonly isHeld?: boolean;
}
