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
from cython.cimports.codec.models.cascade.inputs import (
    Run,
    Slopes,
    StepRows,
    Tap,
    add_products,
    find_steps,
    gather,
    scatter,
    step_rows,
    sum_products,
)
from cython.cimports.codec.models.cascade.layout import (
    BLOCK,
    BLOCK_ROWS,
    PAD,
    SLOPE_UNIT,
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
    WIDEST,
    Backtrace,
    Evaluation,
    evaluate,
    start_backtrace,
    start_evaluation,
    trace_back,
)
from cython.cimports.libc.string import memcpy, memset


@cython.final
@cython.cclass
class Walk:
    """Goes through a band in runs.

    Without `parent_marks` it visits every site. With them it visits only the blocks that hold a
    point, on this scale or the one above.
    """

    grid: Grid
    parent: Grid
    run: Run
    net: Evaluation
    taps: cython.pointer[Tap]
    steps: StepRows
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
        taps: cython.int[:, ::1] = step.network.shape.stencil.taps[0]
        self.taps = cast(cython.pointer[Tap], address(taps[0, 0]))
        self.marks, self.state = step.marks, step.state
        self.steps = step_rows(step.local)
        self.sparse = step.parent_marks is not None
        if self.sparse:
            self.parent_marks = step.parent_marks
        self.busy, self.busy_row = bytearray(b"\1" * (self.grid.width // BLOCK + 1)), -1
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
        if self.sparse or self.steps.factors:
            self.run.lanes = self._find_busy_run()
        else:  # from row to row through the border, which keeps runs long on a narrow grid
            self.run.lanes = min(self.end - self.site, LANES)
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
            if self.sparse and y // BLOCK_ROWS != self.busy_row:
                self._survey(y // BLOCK_ROWS)
            left: Py_ssize_t = self.site - start
            lanes = next_run(address(self.busy[0]), self.grid.width, address(left))
            if lanes:
                self.site = start + left
                find_steps(address(self.run), address(self.steps), y, left)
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
    fluxes: cython.int[:, ::1] = step.network.shape.stencil.fluxes
    factors = declare(cython.p_short[ROWS])  # 2 * WIDEST for each plane
    counts = declare(cython.int[3], [0, 0, 0])
    inflow = declare(cython.int[LANES])
    for flux in range(fluxes.shape[0]):
        pair = factors + 2 * WIDEST * fluxes[flux, 0] + 2 * counts[fluxes[flux, 0]]
        pair[0] = walk.net.rows[0] + fluxes[flux, 1] * LANES
        pair[1] = walk.net.rows[DEPTH] + fluxes[flux, 2] * LANES
        counts[fluxes[flux, 0]] += 1
    with cython.nogil:
        for plane in range(walk.run.channels if walk.sparse else 0):
            unchanged = address(walk.state[plane, walk.site])
            memcpy(address(result[plane, walk.site]), unchanged, 4 * (walk.end - walk.site))
        while walk.advance(cython.NULL):
            for plane in range(walk.run.channels):
                sum_products(factors + 2 * WIDEST * plane, counts[plane], inflow, walk.run.lanes)
                before = address(walk.state[plane, walk.site])
                after = address(result[plane, walk.site])
                own_steps = walk.run.factors
                for x in range(walk.run.lanes):
                    gain: cython.int = (inflow[x] + 2048) >> 12
                    if own_steps:
                        gain = (gain * own_steps[x] + 128) >> 8
                    after[x] = clamp(before[x] + gain, STATE_LIMIT)


def diffuse_back(
    shape: Any, top: Py_ssize_t, bottom: Py_ssize_t, step: Any, level: Any, learned: Any
) -> None:
    """Adds what the fluxes pass back from `level.change`, whose border must be 0, to the level's
    slopes along its state, marks and magnitudes."""
    walk: Walk = Walk(shape, top, bottom, step)
    run, net = address(walk.run), address(walk.net)
    fluxes: cython.int[:, ::1] = step.network.shape.stencil.fluxes
    result_slopes: cython.float[:, ::1] = level.change
    state_slopes: cython.short[:, ::1] = level.state_slopes
    mark_slopes: cython.short[:, ::1] = level.mark_slopes
    magnitude_slopes: cython.short[:, ::1] = level.magnitude_slopes
    back = declare(Backtrace)
    into = declare(Slopes)
    into.parent_magnitudes = cython.NULL  # no tap of the diffusion reads the parent
    slopes = declare(cython.short[ROWS])  # a row for each plane
    start_backtrace(address(back), net, step.network, learned)
    unit: cython.float = (
        2 * SLOPE_UNIT // 256
    )  # doubled in the network, which `scatter` then halves
    with cython.nogil:
        while walk.advance(address(back)):
            own_steps = run.factors
            memset(slopes, 0, 2 * 3 * LANES)
            for plane in range(run.channels):
                source = address(result_slopes[plane, walk.site])
                for x in range(run.lanes):
                    fixed: cython.float = unit * source[x] * (own_steps[x] if own_steps else 256)
                    slopes[plane * LANES + x] = clamp(cast(cython.int, fixed), 32767)
            memset(back.rows[DEPTH], 0, 2 * LANES * net.layers[DEPTH - 1].outputs)
            _return_fluxes(run, fluxes, slopes, 1, net.rows[0], back.rows[DEPTH])
            trace_back(net, address(back), run.lanes)
            _return_fluxes(run, fluxes, slopes, 2, net.rows[DEPTH], back.rows[0])
            into.state = address(state_slopes[0, walk.site])
            into.marks = address(mark_slopes[0, walk.site])
            into.magnitudes = address(magnitude_slopes[0, walk.site])
            inputs = net.layers[0].inputs
            scatter(run, walk.taps, inputs, net.rows[0], back.rows[0], 16384, address(into))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _return_fluxes(
    run: cython.pointer[Run],
    fluxes: cython.int[:, ::1],
    slopes: cython.p_short,
    held: Py_ssize_t,
    held_rows: cython.p_short,
    other_slopes: cython.p_short,
) -> cython.void:
    """A flux has two factors, in columns 1 and 2. The slope along one is the `held` other."""
    for flux in range(fluxes.shape[0]):
        if fluxes[flux, 0] < run.channels:
            add_products(
                other_slopes + fluxes[flux, 3 - held] * LANES,
                slopes + fluxes[flux, 0] * LANES,
                held_rows + fluxes[flux, held] * LANES,
                run.lanes,
            )
