#!/usr/bin/env bash
# Cross-compiles libpdec with zig, and decodes the golden files under emulation.
#   check_other_machines.sh PYTHON ZSTD_SOURCE
# Needs qemu-user and Wine.
set -euo pipefail
cd "$(dirname "$0")/../.."
python=$1 zstd=$2
work=$PWD/build/cross
mkdir -p "$work"
export WINEPREFIX=$work/wine WINEDEBUG=-all

# check TARGET [EMULATOR]
check() {
    compile=("$python" -m ziglang cc -target "$1" -std=c11 -O2 -isystem "$zstd")
    [ "$work/zstd-$1.o" -nt "$zstd/zstd.c" ] || "${compile[@]}" -c "$zstd/zstd.c" -o "$work/zstd-$1.o"
    mapfile -t sources < <(find libpdec/src -name '*.c')
    "${compile[@]}" -ffp-contract=off -Wall -Wextra -Werror -Ilibpdec/include -Ilibpdec/src \
        "${sources[@]}" libpdec/examples/pdec2npy.c "$work/zstd-$1.o" -o "$work/pdec2npy-$1.exe"
    echo "$1: compiled"
    if [ $# -gt 1 ]; then
        PDEC2NPY="$2 $work/pdec2npy-$1.exe" "$python" -m pytest -q tests/libpdec/test_pdec2npy.py
    fi
}

check aarch64-linux-musl qemu-aarch64
check arm-linux-musleabihf qemu-arm # 32 bits
check x86_64-windows-gnu wine
check aarch64-macos
check x86_64-macos
