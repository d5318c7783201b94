#!/bin/sh
# Shows that each version of the cascade's vector arithmetic gives the numbers of the plain C one.
#   check_vectors.sh PYTHON
# Needs an x86-64 machine with AVX2, ziglang in that Python, qemu-user and Node.
set -eu
cd "$(dirname "$0")/../.."
python=$1 out=build/vectors
mkdir -p $out

# check NAME RUNNER COMPILER FLAGS...
check() {
    name=$1 runner=$2
    shift 2
    "$@" -O2 -Wall -Werror -Icodec -Ilibpdec/include -Ilibpdec/src tests/tools/check_vectors.c -o $out/$name
    $runner $out/$name >$out/$name.txt
    diff $out/plain.txt $out/$name.txt
    echo "$name: $(wc -l <$out/$name.txt) routines agree"
}

check plain env cc -DPDEC_PLAIN_C -fsanitize=address,undefined -fno-sanitize-recover=all
check sse2 env cc
check avx2 env cc -mavx2
# Without the GNU extensions, this is the source that MSVC compiles.
check sse2-standard env cc -std=c11 -pedantic -DPDEC_NO_GNU_EXTENSIONS
check avx2-standard env cc -std=c11 -pedantic -DPDEC_NO_GNU_EXTENSIONS -mavx2
check neon qemu-aarch64 "$python" -m ziglang cc -target aarch64-linux-musl

cat >$out/wasi.mjs <<'END'
import { readFileSync } from "node:fs";
import { WASI } from "node:wasi";
const wasi = new WASI({ version: "preview1" });
const program = await WebAssembly.instantiate(readFileSync(process.argv[2]), wasi.getImportObject());
process.exitCode = wasi.start(program.instance);
END
check wasm "node --no-warnings $out/wasi.mjs" "$python" -m ziglang cc -target wasm32-wasi -msimd128
