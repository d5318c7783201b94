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
from cython.cimports.codec.cascade.inputs import Run, Slopes, Tap, gather, scatter
from cython.cimports.codec.cascade.layout import PAD, STATE_LIMIT, clamp, grid_of
from cython.cimports.codec.cascade.network import (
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

from .stencils import DIFFUSION_TAPS, FLUXES


@cython.cfunc
def _run_over(state: cython.int[:, ::1], stride: Py_ssize_t) -> Run:
    run = declare(Run)
    memset(address(run), 0, cython.sizeof(Run))
    run.channels = state.shape[0]
    run.stride = stride
    run.plane_size = run.marks_size = state.shape[1]
    return run


def diffuse(
    shape: Any,
    top: Py_ssize_t,
    bottom: Py_ssize_t,
    network: Any,
    marks: cython.short[:, ::1],
    state: cython.int[:, ::1],
    result: cython.int[:, ::1],
) -> None:
    """Runs pass from row to row through the border, which the caller has to fill again."""
    grid = grid_of(shape)
    taps: cython.int[:, ::1] = DIFFUSION_TAPS
    fluxes: cython.int[:, ::1] = FLUXES
    net = declare(Evaluation)
    inflow = declare(cython.int[ROWS])
    start_evaluation(address(net), network)
    run = _run_over(state, grid.stride)
    site: Py_ssize_t = grid.origin + top * grid.stride
    end: Py_ssize_t = grid.origin + bottom * grid.stride - 2 * PAD
    with cython.nogil:
        while site < end:
            run.lanes = min(end - site, LANES)
            run.state, run.marks = address(state[0, site]), address(marks[0, site])
            first_tap = cast(cython.pointer[Tap], address(taps[0, 0]))
            gather(address(run), first_tap, taps.shape[0], net.rows[0])
            evaluate(address(net), cython.NULL, run.lanes)
            memset(inflow, 0, 4 * 3 * LANES)
            for flux in range(fluxes.shape[0]):
                changed: cython.p_int = inflow + fluxes[flux, 0] * LANES
                difference: cython.p_short = net.rows[0] + fluxes[flux, 1] * LANES
                conductance: cython.p_short = net.rows[DEPTH] + fluxes[flux, 2] * LANES
                for x in range(LANES):
                    changed[x] += conductance[x] * difference[x]
            for plane in range(run.channels):
                before = address(state[plane, site])
                after = address(result[plane, site])
                for x in range(run.lanes):
                    after[x] = clamp(
                        before[x] + ((inflow[plane * LANES + x] + 2048) >> 12), STATE_LIMIT
                    )
            site += run.lanes


def diffuse_back(
    shape: Any,
    top: Py_ssize_t,
    bottom: Py_ssize_t,
    network: Any,
    marks: cython.short[:, ::1],
    state: cython.int[:, ::1],
    result_slopes: cython.float[:, ::1],
    state_slopes: cython.float[:, ::1],
    mark_slopes: cython.float[:, ::1],
    magnitude_slopes: cython.float[:, ::1],
    learned: Any,
) -> None:
    """Adds what the fluxes pass back from `result_slopes`, whose border must be 0, to the rest."""
    grid = grid_of(shape)
    taps: cython.int[:, ::1] = DIFFUSION_TAPS
    fluxes: cython.int[:, ::1] = FLUXES
    net = declare(Evaluation)
    back = declare(Backtrace)
    into = declare(Slopes)
    input_slopes = declare(cython.float[ROWS])
    output_slopes = declare(cython.float[ROWS])
    start_evaluation(address(net), network)
    start_backtrace(address(back), address(net), network, learned)
    inputs: Py_ssize_t = net.layers[0].inputs * LANES
    outputs: Py_ssize_t = net.layers[DEPTH - 1].outputs * LANES
    per_conductance: cython.float = 1.0 / 4096
    to_slope: cython.float = 16384 / 4096
    per_slope: cython.float = 1.0 / 16384  # slopes cross the network with 14 fractional bits
    run = _run_over(state, grid.stride)
    site: Py_ssize_t = grid.origin + top * grid.stride
    end: Py_ssize_t = grid.origin + bottom * grid.stride - 2 * PAD
    with cython.nogil:
        while site < end:
            run.lanes = min(end - site, LANES)
            run.state, run.marks = address(state[0, site]), address(marks[0, site])
            first_tap = cast(cython.pointer[Tap], address(taps[0, 0]))
            gather(address(run), first_tap, taps.shape[0], net.rows[0])
            evaluate(address(net), address(back), run.lanes)
            memset(input_slopes, 0, 4 * inputs)
            memset(output_slopes, 0, 4 * outputs)
            for flux in range(fluxes.shape[0]):
                if fluxes[flux, 0] < run.channels:
                    slopes = address(result_slopes[fluxes[flux, 0], site])
                    tap, output = fluxes[flux, 1] * LANES, fluxes[flux, 2] * LANES
                    _multiply_add(output_slopes + output, slopes, net.rows[0] + tap, run.lanes)
                    _multiply_add(input_slopes + tap, slopes, net.rows[DEPTH] + output, run.lanes)
            for index in range(outputs):
                back.rows[DEPTH][index] = clamp(
                    cast(cython.int, to_slope * output_slopes[index]), 32767
                )
            trace_back(address(net), address(back), run.lanes)
            for index in range(inputs):
                input_slopes[index] *= per_conductance
                input_slopes[index] += back.rows[0][index] * per_slope
            into.state = address(state_slopes[0, site])
            into.marks = address(mark_slopes[0, site])
            into.magnitudes = address(magnitude_slopes[0, site])
            scatter(
                address(run), first_tap, taps.shape[0], net.rows[0], input_slopes, address(into)
            )
            site += run.lanes


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _multiply_add(
    total: cython.p_float, slopes: cython.p_float, row: cython.p_short, lanes: Py_ssize_t
) -> cython.void:
    for x in range(lanes):
        total[x] += slopes[x] * row[x]
