# mypy: disable-error-code="valid-type, attr-defined"
"""Walks the binary tree of right triangles, and ranks each pixel by when it becomes a corner."""

import cython
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.libc.math import fabs

Point = cython.struct(x=cython.longlong, y=cython.longlong)

LARGE_AREA = cython.declare(cython.longlong, 1 << 16)  # triangles from here up listen for Ctrl-C


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def nearest(plane: cython.float[:, ::1], point: Point) -> cython.p_float:
    """A corner outside the image stands for the nearest pixel inside."""
    y: cython.Py_ssize_t = min(point.y, plane.shape[0] - 1)
    x: cython.Py_ssize_t = min(point.x, plane.shape[1] - 1)
    return cython.address(plane[y, x])


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def worst_error(image: cython.float[:, ::1], apex: Point, a: Point, b: Point) -> cython.double:
    """How far the image strays, within a triangle, from the plane through its corners."""
    leg_squared: cython.longlong = (a.x - apex.x) * (a.x - apex.x) + (a.y - apex.y) * (a.y - apex.y)
    base: cython.double = nearest(image, apex)[0]
    slope_a: cython.double = (nearest(image, a)[0] - base) / leg_squared
    slope_b: cython.double = (nearest(image, b)[0] - base) / leg_squared
    worst: cython.double = 0
    x: cython.longlong
    y: cython.longlong
    for y in range(min(apex.y, a.y, b.y), min(max(apex.y, a.y, b.y) + 1, image.shape[0])):
        for x in range(min(apex.x, a.x, b.x), min(max(apex.x, a.x, b.x) + 1, image.shape[1])):
            to_a: cython.longlong = (x - apex.x) * (a.x - apex.x) + (y - apex.y) * (a.y - apex.y)
            to_b: cython.longlong = (x - apex.x) * (b.x - apex.x) + (y - apex.y) * (b.y - apex.y)
            if to_a >= 0 and to_b >= 0 and to_a + to_b <= leg_squared:
                worst = max(worst, fabs(base + to_a * slope_a + to_b * slope_b - image[y, x]))
    return worst


@cython.cfunc
@cython.nogil
@cython.exceptval(-1, check=False)
def split(
    image: cython.float[:, ::1],
    ranks: cython.float[:, ::1],
    apex: Point,
    a: Point,
    b: Point,
    parent_rank: cython.double,
) -> cython.int:
    """Ranks the middle of the hypotenuse a-b by the largest tolerance that splits the triangle."""
    if (a.x + b.x) % 2 or (a.y + b.y) % 2:
        return 0
    if min(apex.y, a.y, b.y) >= image.shape[0] or min(apex.x, a.x, b.x) >= image.shape[1]:
        return 0
    area: cython.longlong = ((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y)) // 4
    if area >= LARGE_AREA:
        with cython.gil:
            PyErr_CheckSignals()
    # Just below its parent, and among exact triangles the larger first.
    rank: cython.double = min(parent_rank * 0.999999, worst_error(image, apex, a, b) + 1e-15 * area)
    middle: Point = Point((a.x + b.x) // 2, (a.y + b.y) // 2)
    ranked: cython.p_float = nearest(ranks, middle)
    ranked[0] = max(ranked[0], rank)
    split(image, ranks, middle, apex, a, rank)
    return split(image, ranks, middle, b, apex, rank)


def rank_corners(
    image: cython.float[:, ::1], ranks: cython.float[:, ::1], side: cython.longlong
) -> None:
    """Raises `ranks` from 0. The tree's root is the square 0..side, side a power of two."""
    top_left: Point = Point(0, 0)
    bottom_right: Point = Point(side, side)
    with cython.nogil:
        split(image, ranks, Point(side, 0), top_left, bottom_right, 1e30)
        split(image, ranks, Point(0, side), bottom_right, top_left, 1e30)
