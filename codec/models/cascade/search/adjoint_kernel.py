# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""Carries the cost's slopes back through a step of diffusion.

Both ways start from `level.change`, whose border must be 0, and add to the level's slopes along
its state and marks.
"""

from typing import Any

import cython
from cython import Py_ssize_t, address, cast, declare
from cython.cimports.codec.models.cascade.inputs import (
    DIFFERENCE,
    Batch,
    Products,
    Tap,
    add_flows,
    gather,
    list_products,
    load_lanes,
    return_marks,
    return_products,
    scatter,
    slopes_of,
    start_batches,
    take_tile,
)
from cython.cimports.codec.models.cascade.layout import (
    BLOCK,
    BLOCK_ROWS,
    SLOPE_UNIT,
    TILE_ROWS,
    UNIT,
    clamp,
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
from cython.cimports.codec.models.cascade.search.floats import real
from cython.cimports.libc.string import memset


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _load_slopes(
    batch: cython.pointer[Batch], change: cython.p_float, plain: cython.p_short, own: cython.p_short
) -> cython.void:
    """Doubled, for precision. `own` are along a change in the lanes' own steps."""
    slopes = declare(cython.float[LANES])
    load_lanes(batch, change, slopes)
    for x in range(LANES):
        fixed = real(2 * SLOPE_UNIT) * slopes[x]
        plain[x] = clamp(cast(cython.int, fixed), 32767)
        own[x] = clamp(cast(cython.int, fixed * batch.factors[x] * real(1.0 / UNIT)), 32767)


def diffuse_back(shape: Any, top: Py_ssize_t, bottom: Py_ssize_t, step: Any, level: Any) -> None:
    """With the conductances held as the step kept them.

    A value moves by a whole step or not at all. For that, how the network responds to a small
    move says little, and it takes three times as long to find out.
    """
    batch = declare(Batch)
    stencil = step.network.shape.stencil
    tap_rows: cython.int[:, ::1] = stencil.taps[0]
    taps = cast(cython.pointer[Tap], address(tap_rows[0, 0]))
    own_fluxes: cython.int[:, ::1] = stencil.own_fluxes
    busy: cython.uchar[:, ::1] = step.busy
    kept: cython.short[:, :, :, ::1] = step.kept
    change: cython.float[:, ::1] = level.change
    into = slopes_of(level)
    start_batches(address(batch), shape, step.state, step.marks, step.parent_marks, step.local)
    plain, own = declare(cython.short[LANES]), declare(cython.short[LANES])
    centre, unused = declare(cython.short[LANES]), declare(cython.short[LANES])
    with cython.nogil:
        for down in range(top // TILE_ROWS, (bottom - 1) // TILE_ROWS + 1):
            for across in range(busy.shape[1]):
                if not busy[down * TILE_ROWS // BLOCK_ROWS, across]:
                    continue
                take_tile(address(batch), down * TILE_ROWS, across * BLOCK)
                _load_slopes(address(batch), address(change[0, 0]), plain, own)
                memset(centre, 0, 2 * LANES)
                for index in range(kept.shape[2]):
                    tap, row = taps[own_fluxes[index, 1]], address(kept[down, across, index, 0])
                    offset = tap.down * batch.grid.stride + tap.right
                    if tap.kind == DIFFERENCE:
                        add_flows(into.state + offset, batch.sites, centre, plain, row)
                    else:
                        add_flows(into.marks + offset, batch.sites, unused, own, row)
                return_marks(into.state, batch.sites, centre, 32767)


def learn_step(
    shape: Any, top: Py_ssize_t, bottom: Py_ssize_t, step: Any, level: Any, learned: Any
) -> None:
    """For training: through the network too, adding the slopes along its weights to `learned`."""
    batch, net, back = declare(Batch), declare(Evaluation), declare(Backtrace)
    products = declare(Products)
    stencil = step.network.shape.stencil
    tap_rows: cython.int[:, ::1] = stencil.taps[0]
    taps = cast(cython.pointer[Tap], address(tap_rows[0, 0]))
    busy: cython.uchar[:, ::1] = step.busy
    change: cython.float[:, ::1] = level.change
    into = slopes_of(level)
    start_batches(address(batch), shape, step.state, step.marks, step.parent_marks, step.local)
    start_evaluation(address(net), step.network)
    start_backtrace(address(back), address(net), step.network, tap_rows.shape[0], learned)
    list_products(address(products), address(net), stencil.fluxes)
    plain, own = declare(cython.short[LANES]), declare(cython.short[192])
    with cython.nogil:
        for down in range(top // TILE_ROWS, (bottom - 1) // TILE_ROWS + 1):
            for across in range(busy.shape[1]):
                if not busy[down * TILE_ROWS // BLOCK_ROWS, across]:
                    continue
                take_tile(address(batch), down * TILE_ROWS, across * BLOCK)
                gather(address(batch), taps, address(net))
                evaluate(address(net), address(back))
                memset(back.rows[DEPTH], 0, 2 * LANES * net.layers[DEPTH - 1].outputs)
                for plane in range(batch.channels):
                    _load_slopes(
                        address(batch), address(change[plane, 0]), plain, own + plane * LANES
                    )
                    return_products(
                        address(products),
                        plane,
                        own + plane * LANES,
                        DEPTH,
                        address(net),
                        address(back),
                    )
                trace_back(address(net), address(back))
                for plane in range(batch.channels):
                    return_products(
                        address(products),
                        plane,
                        own + plane * LANES,
                        0,
                        address(net),
                        address(back),
                    )
                scatter(address(batch), taps, address(net), address(back), 16384, into)
