# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""The bits that a scale's values take, and how that changes with each of them.

A value between two integers stands for a random choice between them, and costs their mean.
"""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t, address, cast, declare
from cython.cimports.codec.models.cascade.inputs import Run, Slopes, Tap, gather, scatter
from cython.cimports.codec.models.cascade.layout import (
    BLOCK,
    BLOCK_ROWS,
    Grid,
    block_points,
    clamp,
    grid_of,
    logistic_entry,
    next_run,
)
from cython.cimports.codec.models.cascade.network import (
    DEPTH,
    LANES,
    ROWS,
    Backtrace,
    Evaluation,
    evaluate,
    start_backtrace,
    start_evaluation,
    trace_back,
)
from cython.cimports.libc.string import memset

from ..stencils import CONTEXT_TAPS

_LOGITS = (np.arange(768) - 383.5) / 32
SIGMOID = declare(cython.float[768], (1 / (1 + np.exp(-_LOGITS))).tolist())
SOFTPLUS = declare(cython.float[768], np.logaddexp(0, _LOGITS).tolist())
LN2 = declare(cython.float, np.log(2))
FAINT_MARK = declare(cython.short, 64)  # a block with nothing above this counts as empty
LONE_POINT_NATS = declare(cython.float, 7.5)
TAIL_NATS = declare(cython.float, 1.5)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _nats(logit: cython.int, bit: cython.bint) -> cython.float:
    return SOFTPLUS[logistic_entry(-logit if bit else logit)]


@cython.final
@cython.cclass
class Band:
    grid: Grid
    parent: Grid
    price: cython.float  # of one nat
    values: cython.float[:, ::1]
    prediction: cython.int[:, ::1]
    marks: cython.short[:, ::1]
    parent_marks: cython.short[:, ::1]
    prices: cython.float[:, :, ::1]
    state_slopes: cython.float[:, ::1]
    mark_slopes: cython.float[:, ::1]
    magnitude_slopes: cython.float[:, ::1]
    parent_slopes: cython.float[:, ::1]
    taps: cython.int[:, :, ::1]
    occupied: cython.uchar[::1]  # for each block of a row of them
    net: Evaluation
    back: Backtrace
    nats: cython.double

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _price_blocks(self, plane: cython.int, top: Py_ssize_t) -> cython.void:
        bottom = min(top + BLOCK_ROWS, self.grid.height)
        for kind in range(3):
            price = self.price * (TAIL_NATS if kind == 2 else LONE_POINT_NATS)
            row = address(self.prices[plane, kind, self.grid.origin + top * self.grid.stride])
            for site in range((bottom - top) * self.grid.stride):
                row[site] = price
        marks = address(self.marks[plane, 0])
        for block in range(self.occupied.shape[0]):
            points = block_points(self.grid, marks, top, block * BLOCK, 0, FAINT_MARK)
            self.occupied[block] = points > 0
        left: Py_ssize_t = 0
        while left < self.grid.width:
            lanes = next_run(address(self.occupied[0]), self.grid.width, address(left))
            for y in range(top, bottom if lanes else top):
                self._price_run(plane, y, left, lanes)
            left += lanes

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _price_run(
        self, plane: cython.int, y: Py_ssize_t, left: Py_ssize_t, lanes: Py_ssize_t
    ) -> cython.void:
        site = self.grid.origin + y * self.grid.stride + left
        parent = self.parent.origin + (y >> 1) * self.parent.stride + (left >> 1)
        run = Run(
            lanes=lanes,
            channels=self.marks.shape[0],
            stride=self.grid.stride,
            parent_stride=self.parent.stride,
            plane_size=self.marks.shape[1],
            marks_size=self.marks.shape[1],
            parent_size=self.parent_marks.shape[1],
            state=address(self.prediction[0, site]),
            marks=address(self.marks[0, site]),
            parent_marks=address(self.parent_marks[0, parent]),
        )
        taps = cast(cython.pointer[Tap], address(self.taps[plane, 0, 0]))
        count = self.taps.shape[1]
        gather(address(run), taps, count, self.net.rows[0])
        evaluate(address(self.net), address(self.back), lanes)
        memset(self.back.rows[DEPTH], 0, 2 * 8 * LANES)
        nats: cython.float = 0
        for x in range(lanes):
            nats += self._price_site(plane, site + x, x)
        self.nats += nats
        trace_back(address(self.net), address(self.back), lanes)
        slopes = declare(cython.float[ROWS])
        per_slope: cython.float = self.price / 8192
        for tap in range(count):
            for x in range(lanes):
                slopes[tap * LANES + x] = self.back.rows[0][tap * LANES + x] * per_slope
        into = Slopes(
            state=address(self.state_slopes[0, site]),
            marks=address(self.mark_slopes[0, site]),
            magnitudes=address(self.magnitude_slopes[0, site]),
            parent_magnitudes=address(self.parent_slopes[0, parent]),
        )
        scatter(address(run), taps, count, self.net.rows[0], slopes, address(into))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _decision(
        self, x: cython.int, output: cython.int, asked: cython.float, yes: cython.float
    ) -> cython.float:
        """Nats of a decision that is `asked`, and answered `yes`, with these probabilities."""
        logit = self.net.rows[DEPTH][output * LANES + x]
        slope = cast(cython.float, 8192) * (
            asked * SIGMOID[logistic_entry(logit)] - yes
        )  # with 13 fractional bits
        total = self.back.rows[DEPTH][output * LANES + x] + cast(cython.int, slope)
        self.back.rows[DEPTH][output * LANES + x] = clamp(total, 32767)
        return yes * _nats(logit, True) + (asked - yes) * _nats(logit, False)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _price_site(self, plane: cython.int, site: Py_ssize_t, x: cython.int) -> cython.float:
        logits: cython.p_short = self.net.rows[DEPTH] + x
        per_logit: cython.float = 1.0 / 256
        value = self.values[plane, site]
        size: cython.float = max(value, -value)
        entering = -logits[0] * per_logit
        for side in range(2):
            first = entering + _nats(logits[LANES], side) + _nats(logits[(2 + side) * LANES], False)
            self.prices[plane, side, site] = self.price * first
        asked: cython.float = min(size, 1)
        nats = self._decision(x, 0, 1, asked)
        if size == 0:
            return nats
        negative: cython.int = value < 0
        above_one, above_two = logits[(2 + negative) * LANES], logits[(4 + negative) * LANES]
        tail = _nats(above_two, False) - above_one * per_logit
        if size > 2:
            third = _nats(logits[6 * LANES], False) + LN2 - above_two * per_logit
            tail = min(tail, third * 2 / size)
        self.prices[plane, 2, site] = self.price * tail
        nats += self._decision(x, 1, asked, asked * negative)
        power: cython.int = 0
        while asked > 0:
            yes: cython.float = min(max(size - (1 << power), 0), 1)
            output = 2 + 2 * power + negative if power < 2 else min(4 + power, 7)
            nats += self._decision(x, output, asked, yes) + (yes * LN2 if power else 0)
            asked = yes
            power += 1
        return nats


def price_values(
    shape: Any,
    top: Py_ssize_t,
    bottom: Py_ssize_t,
    level: Any,
    parent: Any,
    state_slopes: cython.float[:, ::1],
    bit_price: cython.float,
    learned: Any,
) -> float:
    """Sets `level.prices`, adds to the slopes along every context, and returns the bits."""
    band: Band = Band()
    band.grid, band.parent = grid_of(shape), grid_of(shape.coarser())
    band.price, band.taps = bit_price / LN2, CONTEXT_TAPS
    band.occupied = bytearray((band.grid.width - 1) // BLOCK + 1)
    band.values, band.prediction, band.marks = level.values, level.prediction, level.marks
    band.prices, band.state_slopes = level.prices, state_slopes
    band.mark_slopes, band.magnitude_slopes = level.mark_slopes, level.magnitude_slopes
    band.parent_marks, band.parent_slopes = parent.marks, parent.magnitude_slopes
    for plane in range(band.marks.shape[0]):
        network = level.tables.contexts[plane]
        start_evaluation(address(band.net), network)
        start_backtrace(address(band.back), address(band.net), network, learned.get(network))
        with cython.nogil:
            for block_row in range(top // BLOCK_ROWS, (bottom - 1) // BLOCK_ROWS + 1):
                band._price_blocks(plane, block_row * BLOCK_ROWS)
    return band.nats / LN2
