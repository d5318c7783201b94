#!/usr/bin/env bash
# Fuzzes libpdec under the address and undefined-behaviour sanitizers.
#   fuzz.sh SECONDS [libFuzzer arguments]
# Needs clang with its runtime, and zstd. Findings go to build/fuzz/findings/.
set -euo pipefail
cd "$(dirname "$0")/../.."
seconds=$1
shift
work=build/fuzz
mkdir -p $work/inputs $work/findings

# With all inlining forced, the sanitized loops would take many minutes to compile.
flags="-O1 -Dalways_inline=unused -gline-tables-only -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all"
# Edge coverage only: tracing every comparison in the pixel loops would take most of the time.
cmake -S libpdec -B $work/lib -DCMAKE_C_COMPILER=clang -DCMAKE_BUILD_TYPE=None \
    -DCMAKE_C_FLAGS="$flags -fsanitize-coverage=inline-8bit-counters,pc-table" >/dev/null
cmake --build $work/lib --target pdec_static --parallel 2 >/dev/null
# shellcheck disable=SC2086
clang $flags -fsanitize=fuzzer -Ilibpdec/include tests/libpdec/fuzz.c $work/lib/libpdec.a \
    -lzstd -lm -o $work/fuzz

for golden in $(find tests/golden -maxdepth 1 -name '*.pdec' -size -24k); do
    { printf '\0\0\5\100'; cat "$golden"; } >"$work/inputs/$(basename "$golden")"
done
UBSAN_OPTIONS=print_stacktrace=1 $work/fuzz $work/inputs -max_total_time="$seconds" -timeout=120 \
    -entropic_scale_per_exec_time=1 -artifact_prefix=$work/findings/ -print_final_stats=1 "$@"
