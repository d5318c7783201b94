# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""One explicit step of the trained diffusion.

A site gains the sum of conductance x difference over its neighbours. A network sets the
conductances (12 fractional bits) from the differences and the mask points around the site.
"""

from typing import Any

import cython
from cython import Py_ssize_t, address, cast, declare
from cython.cimports.codec.models.cascade.inputs import (
    DIFFERENCE,
    Batch,
    Products,
    Tap,
    gather,
    list_products,
    return_companding,
    start_batches,
    store_lanes,
    sum_products,
    take_tile,
)
from cython.cimports.codec.models.cascade.layout import (
    BLOCK,
    BLOCK_ROWS,
    STATE_LIMIT,
    TILE_ROWS,
    block_points,
    clamp,
    grid_of,
)
from cython.cimports.codec.models.cascade.network import (
    DEPTH,
    LANES,
    Evaluation,
    evaluate,
    start_evaluation,
)
from cython.cimports.libc.string import memcpy


def find_busy_blocks(
    shape: Any,
    top: Py_ssize_t,
    bottom: Py_ssize_t,
    marks: cython.short[:, ::1],
    parent_marks: cython.short[:, ::1],
    shadow: cython.int,
    busy: cython.uchar[:, ::1],
) -> None:
    """Those that hold a point, or have at least `shadow` points in their shadow."""
    grid, parent = grid_of(shape), grid_of(shape.coarser())
    with cython.nogil:
        for down in range(top // BLOCK_ROWS, (bottom - 1) // BLOCK_ROWS + 1):
            for across in range(busy.shape[1]):
                y, left = down * BLOCK_ROWS, across * BLOCK
                missing: cython.int = shadow
                for plane in range(marks.shape[0]):
                    missing -= block_points(parent, address(parent_marks[plane, 0]), y, left, 1, 0)
                    if missing <= 0 or block_points(grid, address(marks[plane, 0]), y, left, 0, 0):
                        missing = 0
                        break
                busy[down, across] = not missing


def diffuse(
    shape: Any, top: Py_ssize_t, bottom: Py_ssize_t, step: Any, result: cython.int[:, ::1]
) -> None:
    """Writes the busy blocks of `result`. The caller has to fill its border again."""
    batch, net, products = declare(Batch), declare(Evaluation), declare(Products)
    stencil = step.network.shape.stencil
    tap_rows: cython.int[:, ::1] = stencil.taps[0]
    taps = cast(cython.pointer[Tap], address(tap_rows[0, 0]))
    busy: cython.uchar[:, ::1] = step.busy
    kept: cython.short[:, :, :, ::1] = step.kept
    keeps: cython.bint = kept is not None
    own_fluxes: cython.int[:, ::1] = stencil.own_fluxes
    start_batches(address(batch), shape, step.state, step.marks, step.parent_marks, step.local)
    start_evaluation(address(net), step.network)
    list_products(address(products), address(net), stencil.fluxes)
    with cython.nogil:
        for down in range(top // TILE_ROWS, (bottom - 1) // TILE_ROWS + 1):
            for across in range(busy.shape[1]):
                if not busy[down * TILE_ROWS // BLOCK_ROWS, across]:
                    continue
                take_tile(address(batch), down * TILE_ROWS, across * BLOCK)
                gather(address(batch), taps, address(net))
                evaluate(address(net), cython.NULL)
                for plane in range(batch.channels):
                    _flow(address(batch), address(products), plane, address(result[plane, 0]))
                for index in range(kept.shape[2] if keeps else 0):
                    tap, row = own_fluxes[index, 1], address(kept[down, across, index, 0])
                    conductances = net.rows[DEPTH] + own_fluxes[index, 2] * LANES
                    if taps[tap].kind == DIFFERENCE:
                        return_companding(net.rows[0] + tap * LANES, conductances, 32767, row)
                    else:
                        memcpy(row, conductances, 2 * LANES)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _flow(
    batch: cython.pointer[Batch],
    products: cython.pointer[Products],
    plane: Py_ssize_t,
    result: cython.p_int,
) -> cython.void:
    sums = declare(cython.int[LANES])
    sum_products(products.rows[plane], products.counts[plane], sums)
    for segment in range(TILE_ROWS):
        before = batch.state + plane * batch.plane_size + batch.sites.at[segment]
        inflow, factors = sums + segment * BLOCK, batch.factors + segment * BLOCK
        for x in range(BLOCK):
            gain: cython.int = (((inflow[x] + 2048) >> 12) * factors[x] + 128) >> 8
            inflow[x] = clamp(before[x] + gain, STATE_LIMIT)
    store_lanes(batch, sums, 4, result)
