// Builds dist/. `make web` runs it: node build.js PYTHON ZSTD_SOURCE

import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const [python, zstd] = process.argv.slice(2);
const LATE_SETS = [1, 4];
const WORK = "../build/web";
const run = (program, ...given) => execFileSync(program, given, { stdio: "inherit" });
const packed = (bytes) => gzipSync(bytes, { level: 9 }).toString("base64");

function compileLibrary() {
  const compile = [
    "-m",
    "ziglang",
    "cc",
    "-target",
    "wasm32-wasi",
    "-msimd128",
    "-g0",
    "-isystem",
    zstd,
  ];
  // Only its decoder is linked, and that in its smallest form.
  const small = [
    "-DHUF_FORCE_DECOMPRESS_X1",
    "-DZSTD_FORCE_DECOMPRESS_SEQUENCES_SHORT",
    "-DZSTD_STRIP_ERROR_STRINGS",
  ];
  const single = readFileSync(`${zstd}/zstd.c`, "latin1").replace("#define ZSTD_MULTITHREAD", "");
  writeFileSync(`${WORK}/zstd.c`, single, "latin1");
  run(python, ...compile, "-Os", "-w", ...small, "-c", `${WORK}/zstd.c`, "-o", `${WORK}/zstd.o`);
  const files = readdirSync("../libpdec/src", { recursive: true }).sort();
  const sources = files
    .filter((name) => name.endsWith(".c"))
    .map((name) => `../libpdec/src/${name}`);
  const options = [
    "-std=c11",
    "-O3",
    "-ffp-contract=off",
    "-Wall",
    "-Werror",
    "-DPDEC_WITH_LATE_WORDS",
  ];
  const linking = ["-mexec-model=reactor", "-Wl,--gc-sections,--strip-all,-z,stack-size=1048576"];
  const includes = ["-I../libpdec/include", "-I../libpdec/src"];
  run(
    python,
    ...compile,
    ...options,
    ...includes,
    ...linking,
    ...sources,
    "src/exports.c",
    `${WORK}/zstd.o`,
    "-o",
    `${WORK}/pdec.wasm`,
  );
  return readFileSync(`${WORK}/pdec.wasm`);
}

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
mkdirSync(WORK, { recursive: true });
const wordsOf = (set) =>
  JSON.parse(`[${readFileSync(`../libpdec/src/cascade/sets/${set}.words`, "ascii")}]`);
const embedded = {
  library: packed(compileLibrary()),
  "late-words": Object.fromEntries(
    LATE_SETS.map((set) => [set, packed(Uint8Array.from(wordsOf(set)))]),
  ),
};
const moduleOf = (name) => `export default ${JSON.stringify(embedded[name])};\n`;

/** `beside` names the files of embedded modules that are to be loaded on demand. */
async function bundle(entry, format, { beside = {}, define = {} } = {}) {
  const setup = (esbuild) => {
    esbuild.onResolve({ filter: /^embedded:/ }, ({ path }) => {
      const name = path.slice("embedded:".length);
      return beside[name]
        ? { path: beside[name], external: true }
        : { path: name, namespace: "embedded" };
    });
    esbuild.onLoad({ filter: /./, namespace: "embedded" }, ({ path }) => ({
      contents: moduleOf(path),
    }));
  };
  const plugins = [{ name: "embedded", setup }];
  const result = await build({
    entryPoints: [entry],
    bundle: true,
    write: false,
    target: "es2022",
    format,
    define,
    plugins,
  });
  return result.outputFiles[0].text;
}

writeFileSync(
  "dist/pdec.js",
  await bundle("src/pdec.ts", "esm", { beside: { "late-words": "./pdec-tables.js" } }),
);
writeFileSync("dist/pdec-tables.js", moduleOf("late-words"));
run(process.execPath, "node_modules/typescript/bin/tsc", "--project", "src");

run(python, "-m", "pdec", "encode", "--quiet", "../samples/astronaut.png", `${WORK}/sample.pdec`);
const define = {
  WORKER_SOURCE: JSON.stringify(await bundle("viewer/worker.ts", "iife")),
  SAMPLE: JSON.stringify(readFileSync(`${WORK}/sample.pdec`).toString("base64")),
};
const parts = {
  STYLE: readFileSync("viewer/page.css", "utf8"),
  SCRIPT: await bundle("viewer/page.ts", "iife", { define }),
};
const page = readFileSync("viewer/page.html", "utf8").replace(
  /\/\* (STYLE|SCRIPT) \*\//g,
  (_, name) => parts[name],
);
writeFileSync("dist/viewer.html", page);
for (const name of ["pdec.js", "pdec-tables.js", "viewer.html"])
  console.log(`web/dist/${name}: ${gzipSync(readFileSync(`dist/${name}`)).length} bytes gzipped`);
