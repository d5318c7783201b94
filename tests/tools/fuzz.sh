#!/usr/bin/env bash
# Fuzzes the decoders on a build with the address and undefined-behaviour sanitizers.
#   fuzz.sh SECONDS [libFuzzer arguments]
# Needs Linux and clang. Everything goes to build/fuzz/, findings to build/fuzz/findings/.
set -euo pipefail
cd "$(dirname "$0")/../.."
seconds=$1
shift
work=$PWD/build/fuzz
python=$work/venv/bin/python
mkdir -p "$work/source" "$work/findings"

[ -x "$python" ] || "${PYTHON:-python3}" -m venv "$work/venv"
# Built from a copy, so that no sanitized object can end up in an ordinary build. tar keeps the
# files' times, so a second run compiles only what has changed.
rm -rf "$work/source/codec"
tar -c --exclude='*.so' --exclude=__pycache__ codec setup.py pyproject.toml MANIFEST.in README.md LICENSE |
    tar -x -C "$work/source"
"$python" -m pip install --quiet --disable-pip-version-check --upgrade atheris Cython setuptools
sanitizers="-fsanitize=address,undefined -fno-sanitize-recover=all"
# Edge coverage only: tracing every comparison in the pixel loops would take most of the time.
coverage="-fsanitize-coverage=inline-8bit-counters,pc-table"
CC=clang LDSHARED="clang -shared" CFLAGS="-g -fno-omit-frame-pointer $sanitizers $coverage" \
    "$python" -m pip install --quiet --disable-pip-version-check --no-build-isolation "$work/source"

runtime=$("$python" -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so
harness() {
    # Python's own allocator would hide small overruns, and Python never frees everything.
    LD_PRELOAD=$runtime PYTHONMALLOC=malloc OPENBLAS_NUM_THREADS=1 \
        ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
        "$python" tests/tools/fuzz_decoder.py "$@"
}
harness --seed "$work/inputs"
harness "$work/inputs" -max_total_time="$seconds" -timeout=120 -rss_limit_mb=4096 \
    -entropic_scale_per_exec_time=1 -artifact_prefix="$work/findings/" -print_final_stats=1 "$@"
