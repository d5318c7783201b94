// Reads .pdec files, and the chunks of Zarr stores that use pdec.

import { type OpenFile, type OpenOptions, PdecError, withFile } from "./core.js";
import { bytesOf, type DataType, type Samples, samplesIn, typeNumbered } from "./samples.js";

export { type DataType, type OpenOptions, PdecError, type Samples };

export interface DecodeOptions extends OpenOptions {
  /** Only this frame of a stack, counting from 0 with the last axis fastest. */
  frame?: number;
  /** Divides the height and the width, rounding up: a power of two up to 128. */
  scale?: number;
}

export interface Decoded {
  /** With the last axis fastest. */
  data: Samples;
  shape: number[];
  dtype: DataType;
}

export interface Info {
  shape: number[];
  dtype: DataType;
  /** A letter for each axis: "YX" for grey, "YXS" for colour, "ZYX" and so on. */
  axes: string;
  /** Of a frame, which is the axes Y and X, and S if that is the last. */
  width: number;
  height: number;
  frames: number;
  /** A pixel starts with 1 sample of grey or 3 of RGB. Then come alpha, and any further bands. */
  colours: number;
  alpha: boolean;
  /** Beside NaN and the infinities, this value marks a missing sample. */
  nodata: number | bigint | null;
  /** Of the first frame: "cascade", "edges", "exact" and so on. */
  model: string;
  /** The error bounds that the file states, by the names of the encoder's options. */
  bounds: Record<string, unknown>;
  /** So the picture may lack detail or alpha, and no checksum vouches for it. */
  cutOff: boolean;
  /** By name, such as "icc" or "exif". */
  metadata: Map<string, Uint8Array>;
}

/** A byte a site: bits 0 to 2 for a point in that channel, 3 for a cut to the right, 4 below. */
export interface Mask {
  sites: Uint8Array;
  width: number;
  height: number;
}

/** As exports.c writes it. */
type Description = Pick<
  Info,
  "shape" | "axes" | "width" | "height" | "frames" | "colours" | "model"
> &
  Record<"type" | "bytes" | "alpha" | "cutOff" | "bigEndian" | "entryCount" | "maskBytes", number> &
  Record<"nodataAt" | "maxErrorAt" | "boundsAt" | "boundsSize", number>;

const ALL_FRAMES = -1;
const ENTRY_FIELDS = 4;

function checkArguments(bytes: unknown, options: DecodeOptions): void {
  if (!(bytes instanceof Uint8Array || bytes instanceof ArrayBuffer))
    throw new PdecError("bad-argument", "expected the bytes of a file, as a Uint8Array");
  for (const [name, least, most] of [
    ["frame", 0, 2 ** 53],
    ["scale", 1, 128],
    ["maxPixels", 1, 2 ** 53],
  ] as const) {
    const value = options[name];
    if (value !== undefined && !(Number.isInteger(value) && least <= value && value <= most))
      throw new PdecError("bad-argument", `${name} cannot be ${value}`);
  }
}

function describe(file: OpenFile, { frame = ALL_FRAMES, scale = 1 }: DecodeOptions): Description {
  file.check(file.library.describe(frame, scale));
  return JSON.parse(file.text(file.library.json()));
}

async function decodeBytes(bytes: Uint8Array | ArrayBuffer, options: DecodeOptions) {
  checkArguments(bytes, options);
  return withFile(bytes, options, (file) => {
    const facts = describe(file, options);
    const address = file.allocate(facts.bytes);
    const { frame = ALL_FRAMES, scale = 1 } = options;
    file.check(file.library.decode(frame, scale, address, facts.bytes));
    return { ...facts, dtype: typeNumbered(facts.type), buffer: file.copy(address, facts.bytes) };
  });
}

/** The samples of a file, as Python's `pdec.decode` gives them. */
export async function decode(
  bytes: Uint8Array | ArrayBuffer,
  options: DecodeOptions = {},
): Promise<Decoded> {
  const { buffer, shape, dtype } = await decodeBytes(bytes, options);
  return { data: samplesIn(buffer, dtype), shape, dtype };
}

function metadataOf(file: OpenFile, count: number): Map<string, Uint8Array> {
  const pointer = file.allocate(4);
  file.check(file.library.entries(pointer));
  const [first = 0] = new Uint32Array(file.copy(pointer, 4));
  const fields = new Uint32Array(file.copy(first, 4 * ENTRY_FIELDS * count));
  const entries = new Map<string, Uint8Array>();
  for (let at = 0; at < fields.length; at += ENTRY_FIELDS) {
    const [name = 0, nameSize = 0, value = 0, size = 0] = fields.subarray(at);
    const text = new TextDecoder().decode(file.copy(name, nameSize));
    entries.set(text, new Uint8Array(file.copy(value, size)));
  }
  return entries;
}

function boundsOf(file: OpenFile, facts: Description): Record<string, unknown> {
  const [maxError] = new Float64Array(file.copy(facts.maxErrorAt, 8));
  if (!facts.boundsAt) return maxError ? { max_error: maxError } : {};
  try {
    return { ...JSON.parse(new TextDecoder().decode(file.copy(facts.boundsAt, facts.boundsSize))) };
  } catch {
    throw new PdecError("damaged", "damaged file: the statement of its bounds cannot be read");
  }
}

/** Checks a file, and describes it without decoding it. */
export async function info(
  bytes: Uint8Array | ArrayBuffer,
  options: OpenOptions = {},
): Promise<Info> {
  checkArguments(bytes, options);
  return withFile(bytes, options, (file) => {
    const facts = describe(file, {});
    const { shape, axes, width, height, frames, colours, model } = facts;
    const dtype = typeNumbered(facts.type);
    const [nodata = null] = facts.nodataAt ? samplesIn(file.copy(facts.nodataAt, 8), dtype) : [];
    return {
      ...{ shape, dtype, axes, width, height, frames, colours, model, nodata },
      alpha: !!facts.alpha,
      cutOff: !!facts.cutOff,
      bounds: boundsOf(file, facts),
      metadata: metadataOf(file, facts.entryCount),
    };
  });
}

/** Where a frame stores values, for each scale from the finest; none if it stores every pixel. */
export async function masks(
  bytes: Uint8Array | ArrayBuffer,
  options: OpenOptions & { frame?: number } = {},
): Promise<Mask[]> {
  checkArguments(bytes, options);
  return withFile(bytes, options, (file) => {
    let { width, height, maskBytes } = describe(file, options);
    const address = file.allocate(maskBytes);
    try {
      file.check(file.library.masks(options.frame ?? 0, address, maskBytes));
    } catch (error) {
      if (error instanceof PdecError && error.code === "bad-argument") return [];
      throw error;
    }
    const scales: Mask[] = [];
    for (let start = address; start < address + maskBytes; ) {
      scales.push({ sites: new Uint8Array(file.copy(start, width * height)), width, height });
      start += width * height;
      [width, height] = [Math.ceil(width / 2), Math.ceil(height / 2)];
    }
    return scales;
  });
}

/** For zarrita, in both formats. It gives bytes, and zarrita makes the array of them. */
export class ZarrCodec {
  readonly kind = "bytes_to_bytes";
  constructor(private readonly samples: number) {}

  static fromConfig(_: unknown, chunk: { shape: number[] }): ZarrCodec {
    return new ZarrCodec(chunk.shape.reduce((one, other) => one * other, 1));
  }

  encode(): never {
    throw new PdecError("bad-argument", "pdec is written in Python only");
  }

  async decode(bytes: Uint8Array): Promise<Uint8Array> {
    // A filter may have turned each sample into its bytes, and one axis is coded with padding.
    const chunk = await decodeBytes(bytes, { maxPixels: 16 * this.samples });
    const size = bytesOf(chunk.dtype);
    const count = chunk.bytes / size;
    if (count !== this.samples && !(size === 1 && count % this.samples === 0))
      throw new PdecError("damaged", `a chunk holds ${count} samples, unlike its array`);
    const result = new Uint8Array(chunk.buffer);
    for (let at = 0; chunk.bigEndian && at < result.length; at += size)
      result.subarray(at, at + size).reverse();
    return result;
  }
}

/** `registerZarrCodec(zarr.registry)` lets zarrita read arrays that use pdec. */
export function registerZarrCodec(registry: { set(name: string, load: never): unknown }): void {
  for (const name of ["pdec", "numcodecs.pdec"]) registry.set(name, (() => ZarrCodec) as never);
}
