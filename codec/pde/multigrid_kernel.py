# mypy: disable-error-code="valid-type, index, union-attr"
# pdec: also built for AVX2
"""The two halves of a multigrid V-cycle for (reaction - Lap) z = r.

Every grid has a frame of zeros, one cell wide. `gain` is 1 / the operator's diagonal, and 0 where
z is held at 0. Each half is one pass over memory: its stages run a row behind one another,
through rings of three rows. Inner loops are plain, so that the compiler vectorises them.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabsf

Row = cython.typedef(cython.p_float)
Index = cython.typedef(cython.Py_ssize_t)

# Two Jacobi sweeps with these weights are the Chebyshev smoother for the upper spectrum.
FIRST_WEIGHT = cython.declare(cython.float, 0.56)
SECOND_WEIGHT = cython.declare(cython.float, 1.39)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def sweep_from_zero(out: Row, r: Row, gain: Row, width: Index) -> cython.void:
    weight: cython.float = FIRST_WEIGHT
    x: Index
    for x in range(1, width + 1):
        out[x] = weight * gain[x] * r[x]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def sweep(
    out: Row, above: Row, z: Row, below: Row, r: Row, gain: Row, weight: cython.float, width: Index
) -> cython.void:
    x: Index
    for x in range(1, width + 1):
        balanced: cython.float = gain[x] * (r[x] + (above[x] + below[x]) + (z[x - 1] + z[x + 1]))
        out[x] = z[x] + weight * (balanced - z[x])


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def find_defect(
    out: Row, above: Row, z: Row, below: Row, r: Row, gain: Row, width: Index
) -> cython.void:
    x: Index
    for x in range(1, width + 1):
        inflow: cython.float = r[x] + (above[x] + below[x]) + (z[x - 1] + z[x + 1])
        defect: cython.float = inflow - z[x] / gain[x]
        out[x] = defect if gain[x] > 0 else 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def far_row(y: Index, coarse_height: Index) -> Index:
    """The second nearest coarse row; the nearest is (y + 1) // 2."""
    return max(1, min(coarse_height, y // 2 + 1 - y % 2))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def restrict_row(
    near: Row, far: Row, defect: Row, scale: cython.float, width: Index
) -> cython.void:
    """The exact transpose of `prolong_row`, times `scale`."""
    three: cython.float = 3
    share: cython.float = scale / 16
    defect[0] = defect[1]
    defect[width + 1] = 0 if width % 2 else defect[width]
    x: Index
    for x in range(1, (width + 1) // 2 + 1):
        inner: cython.float = defect[2 * x - 1] + defect[2 * x]
        gathered: cython.float = share * (three * inner + defect[2 * x - 2] + defect[2 * x + 1])
        near[x] += three * gathered
        far[x] += gathered


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def prolong_row(out: Row, near: Row, far: Row, blend: Row, width: Index) -> cython.void:
    """Bilinear, cell-centred, with mirrored borders."""
    three: cython.float = 3
    sixteenth: cython.float = 1.0 / 16
    half: Index = (width + 1) // 2
    x: Index
    for x in range(1, half + 1):
        blend[x] = sixteenth * (three * near[x] + far[x])
    blend[0] = blend[1]
    blend[half + 1] = blend[half]
    for x in range(1, half + 1):
        out[2 * x - 1] = three * blend[x] + blend[x - 1]
        out[2 * x] = three * blend[x] + blend[x + 1]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def correct(out: Row, z: Row, correction: Row, gain: Row, width: Index) -> cython.void:
    x: Index
    for x in range(1, width + 1):
        corrected: cython.float = z[x] + correction[x]
        out[x] = corrected if gain[x] > 0 else 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def tally(products: Row, peaks: Row, z: Row, r: Row, width: Index) -> cython.void:
    x: Index
    for x in range(1, width + 1):
        size: cython.float = fabsf(z[x])
        peak: cython.float = peaks[x]
        products[x] += z[x] * r[x]
        peaks[x] = size if size > peak else peak


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def at(grid: cython.float[:, ::1], y: Index) -> Row:
    return cython.address(grid[y, 0])


def descend(
    z: cython.float[:, ::1],
    r: cython.float[:, ::1],
    gain: cython.float[:, ::1],
    coarse_r: cython.float[:, ::1] | None,
    scale: cython.float,
) -> None:
    """Smooths from z = 0, and leaves what remains of r on the coarse grid, if there is one."""
    height: Index = z.shape[0] - 2
    width: Index = z.shape[1] - 2
    has_coarse: cython.bint = coarse_r is not None
    ring: cython.float[:, ::1] = np.zeros((4, width + 3), np.float32)
    defect: Row = at(ring, 3)
    y: Index
    with cython.nogil:
        if has_coarse:
            coarse_r[:, :] = 0
        sweep_from_zero(at(ring, 1), at(r, 1), at(gain, 1), width)
        for y in range(1, height + 2):
            if y <= height:
                above, here, below = at(ring, (y - 1) % 3), at(ring, y % 3), at(ring, (y + 1) % 3)
                sweep_from_zero(below, at(r, y + 1), at(gain, y + 1), width)
                sweep(at(z, y), above, here, below, at(r, y), at(gain, y), SECOND_WEIGHT, width)
            if has_coarse and y > 1:
                above, here, below = at(z, y - 2), at(z, y - 1), at(z, y)
                find_defect(defect, above, here, below, at(r, y - 1), at(gain, y - 1), width)
                far: Row = at(coarse_r, far_row(y - 1, coarse_r.shape[0] - 2))
                restrict_row(at(coarse_r, y // 2), far, defect, scale, width)


def ascend(
    z: cython.float[:, ::1],
    r: cython.float[:, ::1],
    gain: cython.float[:, ::1],
    coarse_z: cython.float[:, ::1] | None,
) -> tuple[float, float]:
    """Adds the coarse grid's correction, if any, and smooths. Returns z . r and max |z|."""
    height: Index = z.shape[0] - 2
    width: Index = z.shape[1] - 2
    has_coarse: cython.bint = coarse_z is not None
    ring: cython.float[:, ::1] = np.zeros((10, width + 3), np.float32)
    correction, blend, products, peaks = at(ring, 6), at(ring, 7), at(ring, 8), at(ring, 9)
    product: cython.double = 0
    peak: cython.float = 0
    x: Index
    y: Index
    with cython.nogil:
        # The frame's gain of 0 makes each stage give zeros for the row below the last.
        for y in range(1, height + 3):
            if has_coarse and y <= height:
                far: Row = at(coarse_z, far_row(y, coarse_z.shape[0] - 2))
                prolong_row(correction, at(coarse_z, (y + 1) // 2), far, blend, width)
            if y <= height + 1:
                correct(at(ring, y % 3), at(z, y), correction, at(gain, y), width)
            if y > 1:
                above, here, below = at(ring, (y + 1) % 3), at(ring, (y + 2) % 3), at(ring, y % 3)
                out: Row = at(ring, 3 + (y + 2) % 3)
                sweep(out, above, here, below, at(r, y - 1), at(gain, y - 1), SECOND_WEIGHT, width)
            if y > 2:
                above, here, below = at(ring, 3 + y % 3), at(ring, 3 + (y + 1) % 3), out
                out = at(z, y - 2)
                sweep(out, above, here, below, at(r, y - 2), at(gain, y - 2), FIRST_WEIGHT, width)
                tally(products, peaks, out, at(r, y - 2), width)
        for x in range(1, width + 1):
            product += products[x]
            peak = max(peak, peaks[x])
    return product, peak
