# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""The bits that a scale's values take, and how that changes with each of them.

A value between two integers stands for a random choice between them, and costs their mean.
"""

from typing import Any

import cython
from cython import Py_ssize_t, address, cast, declare
from cython.cimports.codec.models.cascade.inputs import (
    Run,
    Slopes,
    StepRows,
    Tap,
    find_steps,
    gather,
    scatter,
    step_rows,
)
from cython.cimports.codec.models.cascade.layout import (
    BLOCK,
    BLOCK_ROWS,
    SLOPE_UNIT,
    Grid,
    block_points,
    clamp,
    grid_of,
    next_run,
)
from cython.cimports.codec.models.cascade.network import (
    DEPTH,
    LANES,
    Backtrace,
    Evaluation,
    evaluate,
    start_backtrace,
    start_evaluation,
    trace_back,
)
from cython.cimports.codec.models.cascade.search.floats import positive, real, share
from cython.cimports.libc.math import copysignf, fabsf
from cython.cimports.libc.string import memset

LONE_POINT_NATS = declare(cython.float, 7.5)
TAIL_NATS = declare(cython.float, 1.5)
FAINT_MARK = declare(cython.short, 64)  # a block with nothing above this counts as empty
LN2 = declare(cython.float, 0.6931472)

# A number for each of the network's outputs and each site of a run.
Decisions = cython.struct(
    logits=cython.float[512],
    chance=cython.float[512],  # of a yes, as the network has it
    no_nats=cython.float[512],  # a yes costs this less the logit
    asked=cython.float[512],  # how often the value calls for this decision
    yes=cython.float[512],
)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _weigh_odds(
    odds: cython.pointer[Decisions], outputs: cython.p_short, first: Py_ssize_t, lanes: Py_ssize_t
) -> cython.void:
    """The logistic function and its integral, to about 1/1000, in a form that vectorises."""
    for x in range(first, first + lanes):
        logit = clamp(outputs[x], 3071) * real(1.0 / 256)
        eighth = fabsf(logit) * real(0.125)
        root = real(1) + eighth * (real(1) + eighth * (real(0.49) + eighth * real(0.22)))
        square = root * root
        rare = real(1) / (real(1) + (square * square) * (square * square))  # the lesser chance
        odds.logits[x] = logit
        odds.chance[x] = real(0.5) + copysignf(real(0.5) - rare, logit)
        surplus = rare * (real(1.005) + rare * (real(0.38) + rare * real(0.76)))
        odds.no_nats[x] = positive(logit) + surplus


@cython.final
@cython.cclass
class Band:
    grid: Grid
    parent: Grid
    price: cython.float  # of one nat, in 1/SLOPE_UNIT
    values: cython.float[:, ::1]
    prediction: cython.int[:, ::1]
    marks: cython.short[:, ::1]
    parent_marks: cython.short[:, ::1]
    prices: cython.short[:, :, ::1]
    state_slopes: cython.short[:, ::1]
    mark_slopes: cython.short[:, ::1]
    magnitude_slopes: cython.short[:, ::1]
    parent_slopes: cython.short[:, ::1]
    taps: cython.int[:, ::1]
    occupied: cython.uchar[::1]  # for each block of a row of them
    steps: StepRows
    net: Evaluation
    back: Backtrace
    odds: Decisions
    nats: cython.float[64]  # for each lane

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _price_blocks(self, plane: cython.int, top: Py_ssize_t) -> cython.void:
        bottom = min(top + BLOCK_ROWS, self.grid.height)
        for kind in range(3):
            price = cast(cython.short, self.price * (TAIL_NATS if kind == 2 else LONE_POINT_NATS))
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
            factors=cython.NULL,
            inverses=cython.NULL,
        )
        find_steps(address(run), address(self.steps), y, left)
        taps, count = cast(cython.pointer[Tap], address(self.taps[0, 0])), self.taps.shape[0]
        gather(address(run), taps, count, self.net.rows[0])
        evaluate(address(self.net), address(self.back), lanes)
        values = address(self.values[plane, site])
        outputs = self._ask(values, lanes)
        memset(self.back.rows[DEPTH], 0, 2 * 8 * LANES)
        for output in range(outputs):
            _weigh_odds(address(self.odds), self.net.rows[DEPTH], output * LANES, lanes)
            self._charge(output * LANES, lanes)
        self._set_prices(plane, site, lanes, outputs)
        trace_back(address(self.net), address(self.back), lanes)
        into = Slopes(
            state=address(self.state_slopes[0, site]),
            marks=address(self.mark_slopes[0, site]),
            magnitudes=address(self.magnitude_slopes[0, site]),
            parent_magnitudes=address(self.parent_slopes[0, parent]),
        )
        factor = cast(cython.short, self.price * (32768 // SLOPE_UNIT))
        rows, slopes = self.net.rows[0], self.back.rows[0]
        scatter(address(run), taps, count, rows, slopes, factor, address(into))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _ask(self, values: cython.p_float, lanes: Py_ssize_t) -> cython.int:
        """Lists the decisions that the values call for, and returns how many outputs they use."""
        odds = address(self.odds)
        large: cython.int = 0
        for x in range(lanes):
            size = fabsf(values[x])
            falls = real(0.5) - copysignf(0.5, values[x])
            first, second, third = share(size), share(size - real(1)), share(size - real(2))
            odds.asked[x], odds.yes[x] = 1, first
            odds.asked[LANES + x], odds.yes[LANES + x] = first, first * falls
            odds.asked[2 * LANES + x] = first - first * falls
            odds.asked[3 * LANES + x] = first * falls
            odds.yes[2 * LANES + x] = odds.asked[4 * LANES + x] = second - second * falls
            odds.yes[3 * LANES + x] = odds.asked[5 * LANES + x] = second * falls
            odds.yes[4 * LANES + x], odds.yes[5 * LANES + x] = third - third * falls, third * falls
            odds.asked[6 * LANES + x], odds.yes[6 * LANES + x] = third, share(size - real(4))
            odds.asked[7 * LANES + x] = odds.yes[7 * LANES + x] = 0
            self.nats[x] += LN2 * (third + odds.yes[6 * LANES + x])
            large |= (size > real(1)) + 2 * (size > real(2)) + 4 * (size > real(4))
        for x in range(lanes if large > 3 else 0):
            asked: cython.float = odds.yes[6 * LANES + x]
            power: cython.int = 3
            while asked > 0:
                odds.asked[7 * LANES + x] += asked
                asked = share(fabsf(values[x]) - (1 << power))
                odds.yes[7 * LANES + x] += asked
                self.nats[x] += LN2 * asked
                power += 1
        return 8 if large > 1 else 4 + 2 * large

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _charge(self, first: Py_ssize_t, lanes: Py_ssize_t) -> cython.void:
        """Counts one output's nats, and sets their slopes along it."""
        odds, slopes = address(self.odds), self.back.rows[DEPTH] + first
        for x in range(lanes):
            asked, yes = odds.asked[first + x], odds.yes[first + x]
            self.nats[x] += asked * odds.no_nats[first + x] - yes * odds.logits[first + x]
            slope = real(SLOPE_UNIT) * (asked * odds.chance[first + x] - yes)
            slopes[x] = clamp(cast(cython.int, slope), 32767)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _set_prices(
        self, plane: cython.int, site: Py_ssize_t, lanes: Py_ssize_t, outputs: cython.int
    ) -> cython.void:
        odds, price = address(self.odds), self.price
        values, tails = address(self.values[plane, site]), address(self.prices[plane, 2, site])
        rising, falling = address(self.prices[plane, 0, site]), address(self.prices[plane, 1, site])
        for x in range(lanes):
            up = odds.no_nats[LANES + x] - odds.logits[x]
            down = up - odds.logits[LANES + x]
            rising[x] = _fixed(price * (up + odds.no_nats[2 * LANES + x]))
            falling[x] = _fixed(price * (down + odds.no_nats[3 * LANES + x]))
        if outputs < 6:
            _weigh_odds(odds, self.net.rows[DEPTH], 4 * LANES, lanes)
            _weigh_odds(odds, self.net.rows[DEPTH], 5 * LANES, lanes)
        for x in range(lanes):
            falls = real(0.5) - copysignf(0.5, values[x])
            up = odds.no_nats[4 * LANES + x] - odds.logits[2 * LANES + x]
            down = odds.no_nats[5 * LANES + x] - odds.logits[3 * LANES + x]
            tails[x] = _fixed(price * (up + falls * (down - up)))
        for x in range(lanes if outputs > 6 else 0):
            if fabsf(values[x]) > 2:
                above_two = odds.logits[5 * LANES + x if values[x] < 0 else 4 * LANES + x]
                third: cython.float = odds.no_nats[6 * LANES + x] + LN2 - above_two
                tails[x] = min(tails[x], _fixed(price * third * 2 / fabsf(values[x])))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _fixed(price: cython.float) -> cython.short:
    return clamp(cast(cython.int, price), 32767)


def price_values(
    shape: Any,
    top: Py_ssize_t,
    bottom: Py_ssize_t,
    level: Any,
    parent: Any,
    bit_price: cython.float,
    learned: Any,
) -> float:
    """Sets `level.prices`, adds to the slopes along every context, and returns the bits."""
    band: Band = Band()
    band.grid, band.parent = grid_of(shape), grid_of(shape.coarser())
    band.price = bit_price * real(SLOPE_UNIT) / LN2
    band.steps = step_rows(level.local)
    band.occupied = bytearray((band.grid.width - 1) // BLOCK + 1)
    band.values, band.prediction, band.marks = level.values, level.prediction, level.marks
    band.prices, band.state_slopes = level.prices, level.state_slopes
    band.mark_slopes, band.magnitude_slopes = level.mark_slopes, level.magnitude_slopes
    band.parent_marks, band.parent_slopes = parent.marks, parent.magnitude_slopes
    for plane in range(band.marks.shape[0]):
        network, band.taps = level.tables.context(plane)
        start_evaluation(address(band.net), network)
        start_backtrace(address(band.back), address(band.net), network, learned.get(network))
        with cython.nogil:
            for block_row in range(top // BLOCK_ROWS, (bottom - 1) // BLOCK_ROWS + 1):
                band._price_blocks(plane, block_row * BLOCK_ROWS)
    return sum(band.nats) / LN2
