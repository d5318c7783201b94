# mypy: disable-error-code="valid-type"
"""Makes cuts cheaper to code, by small moves that save more in bits than they add in error.

Bits are judged by how often each pattern of cuts occurs in this very tile.
"""

import cython
from cython.cimports.codec.models.edges.search.library import (
    ABOVE,
    CUTS,
    LEFT,
    MARGIN,
    canvas_of,
    tile_canvas,
)
from cython.cimports.libc.stdint import int32_t, uint8_t

PATTERNS = 1 << 16
SHUT = cython.declare(cython.int, 15)  # a pixel's sides: above, left, below, right
REGION_BITS = cython.declare(cython.float, 5)
HOPELESS_BITS = cython.declare(cython.float, 30)
FAINT_BITS = cython.declare(cython.float, 1)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def pattern_at(cell: cython.pointer[uint8_t], stride: cython.Py_ssize_t) -> cython.int:
    """The pixel's own cuts in the lowest bits; then those before it, the nearest first."""
    over: cython.pointer[uint8_t] = cell - stride
    near: cython.int = (cell - 1)[0] | over[0] << 2 | over[1] << 4 | (over - 1)[0] << 6
    return cell[0] | near << 2 | (cell - 2)[0] << 10 | over[-stride] << 12 | over[2] << 14


def count_patterns(cells: uint8_t[:, ::1], counts: int32_t[::1]) -> None:
    y: cython.Py_ssize_t
    x: cython.Py_ssize_t
    with cython.nogil:
        for y in range(MARGIN, cells.shape[0] - MARGIN):
            for x in range(MARGIN, cells.shape[1] - MARGIN):
                counts[pattern_at(cython.address(cells[y, x]), cells.shape[1])] += 1


@cython.final
@cython.cclass
class Tidier:
    """Heights are in units in which a squared error of 1 is worth a bit."""

    cells: uint8_t[:, ::1]
    canvas: tile_canvas
    source: cython.float[:, ::1]  # NaN where the error does not count
    heights: cython.float[:, ::1]  # the source, but for pixels that have changed sides
    worth: cython.float[:, :, ::1]  # of the cut above each pixel, and of that to its left, in bits
    bits: cython.float[::1]  # by pattern
    least_jump: cython.float
    jump_worth: cython.float  # for each squared unit

    def __init__(
        self,
        cells: uint8_t[:, ::1],
        source: cython.float[:, ::1],
        heights: cython.float[:, ::1],
        worth: cython.float[:, :, ::1],
        least_jump: float,
        jump_worth: float,
    ) -> None:
        self.cells, self.source, self.heights, self.worth = cells, source, heights, worth
        self.canvas = canvas_of(cells)
        self.least_jump, self.jump_worth = least_jump, jump_worth

    def sweep(self, bits: cython.float[::1], first_row: cython.int, end_row: cython.int) -> None:
        y: cython.int
        x: cython.int
        self.bits = bits
        with cython.nogil:
            for y in range(first_row, min(end_row, self.canvas.height)):
                for x in range(self.canvas.width):
                    self.improve(y, x)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def bits_with(self, cell: cython.pointer[uint8_t], sides: cython.int) -> cython.float:
        """Cuts these sides of a pixel, and adds up every pattern that can see them."""
        stride: cython.Py_ssize_t = self.canvas.stride
        total: cython.float = REGION_BITS if sides == SHUT else 0
        y: cython.int
        x: cython.int
        cut_sides(cell, stride, sides)
        for y in range(4):
            for x in range(-2 if 0 < y < 3 else 0, 4 - y):
                total += self.bits[pattern_at(cell + y * stride + x, stride)]
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def improve(self, y: cython.int, x: cython.int) -> cython.void:
        stride: cython.Py_ssize_t = self.canvas.stride
        width: cython.int = self.canvas.width
        cell: cython.pointer[uint8_t] = self.canvas.cells + y * stride + x
        sides: cython.int = cell[0] | (cell[stride] & ABOVE) << 2 | (cell[1] & LEFT) << 2
        worth = cython.declare(cython.pointer[cython.float][4])
        worth[0], worth[1] = (
            cython.address(self.worth[0, y, x]),
            cython.address(self.worth[1, y, x]),
        )
        if not sides and max(worth[0][0], worth[1][0]) < FAINT_BITS:
            return
        inside: cython.int = (y > 0) | (x > 0) << 1
        inside |= (y + 1 < self.canvas.height) << 2 | (x + 1 < width) << 3
        worth[2], worth[3] = worth[0] + width, worth[1] + 1
        own: cython.float = self.heights[y, x]
        beside = cython.declare(cython.float[4])
        beside[0] = self.heights[y - 1, x] if inside & 1 else own
        beside[1] = self.heights[y, x - 1] if inside & 2 else own
        beside[2] = self.heights[y + 1, x] if inside & 4 else own
        beside[3] = self.heights[y, x + 1] if inside & 8 else own

        least: cython.float = self.bits_with(cell, sides)
        best_sides: cython.int = sides
        best_height: cython.float = own
        wanted: cython.float = self.source[y, x]
        side: cython.int
        for side in range(4):  # the pixel crosses a cut, and takes the height that it finds there
            cost: cython.float = (beside[side] - own) * (beside[side] + own - 2 * wanted)
            if sides >> side & 1 and cost < HOPELESS_BITS:
                moved: cython.int = inside & self.sides_at(beside, own, sides, beside[side])
                cost += self.bits_with(cell, moved)
                if cost < least:
                    least, best_sides, best_height = cost, moved, beside[side]
        for side in range(2):  # a cut comes or goes
            cost = worth[side][0] if sides >> side & 1 else -worth[side][0]
            if inside >> side & 1 and cost < HOPELESS_BITS:
                cost += self.bits_with(cell, sides ^ 1 << side)
                if cost < least:
                    least, best_sides, best_height = cost, sides ^ 1 << side, own
        cut_sides(cell, stride, best_sides)
        if best_height != own:
            self.heights[y, x] = best_height
            for side in range(4):
                if inside >> side & 1:
                    worth[side][0] = self.jump_worth * (beside[side] - best_height) ** 2

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sides_at(
        self,
        beside: cython.pointer[cython.float],
        own: cython.float,
        sides: cython.int,
        height: cython.float,
    ) -> cython.int:
        """The sides to cut if a pixel's height changes from `own`."""
        moved: cython.int = 0
        side: cython.int
        for side in range(4):
            allowed: cython.float = (
                self.least_jump if sides >> side & 1 else abs(beside[side] - own)
            )
            moved |= (abs(beside[side] - height) > allowed) << side
        return moved


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def cut_sides(
    cell: cython.pointer[uint8_t], stride: cython.Py_ssize_t, sides: cython.int
) -> cython.void:
    cell[0] = sides & CUTS
    cell[stride] = cell[stride] & LEFT | sides >> 2 & ABOVE
    cell[1] = cell[1] & ABOVE | sides >> 2 & LEFT
