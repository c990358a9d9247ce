// The charts of chart.py, as html.py packs them and charts.js unpacks them.

export type Point = number[];
export type Range = number[];
export type Pen = CanvasRenderingContext2D;

export interface Series {
  name: string;
  kind: string;
  colour: string;
  x: Float32Array;
  y: Float32Array;
  values: Float32Array | null;
  labels: string[];
  links: string[];
  numbered: boolean;
  elements: number[];
  hidden?: boolean;
}

export interface Scale {
  label: string;
  low: number;
  high: number;
  colours: string[];
  is_whole: boolean;
  table: number[][];
}

export interface Image {
  columns: number;
  rows: number;
  extent: number[];
  levels: Int16Array;
  canvas: HTMLCanvasElement;
}

export interface Chart {
  title: string;
  x_label: string;
  y_label: string;
  x_range: Range;
  y_range: Range;
  series: Series[];
  reads: "traces" | "points" | "uv" | "angles" | "levels" | "cells";
  caption: string;
  level_unit: string;
  to_scale: boolean;
  scale: Scale | null;
  image: Image | null;
  x_names: string[];
  whole_y: boolean;
  highest_y_tick: number | null;
  circle: number[][];
  zero_db: number;
  steps_wl: number[][];
  component: string;
  span_wl: number[][];
  at: { beam: number[] | null; ratio: number; focus: number[] | null };
  is_of_sender: boolean;
}

export interface PackedImage extends Pick<Image, "columns" | "extent"> {
  levels: string;
  broken: string;
}

/** In base64, or as beams/steps.py has them: a list, even samples, or levels in tenths with the lengths of their runs. */
export type PackedFloats =
  string | number[] | { from: number; to: number; count: number } | { tenths: number[]; runs?: number[] };

export interface PackedChart extends Omit<Chart, "series" | "scale" | "image"> {
  series: (Omit<Series, "x" | "y" | "values"> & { x: PackedFloats; y: PackedFloats; values: PackedFloats | null })[];
  scale: Omit<Scale, "table"> | null;
  image: PackedImage | null;
}

/** A header that starts with ">" is over a column of numbers. */
export interface TextTable {
  header: string[];
  rows: { cells: string[]; fails?: boolean }[];
  note?: string;
}

/** Each of the `batches` is a deflated list of beams. Places count from 0. */
export interface BeamTable {
  count: number;
  worst: number;
  batchSize: number;
  batches: string[];
  elements: string[];
  commands: string[];
}

export interface Beam {
  name: string;
  complies: boolean;
  faults: string[];
  tiles: string[][];
  regions: TextTable;
  cuts: PackedChart[];
  commands: number[][];
}

/** The plot's box in pixels, with the ways from a chart's values to pixels. */
export interface Box {
  left: number;
  top: number;
  width: number;
  height: number;
  px(x: number): number;
  py(y: number): number;
}

/** A box with the ranges that it shows. */
export interface Frame extends Box {
  x: Range;
  y: Range;
  numbers: boolean;
  at(px: number, py: number): Point;
}

/** The text to show, and the points that it is about. */
export interface Reading {
  lines: string[];
  points: Point[];
  link?: string;
  rule?: number;
}
