# pdec: also built for AVX2
# mypy: disable-error-code="valid-type, index, operator"
"""Finds groups of similar 8x8 blocks, and shrinks each group in a 3-D transform.

A block is named by the offset of its top left sample in a plane. A group is one row of an int32
table: a reference block and then its best matches. Its size is a power of two.
"""

import cython
from cython.cimports.codec.noise.blocks import add_block, butterfly, compare_row, multiply

Floats = cython.typedef(cython.p_float)
Index = cython.typedef(cython.Py_ssize_t)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def analyse(
    plane: Floats, width: Index, group: cython.p_int, size: Index, dct: Floats, spectra: Floats
) -> cython.void:
    """The DCT of each block, then the Haar transform across the blocks."""
    columns_done = cython.declare(cython.float[64])
    member: Index
    for member in range(size):
        multiply(dct, plane + group[member], width, columns_done)
        multiply(columns_done, dct + 64, 8, spectra + 64 * member)
    gap: Index = 1
    while gap < size:
        for member in range(size // (2 * gap)):
            butterfly(spectra + 128 * gap * member, spectra + 128 * gap * member + 64 * gap)
        gap *= 2


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def synthesise(spectra: Floats, size: Index, dct: Floats) -> cython.void:
    """Undoes `analyse`, in place."""
    columns_done = cython.declare(cython.float[64])
    member: Index
    gap: Index = size // 2
    while gap:
        for member in range(size // (2 * gap)):
            butterfly(spectra + 128 * gap * member, spectra + 128 * gap * member + 64 * gap)
        gap //= 2
    for member in range(size):
        multiply(dct + 64, spectra + 64 * member, 8, columns_done)
        multiply(columns_done, dct, 8, spectra + 64 * member)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def shrink(
    spectra: Floats, pilot: Floats, size: Index, variance: cython.float, steep: cython.bint
) -> cython.float:
    """Damps each coefficient by its pilot's ratio to the noise; returns how many are kept."""
    kept = cython.declare(cython.float[64])
    one: cython.float = 1
    precision: cython.float = one / variance
    above_denormals: cython.float = 1e-3
    mean: cython.float = spectra[0]
    member: Index
    k: Index
    for k in range(64):
        kept[k] = 0
    for member in range(size):
        for k in range(64):
            value: cython.float = pilot[64 * member + k]
            ratio: cython.float = value * value * precision + above_denormals
            if steep:
                ratio *= ratio * ratio
            gain: cython.float = one - one / (one + ratio)
            spectra[64 * member + k] *= gain
            kept[k] += gain * gain
    spectra[0] = mean
    for member in range(1, 8):
        for k in range(8):
            kept[k] += kept[8 * member + k]
    total: cython.float = 0
    for k in range(8):
        total += kept[k]
    return max(total, one)


def filter_groups(
    noisy: cython.float[:, ::1],
    pilot: cython.float[:, ::1],
    groups: cython.int[:, ::1],
    variance: cython.float,
    dct: cython.float[:, :, ::1],
    window: cython.float[:, ::1],
    sums: cython.float[:, ::1],
    weights: cython.float[:, ::1],
) -> None:
    """Adds every filtered block of a plane to `sums`, and its weight to `weights`.

    The filter is Wiener's, or a smooth threshold where `pilot` is `noisy` itself. `dct` holds the
    DCT matrix and its transpose. Groups have at most 32 blocks.
    """
    spectra = cython.declare(cython.float[2048])
    pilot_spectra = cython.declare(cython.float[2048])
    weighted_window = cython.declare(cython.float[64])
    steep: cython.bint = cython.address(pilot[0, 0]) == cython.address(noisy[0, 0])
    width: Index = noisy.shape[1]
    size: Index = groups.shape[1]
    matrices: Floats = cython.address(dct[0, 0, 0])
    index: Index
    member: Index
    k: Index
    with cython.nogil:
        for index in range(groups.shape[0]):
            group: cython.p_int = cython.address(groups[index, 0])
            analyse(cython.address(noisy[0, 0]), width, group, size, matrices, spectra)
            if steep:
                kept: cython.float = shrink(spectra, spectra, size, variance, True)
            else:
                analyse(cython.address(pilot[0, 0]), width, group, size, matrices, pilot_spectra)
                kept = shrink(spectra, pilot_spectra, size, variance, False)
            synthesise(spectra, size, matrices)
            for k in range(64):
                weighted_window[k] = cython.address(window[0, 0])[k] / kept
            for member in range(size):
                add_block(
                    spectra + 64 * member,
                    weighted_window,
                    cython.address(sums[0, 0]) + group[member],
                    cython.address(weights[0, 0]) + group[member],
                    width,
                )


def match_blocks(guide: cython.float[:, ::1], groups: cython.int[:, ::1], reach: Index) -> None:
    """Fills each group with the blocks most like its first, at most `reach` rows away.

    The search is 32 blocks wide, so the plane must be at least 39 samples wide.
    """
    distances = cython.declare(cython.float[32])
    best = cython.declare(cython.float[32])
    plane: Floats = cython.address(guide[0, 0])
    width: Index = guide.shape[1]
    last: Index = groups.shape[1] - 1
    index: Index
    turn: Index
    k: Index
    with cython.nogil:
        for index in range(groups.shape[0]):
            group: cython.p_int = cython.address(groups[index, 0])
            left: Index = max(min(group[0] % width - 16, width - 39), 0)
            best[0] = -1
            for k in range(1, last + 1):
                best[k] = 3e38
                group[k] = group[0]
            for turn in range(2 * reach + 1):
                # Near rows first: they hold the best matches, so that few later ones get in.
                top: Index = group[0] // width + (turn // 2 + 1 if turn & 1 else -(turn // 2))
                if top < 0 or top > guide.shape[0] - 8:
                    continue
                first: Index = top * width + left
                if compare_row(plane + group[0], plane + first, width, distances) >= best[last]:
                    continue
                for k in range(32):
                    if distances[k] < best[last] and first + k != group[0]:
                        place: Index = last
                        while best[place - 1] > distances[k]:
                            best[place] = best[place - 1]
                            group[place] = group[place - 1]
                            place -= 1
                        best[place] = distances[k]
                        group[place] = first + k
