// Decodes and paints one file, away from the page.

import { decode, type Info, info, type Mask, masks } from "../src/pdec.js";
import type { Frame, Reply, Request, Shown } from "./messages.js";
import { drawPoints, paint, rangeOf } from "./painting.js";

/** What every browser's canvas holds. A larger picture is shown reduced. */
const [MOST_SIDE, MOST_PIXELS] = [1 << 14, 1 << 26];

let file: { bytes: ArrayBuffer; info: Info };
let decoded: { key: string; frame: Frame } | undefined;
let stored: { frame: number; scales: Mask[] } | undefined;

async function frameOf(index: number, scale: number): Promise<Frame> {
  const { data, shape } = await decode(file.bytes, { frame: index, scale, partial: true });
  if (shape.length > 1)
    return { data, scale, height: shape[0] ?? 1, width: shape[1] ?? 1, run: shape[2] ?? 1 };
  const width = Math.ceil(Math.sqrt(data.length)); // one axis is wrapped into rows
  return { data, scale, width, height: Math.ceil(data.length / width), run: 1 };
}

function leastScale({ width, height, shape }: Info): number {
  const excess = Math.max(
    Math.max(width, height) / MOST_SIDE,
    Math.sqrt((width * height) / MOST_PIXELS),
    1,
  );
  return shape.length > 1 ? 2 ** Math.ceil(Math.log2(excess)) : 1;
}

async function show(request: Request): Promise<Shown> {
  if (request.bytes)
    file = { bytes: request.bytes, info: await info(request.bytes, { partial: true }) };
  const scale = Math.max(2 ** request.halvings, leastScale(file.info));
  const key = `${request.frame} ${scale}`;
  const fresh = decoded?.key === key ? undefined : await frameOf(request.frame, scale);
  if (fresh) decoded = { key, frame: fresh };
  const frame = decoded?.frame as Frame;
  const range = rangeOf(frame, file.info, request.look);
  const picture = await createImageBitmap(paint(frame, file.info, request.look, range));
  const shown: Shown = { info: file.info, frame: fresh, picture, range };
  if (request.withPoints) {
    if (stored?.frame !== request.frame)
      stored = {
        frame: request.frame,
        scales: await masks(file.bytes, { frame: request.frame, partial: true }),
      };
    shown.points = drawPoints(stored.scales, request.halvings);
  }
  return shown;
}

self.onmessage = async ({ data }: MessageEvent<Request>) => {
  const reply: Reply = await show(data).catch((error: Error) => ({ error: error.message }));
  self.postMessage(reply);
};
