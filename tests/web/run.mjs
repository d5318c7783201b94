// Does jobs for the Python tests: node run.mjs JOBS.json. Each job's outcome is a line of JSON.

import { readFile, writeFile } from "node:fs/promises";
import * as pdec from "../../web/dist/pdec.js";
import * as zarr from "../../web/node_modules/zarrita/dist/src/index.js";

pdec.registerZarrCodec(zarr.registry);

const JOBS = {
  decode: async (path, options) => pdec.decode(await readFile(path), options),
  info: async (path, options) => pdec.info(await readFile(path), options),
  masks: async (path, options) => pdec.masks(await readFile(path), options),
  async zarr(path) {
    const store = { get: (key) => readFile(path + key).catch(() => undefined) };
    store.getRange = async (key, { offset, length, suffixLength }) =>
      (await store.get(key))?.subarray(offset ?? -suffixLength, length && offset + length);
    const array = await zarr.open(store, { kind: "array" });
    const { data, shape, stride } = await zarr.get(array);
    const isTyped = ArrayBuffer.isView(data);
    return { data: isTyped ? data : Uint8Array.from(data), shape, stride };
  },
};

function plain(_, value) {
  if (value instanceof Map) return Object.fromEntries(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
  return typeof value === "bigint" ? String(value) : value;
}

// All at once, as zarrita asks for chunks.
const jobs = JSON.parse(await readFile(process.argv[2]));
const outcomes = jobs.map(async ([name, path, options], index) => {
  try {
    const { data, ...rest } = await JOBS[name](path, options);
    if (data) await writeFile(`${process.argv[2]}.${index}`, data);
    return { ...rest, kind: data?.constructor.name };
  } catch (error) {
    return { error: error.message, name: error.name, code: error.code };
  }
});
for (const outcome of await Promise.all(outcomes)) console.log(JSON.stringify(outcome, plain));
