// Turns samples and masks into pictures.

import type { Info, Mask } from "../src/pdec.js";
import type { Frame } from "./messages.js";

export const COLOUR_MAPS: Record<string, string[]> = {
  grey: ["#000000", "#ffffff"],
  viridis: [
    "#440154",
    "#472d7b",
    "#3b528b",
    "#2c728e",
    "#21918c",
    "#28ae80",
    "#5ec962",
    "#addc30",
    "#fde725",
  ],
  inferno: [
    "#000004",
    "#210c4a",
    "#57106e",
    "#8a226a",
    "#bc3754",
    "#e45a31",
    "#f98e09",
    "#f9cb35",
    "#fcffa4",
  ],
  "blue to red": ["#053061", "#3783bb", "#a7d0e4", "#f7f7f7", "#f7b799", "#ca4842", "#67001f"],
};
/** Of points, from the finest scale on; the last is for all coarser ones. */
export const SCALE_COLOURS = ["#ffffff", "#56b4e9", "#f0c030", "#f0603c"];
export const CUT_COLOUR = "#30e090";

const [POINT_BITS, CUT_RIGHT, CUT_BELOW] = [7, 8, 16];
const SURVEYED_PIXELS = 1 << 16;
const OUTER_SHARE = 0.005;
const MOST_DRAWN_PIXELS = 1 << 24;
const MOST_DRAWN_SIDE = 1 << 14;

export interface Look {
  /** The sample of each pixel that is shown; null for the picture's own colours. */
  band: number | null;
  colourMap: string;
  /** Null for what nearly all samples lie in. */
  range: [number, number] | null;
}

/** It has a white of its own, unlike a measurement. */
export const isPicture = (info: Info) =>
  info.dtype === "uint8" || (info.dtype === "uint16" && (info.colours === 3 || info.alpha));

function valueReader({ data }: Frame, { nodata }: Info): (at: number) => number {
  return (at) => (data[at] === nodata ? Number.NaN : Number(data[at]));
}

export function rangeOf(frame: Frame, info: Info, { band, range }: Look): [number, number] {
  if (range) return range;
  if (isPicture(info)) return [0, info.dtype === "uint8" ? 255 : 65535];
  const [read, values] = [valueReader(frame, info), []] as [(at: number) => number, number[]];
  const pixels = frame.width * frame.height;
  for (let pixel = 0; pixel < pixels; pixel += Math.floor(pixels / SURVEYED_PIXELS) | 1)
    values.push(read(pixel * frame.run + (band ?? pixel % info.colours)));
  const sorted = Float64Array.from(values.filter(Number.isFinite)).sort();
  const within = (outer: number): [number, number] => [
    sorted[outer] ?? 0,
    sorted.at(-1 - outer) ?? 1,
  ];
  const [low, high] = within(Math.floor(OUTER_SHARE * sorted.length));
  return low < high ? [low, high] : within(0);
}

/** 256 colours, of four bytes each. */
function ramp(colours: string[]): Uint8ClampedArray {
  const context = new OffscreenCanvas(256, 1).getContext("2d") as OffscreenCanvasRenderingContext2D;
  const gradient = context.createLinearGradient(0.5, 0, 255.5, 0);
  for (const [stop, colour] of colours.entries())
    gradient.addColorStop(stop / (colours.length - 1), colour);
  context.fillStyle = gradient;
  context.fillRect(0, 0, 256, 1);
  return context.getImageData(0, 0, 256, 1).data;
}

/** Missing samples are transparent. */
export function paint(
  frame: Frame,
  info: Info,
  look: Look,
  [low, high]: [number, number],
): ImageData {
  const image = new ImageData(frame.width, frame.height);
  const read = valueReader(frame, info);
  const colours = look.colourMap === "grey" ? null : ramp(COLOUR_MAPS[look.colourMap] ?? []);
  const gain = 255 / (high - low || 1);
  const alphaGain = info.dtype === "uint8" ? 1 : 1 / 257;
  for (let pixel = 0; pixel < frame.width * frame.height; pixel++) {
    const at = pixel * frame.run;
    let alpha = info.alpha ? Number(frame.data[at + info.colours]) * alphaGain : 255;
    for (let channel = 0; channel < 3; channel++) {
      const value = read(at + (look.band ?? channel));
      const level = Math.min(Math.max(Math.round((value - low) * gain), 0), 255);
      image.data[4 * pixel + channel] =
        colours && look.band !== null ? (colours[4 * level + channel] ?? 0) : level;
      if (!Number.isFinite(value)) alpha = 0;
    }
    image.data[4 * pixel + 3] = alpha;
  }
  return image;
}

/** A point is a dot at the centre of what it stands for. Scales finer than `first` are left out. */
export function drawPoints(scales: Mask[], first: number) {
  const [finest] = scales;
  if (!finest) return { drawing: null, count: 0 };
  const room = Math.sqrt(MOST_DRAWN_PIXELS / finest.sites.length);
  const fit = Math.min(room, MOST_DRAWN_SIDE / Math.max(finest.width, finest.height), 8);
  const zoom = fit < 1 ? fit : Math.floor(fit);
  const canvas = new OffscreenCanvas(
    Math.ceil(finest.width * zoom),
    Math.ceil(finest.height * zoom),
  );
  const context = canvas.getContext("2d") as OffscreenCanvasRenderingContext2D;
  const line = Math.max(zoom / 3, 1);
  let count = 0;
  for (const [scale, { sites, width }] of scales.entries()) {
    if (scale < first) continue;
    const span = zoom * 2 ** scale;
    const dot = Math.max(zoom * Math.min(0.55 + 0.25 * scale, 1.5), 1);
    for (let site = 0; site < sites.length; site++) {
      const bits = sites[site] ?? 0;
      if (!bits) continue;
      const [left, top] = [(site % width) * span, Math.floor(site / width) * span];
      context.fillStyle = CUT_COLOUR;
      if (bits & CUT_RIGHT) context.fillRect(left + span - line / 2, top, line, span);
      if (bits & CUT_BELOW) context.fillRect(left, top + span - line / 2, span, line);
      if (!(bits & POINT_BITS)) continue;
      context.fillStyle = SCALE_COLOURS[Math.min(scale, SCALE_COLOURS.length - 1)] ?? "";
      const x = Math.min(left + span / 2, canvas.width - zoom / 2);
      const y = Math.min(top + span / 2, canvas.height - zoom / 2);
      context.fillRect(
        Math.round(x - dot / 2),
        Math.round(y - dot / 2),
        Math.round(dot),
        Math.round(dot),
      );
      count++;
    }
  }
  return { drawing: canvas.transferToImageBitmap(), count };
}
