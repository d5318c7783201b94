# mypy: disable-error-code="valid-type, index"
# pdec: also built for AVX2
"""The vector work of conjugate gradients for A = shift - Lap, on the framed grids of multigrid.

Lap is taken as a sum of differences. That keeps single precision enough for a smooth u on a large
grid, where the four neighbours' sum would round the curvature away.
"""

import cython
import numpy as np

Row = cython.typedef(cython.p_float)
Index = cython.typedef(cython.Py_ssize_t)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def subtract_row(
    r: Row,
    grid: cython.float[:, ::1],
    y: Index,
    gain: Row,
    shift: cython.float,
    times: cython.float,
) -> cython.void:
    """r -= times A grid on row y, and r = 0 on the mask."""
    width: Index = grid.shape[1] - 2
    above: Row = cython.address(grid[max(y - 1, 1), 0])
    below: Row = cython.address(grid[min(y + 1, grid.shape[0] - 2), 0])
    u: Row = cython.address(grid[y, 0])
    u[0], u[width + 1] = u[1], u[width]
    x: Index
    for x in range(1, width + 1):
        across: cython.float = (u[x] - u[x - 1]) + (u[x] - u[x + 1])
        down: cython.float = (u[x] - above[x]) + (u[x] - below[x])
        remainder: cython.float = r[x] - times * (across + down + shift * u[x])
        r[x] = remainder if gain[x] > 0 else 0


def make_residual(
    r: cython.float[:, ::1],
    u: cython.float[:, ::1],
    gain: cython.float[:, ::1],
    shift: cython.float,
) -> None:
    """Turns the right-hand side in r into the residual of u."""
    y: Index
    with cython.nogil:
        for y in range(1, u.shape[0] - 1):
            subtract_row(cython.address(r[y, 0]), u, y, cython.address(gain[y, 0]), shift, 1)


def turn(
    direction: cython.float[:, ::1],
    z: cython.float[:, ::1],
    kept: cython.float,
    shift: cython.float,
) -> float:
    """direction = z + kept direction. Returns its energy, direction . A direction."""
    width: Index = z.shape[1] - 2
    columns: cython.float[::1] = np.zeros(width + 2, np.float32)
    energy: cython.double = 0
    x: Index
    y: Index
    with cython.nogil:
        for y in range(1, z.shape[0] - 1):
            p: Row = cython.address(direction[y, 0])
            above: Row = cython.address(direction[max(y - 1, 1), 0])
            for x in range(1, width + 1):
                p[x] = z[y, x] + kept * p[x]
            p[0] = p[1]
            for x in range(1, width + 1):
                across: cython.float = p[x] - p[x - 1]
                down: cython.float = p[x] - above[x]
                columns[x] += across * across + down * down + shift * p[x] * p[x]
        for x in range(1, width + 1):
            energy += columns[x]
    return energy


def advance(
    u: cython.float[:, ::1],
    r: cython.float[:, ::1],
    direction: cython.float[:, ::1],
    gain: cython.float[:, ::1],
    shift: cython.float,
    length: cython.float,
) -> None:
    """Moves u by length x direction, and keeps r its residual."""
    width: Index = u.shape[1] - 2
    x: Index
    y: Index
    with cython.nogil:
        for y in range(1, u.shape[0] - 1):
            for x in range(1, width + 1):
                u[y, x] += length * direction[y, x]
            row, gains = cython.address(r[y, 0]), cython.address(gain[y, 0])
            subtract_row(row, direction, y, gains, shift, length)
