#!/bin/sh
# Shows that the SSE2, AVX2 and NEON arithmetic of the cascade gives the numbers of the plain C one.
# Needs an x86-64 machine with AVX2, and Debian's gcc-aarch64-linux-gnu and qemu-user.
set -eu
cd "$(dirname "$0")/../.."
out=build/vectors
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
check neon qemu-aarch64 aarch64-linux-gnu-gcc -static
