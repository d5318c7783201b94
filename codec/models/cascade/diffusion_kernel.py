# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""One explicit step of the trained diffusion, and its adjoint.

A site gains the sum of conductance x difference over its neighbours. A network sets the
conductances (12 fractional bits) from the differences and the mask points around the site.
"""

from typing import Any

import cython
from cython import Py_ssize_t, address, cast, declare
from cython.cimports.codec.models.cascade.inputs import Run, Slopes, Tap, gather, scatter
from cython.cimports.codec.models.cascade.layout import (
    BLOCK,
    BLOCK_ROWS,
    PAD,
    STATE_LIMIT,
    Grid,
    block_points,
    clamp,
    grid_of,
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
    sum_products,
    trace_back,
)
from cython.cimports.libc.string import memcpy, memset

from .stencils import DIFFUSION_TAPS, FLUXES


@cython.final
@cython.cclass
class Walk:
    """Goes through a band in runs.

    Without `parent_marks` it visits every site, passing from row to row through the border. With
    them it visits only the blocks that hold a point, on this scale or the one above.
    """

    grid: Grid
    parent: Grid
    run: Run
    net: Evaluation
    taps: cython.pointer[Tap]
    site: Py_ssize_t
    end: Py_ssize_t
    marks: cython.short[:, ::1]
    state: cython.int[:, ::1]
    parent_marks: cython.short[:, ::1]
    sparse: cython.bint
    busy: cython.uchar[::1]  # for each block of the row of blocks `busy_row`
    busy_row: Py_ssize_t

    def __init__(self, shape: Any, top: Py_ssize_t, bottom: Py_ssize_t, step: Any) -> None:
        self.grid, self.parent = grid_of(shape), grid_of(shape.coarser())
        taps: cython.int[:, ::1] = DIFFUSION_TAPS
        self.taps = cast(cython.pointer[Tap], address(taps[0, 0]))
        self.marks, self.state = step.marks, step.state
        self.sparse = step.parent_marks is not None
        if self.sparse:
            self.parent_marks = step.parent_marks
            self.busy, self.busy_row = bytearray(self.grid.width // BLOCK + 1), -1
        self.run.channels, self.run.stride = self.state.shape[0], self.grid.stride
        self.run.plane_size = self.run.marks_size = self.state.shape[1]
        self.site = self.grid.origin + top * self.grid.stride
        self.end = self.grid.origin + bottom * self.grid.stride - 2 * PAD
        start_evaluation(address(self.net), step.network)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def advance(self, back: cython.pointer[Backtrace]) -> cython.bint:
        """Moves to the next run, if there is one, and works out its conductances."""
        self.site += self.run.lanes
        self.run.lanes = self._find_busy_run() if self.sparse else min(self.end - self.site, LANES)
        if self.run.lanes:
            self.run.state = address(self.state[0, self.site])
            self.run.marks = address(self.marks[0, self.site])
            gather(address(self.run), self.taps, self.net.layers[0].inputs, self.net.rows[0])
            evaluate(address(self.net), back, self.run.lanes)
        return self.run.lanes > 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _find_busy_run(self) -> Py_ssize_t:
        while self.site < self.end:
            y: Py_ssize_t = (self.site - self.grid.origin) // self.grid.stride
            start: Py_ssize_t = self.grid.origin + y * self.grid.stride
            if y // BLOCK_ROWS != self.busy_row:
                self._survey(y // BLOCK_ROWS)
            left: Py_ssize_t = self.site - start
            lanes = next_run(address(self.busy[0]), self.grid.width, address(left))
            if lanes:
                self.site = start + left
                return lanes
            self.site = start + self.grid.stride
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _survey(self, block_row: Py_ssize_t) -> cython.void:
        self.busy_row = block_row
        top = block_row * BLOCK_ROWS
        for block in range((self.grid.width - 1) // BLOCK + 1):
            points: cython.int = 0
            for plane in range(self.run.channels):
                own, above = address(self.marks[plane, 0]), address(self.parent_marks[plane, 0])
                points = points or block_points(self.parent, above, top, block * BLOCK, 1, 0)
                points = points or block_points(self.grid, own, top, block * BLOCK, 0, 0)
            self.busy[block] = points > 0


def diffuse(
    shape: Any, top: Py_ssize_t, bottom: Py_ssize_t, step: Any, result: cython.int[:, ::1]
) -> None:
    """The caller has to fill the border of `result` again."""
    walk: Walk = Walk(shape, top, bottom, step)
    fluxes: cython.int[:, ::1] = FLUXES
    factors = declare(cython.p_short[ROWS])  # LANES for each plane, which is room enough
    counts = declare(cython.int[3], [0, 0, 0])
    inflow = declare(cython.int[LANES])
    for flux in range(fluxes.shape[0]):
        pair = factors + fluxes[flux, 0] * LANES + 2 * counts[fluxes[flux, 0]]
        pair[0] = walk.net.rows[0] + fluxes[flux, 1] * LANES
        pair[1] = walk.net.rows[DEPTH] + fluxes[flux, 2] * LANES
        counts[fluxes[flux, 0]] += 1
    with cython.nogil:
        for plane in range(walk.run.channels if walk.sparse else 0):
            unchanged = address(walk.state[plane, walk.site])
            memcpy(address(result[plane, walk.site]), unchanged, 4 * (walk.end - walk.site))
        while walk.advance(cython.NULL):
            for plane in range(walk.run.channels):
                sum_products(factors + plane * LANES, counts[plane], inflow)
                before = address(walk.state[plane, walk.site])
                after = address(result[plane, walk.site])
                for x in range(walk.run.lanes):
                    after[x] = clamp(before[x] + ((inflow[x] + 2048) >> 12), STATE_LIMIT)


def diffuse_back(
    shape: Any,
    top: Py_ssize_t,
    bottom: Py_ssize_t,
    step: Any,
    result_slopes: cython.float[:, ::1],
    state_slopes: cython.float[:, ::1],
    mark_slopes: cython.float[:, ::1],
    magnitude_slopes: cython.float[:, ::1],
    learned: Any,
) -> None:
    """Adds what the fluxes pass back from `result_slopes`, whose border must be 0, to the rest."""
    walk: Walk = Walk(shape, top, bottom, step)
    run, net = address(walk.run), address(walk.net)
    fluxes: cython.int[:, ::1] = FLUXES
    back = declare(Backtrace)
    into = declare(Slopes)
    into.parent_magnitudes = cython.NULL  # no tap of the diffusion reads the parent
    input_slopes = declare(cython.float[ROWS])
    output_slopes = declare(cython.float[ROWS])
    start_backtrace(address(back), net, step.network, learned)
    inputs: Py_ssize_t = net.layers[0].inputs * LANES
    outputs: Py_ssize_t = net.layers[DEPTH - 1].outputs * LANES
    per_conductance: cython.float = 1.0 / 4096
    to_slope: cython.float = 16384 / 4096
    per_slope: cython.float = 1.0 / 16384  # slopes cross the network with 14 fractional bits
    with cython.nogil:
        while walk.advance(address(back)):
            memset(input_slopes, 0, 4 * inputs)
            memset(output_slopes, 0, 4 * outputs)
            for flux in range(fluxes.shape[0]):
                if fluxes[flux, 0] < run.channels:
                    slopes = address(result_slopes[fluxes[flux, 0], walk.site])
                    tap, output = fluxes[flux, 1] * LANES, fluxes[flux, 2] * LANES
                    _multiply_add(output_slopes + output, slopes, net.rows[0] + tap, run.lanes)
                    _multiply_add(input_slopes + tap, slopes, net.rows[DEPTH] + output, run.lanes)
            for index in range(outputs):
                fixed = cast(cython.int, to_slope * output_slopes[index])
                back.rows[DEPTH][index] = clamp(fixed, 32767)
            trace_back(net, address(back), run.lanes)
            for index in range(inputs):
                input_slopes[index] *= per_conductance
                input_slopes[index] += back.rows[0][index] * per_slope
            into.state = address(state_slopes[0, walk.site])
            into.marks = address(mark_slopes[0, walk.site])
            into.magnitudes = address(magnitude_slopes[0, walk.site])
            scatter(run, walk.taps, net.layers[0].inputs, net.rows[0], input_slopes, address(into))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _multiply_add(
    total: cython.p_float, slopes: cython.p_float, row: cython.p_short, lanes: Py_ssize_t
) -> cython.void:
    for x in range(lanes):
        total[x] += slopes[x] * row[x]
