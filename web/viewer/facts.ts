// What the page says about a file and its samples. All of it is set as text.

import type { Info } from "../src/pdec.js";
import type { Frame } from "./messages.js";

export const count = (number: number) => number.toLocaleString("en");
export const rounded = (number: number, digits = 5) => String(Number(number.toPrecision(digits)));

export function factsOf(info: Info, size: number): [string, string][] {
  const samples = info.shape.reduce((one, other) => one * other);
  const bits = (8 * size) / samples;
  const ratio = Number(info.dtype.replace(/\D/g, "")) / bits;
  const facts: [string, string][] = [
    ["Shape", `${info.shape.join(" × ")} (${info.axes})`],
    ["Type", info.dtype],
    ["Size", `${count(size)} bytes`],
    ["Ratio", `${rounded(ratio, 3)} to 1`],
    ["Rate", `${rounded(bits, 3)} bits a sample`],
    ["Model", info.model],
  ];
  for (const [name, bound] of Object.entries(info.bounds)) {
    const values = [bound]
      .flat()
      .map((each) => (typeof each === "number" ? rounded(each) : String(each)));
    facts.push([
      name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " "),
      values.join(", "),
    ]);
  }
  if (info.nodata !== null) facts.push(["No data", String(info.nodata)]);
  if (info.metadata.size) facts.push(["Metadata", [...info.metadata.keys()].join(", ")]);
  return facts;
}

/** What the picture does not show as the file has it. */
export function caveatsOf(info: Info, frame: Frame, halvings: number): string[] {
  const caveats = [];
  if (info.cutOff) caveats.push("The file is cut off; this is what it still holds.");
  if (frame.scale > 2 ** halvings)
    caveats.push(`Too large for a browser: shown at 1/${frame.scale}.`);
  if (info.shape.length === 1) caveats.push("Its one axis is wrapped into rows.");
  if (info.metadata.has("icc")) caveats.push("Its colour profile is not applied.");
  return caveats;
}

export function valueAt(frame: Frame, info: Info, column: number, row: number): string {
  const [x, y] = [Math.floor(column / frame.scale), Math.floor(row / frame.scale)];
  const at = (y * frame.width + x) * frame.run;
  if (x < 0 || y < 0 || x >= frame.width || at >= frame.data.length) return "";
  const values = Array.from({ length: Math.min(frame.run, 8) }, (_, sample) => {
    const value = frame.data[at + sample];
    if (value === info.nodata) return "no data";
    return info.dtype === "float32" || info.dtype === "float16"
      ? rounded(Number(value), 7)
      : String(value);
  });
  const place = info.shape.length === 1 ? `index ${at}` : `x ${column}, y ${row}`;
  return `${place}: ${values.join(", ")}${frame.run > values.length ? ", …" : ""}`;
}
