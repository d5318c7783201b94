// Runs libpdec, which is compiled to WebAssembly with exports.c.

import packedLibrary from "embedded:library";

const CODES = ["ok", "damaged", "too-new", "over-limit", "no-memory", "bad-argument"] as const;
const NEEDS_LATE_WORDS = 6; // PDEC_STOPPED
/** WebAssembly's memory never shrinks, so an instance that has grown beyond this is dropped. */
const KEPT_BYTES = 64 << 20;

/** Whatever goes wrong with a file. The message names the cause. */
export class PdecError extends Error {
  override name = "PdecError";
  constructor(
    readonly code: Exclude<(typeof CODES)[number], "ok">,
    message: string,
  ) {
    super(message);
  }
}

interface Library {
  memory: WebAssembly.Memory;
  allocate(size: number): number;
  release(address: number): void;
  message(): number;
  json(): number;
  setLateWords(set: number, address: number, size: number): void;
  open(address: number, size: number, partial: boolean, maxPixels: number): number;
  close(): void;
  describe(frame: number, scale: number): number;
  entries(address: number): number;
  decode(frame: number, scale: number, address: number, size: number): number;
  masks(frame: number, address: number, size: number): number;
}

class LateWordsNeeded extends Error {}

/** An open file. What is allocated in it lasts as long as it does. */
export class OpenFile {
  readonly allocated: number[] = [];
  constructor(readonly library: Library) {}

  allocate(size: number): number {
    const address = size < 2 ** 32 ? this.library.allocate(size || 1) >>> 0 : 0;
    if (!address) throw new PdecError("no-memory", `out of memory for ${size} bytes`);
    this.allocated.push(address);
    return address;
  }

  put(bytes: Uint8Array): number {
    const address = this.allocate(bytes.length);
    new Uint8Array(this.library.memory.buffer).set(bytes, address);
    return address;
  }

  copy(address: number, size: number): ArrayBuffer {
    return this.library.memory.buffer.slice(address, address + size);
  }

  /** Up to its closing zero. */
  text(address: number): string {
    const rest = new Uint8Array(this.library.memory.buffer, address >>> 0);
    return new TextDecoder().decode(rest.subarray(0, rest.indexOf(0)));
  }

  check(status: number): void {
    const code = CODES[status];
    if (status === NEEDS_LATE_WORDS || code === undefined) throw new LateWordsNeeded();
    if (code !== "ok") throw new PdecError(code, this.text(this.library.message()));
  }
}

async function unpack(packed: string): Promise<Uint8Array<ArrayBuffer>> {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

let compiled: Promise<WebAssembly.Module> | undefined;
const lateWords = new Map<number, Uint8Array>();
let idle: Library | undefined;

async function takeLibrary(): Promise<Library> {
  compiled ??= unpack(packedLibrary).then(WebAssembly.compile);
  const module = await compiled;
  let library = idle;
  idle = undefined;
  if (library) return library;
  library = (await WebAssembly.instantiate(module)).exports as unknown as Library;
  for (const [set, words] of lateWords)
    library.setLateWords(set, new OpenFile(library).put(words), words.length);
  return library;
}

export interface OpenOptions {
  /** Take what a cut-off file still holds. */
  partial?: boolean;
  /** Refuse a file of more pixels, counting all frames and bands. */
  maxPixels?: number;
}

export async function withFile<Result>(
  bytes: Uint8Array | ArrayBuffer,
  options: OpenOptions,
  use: (file: OpenFile) => Result,
): Promise<Result> {
  const file = new OpenFile(await takeLibrary());
  const library = file.library;
  let isSound = true;
  try {
    const data = ArrayBuffer.isView(bytes) ? bytes : new Uint8Array(bytes);
    file.check(
      library.open(file.put(data), data.length, !!options.partial, options.maxPixels ?? 0),
    );
    return use(file);
  } catch (error) {
    isSound = error instanceof PdecError;
    if (!(error instanceof LateWordsNeeded)) throw error;
  } finally {
    if (isSound && library.memory.buffer.byteLength <= KEPT_BYTES) {
      library.close();
      file.allocated.forEach(library.release);
      idle = library;
    }
  }
  // The trained tables of pdec 1.0, and of efforts 7 to 9, are large, and few files need them.
  for (const [set, packed] of Object.entries((await import("embedded:late-words")).default))
    lateWords.set(Number(set), await unpack(packed));
  idle = undefined;
  return withFile(bytes, options, use);
}
