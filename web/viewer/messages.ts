// What the page and its worker say to each other.

import type { Info, Samples } from "../src/pdec.js";
import type { Look } from "./painting.js";

export interface Request {
  /** Only with the first request for a file. */
  bytes?: ArrayBuffer;
  frame: number;
  /** The picture so far, at the scale 1 / 2^halvings. */
  halvings: number;
  look: Look;
  withPoints: boolean;
}

/** Rows of pixels of `run` samples each. */
export interface Frame {
  data: Samples;
  width: number;
  height: number;
  run: number;
  /** How many of the file's pixels one of these spans, each way. */
  scale: number;
}

export interface Shown {
  info: Info;
  /** Unless the page has it already. */
  frame?: Frame;
  picture: ImageBitmap;
  /** The values that the ends of the colour map stand for. */
  range: [number, number];
  points?: { drawing: ImageBitmap | null; count: number };
}

export type Reply = Shown | { error: string };
