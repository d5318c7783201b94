// Prints the least processor time, in seconds, in which Node decodes each of some files.

import { readFileSync } from "node:fs";
import { decode } from "../web/dist/pdec.js";

const [runs, ...paths] = process.argv.slice(2);
for (const path of paths) {
  const [bytes, times] = [readFileSync(path), []];
  for (let run = 0; run < Number(runs); run++) {
    const start = process.cpuUsage();
    await decode(bytes);
    const { user, system } = process.cpuUsage(start);
    times.push((user + system) / 1e6);
  }
  console.log(Math.min(...times));
}
