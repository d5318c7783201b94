# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""Carries the cost's gradients back through a step of diffusion.

Both ways start from `level.change`, whose border must be 0, and add to the level's gradients along
its state and marks.
"""

from typing import Any

import cython
from cython import Py_ssize_t, address, cast, declare
from cython.cimports.codec.models.cascade.search.backtrace import (
    Backtrace,
    add_flows,
    clear_outputs,
    gradients_of,
    load_lanes,
    return_fluxes,
    return_marks,
    scatter,
    start_backtrace,
    trace_back,
)
from cython.cimports.codec.models.cascade.search.floats import GRADIENT_UNIT, real
from cython.cimports.codec.models.cascade.search.library import (
    BLOCK,
    BLOCK_ROWS,
    DEPTH,
    FIRST_STEP,
    LANES,
    TAP_DIFFERENCE,
    TILE_ROWS,
    UNIT,
    blocks_across,
    clamp,
    evaluate,
    evaluation,
    gather,
    scale_of,
    site_batch,
    start_batches,
    start_evaluation,
    take_tile,
)
from cython.cimports.codec.native.libpdec import address_of
from cython.cimports.libc.string import memset


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _load_gradients(
    batch: cython.pointer[site_batch],
    change: cython.p_float,
    plain: cython.p_short,
    own: cython.p_short,
) -> cython.void:
    """Doubled, for precision. `own` are along a change in the lanes' own steps."""
    gradients = declare(cython.float[64])
    load_lanes(batch, change, gradients)
    for x in range(LANES):
        fixed = real(2 * GRADIENT_UNIT) * gradients[x]
        plain[x] = clamp(cast(cython.int, fixed), 32767)
        own[x] = clamp(cast(cython.int, fixed * batch.factors[x] * real(1.0 / UNIT)), 32767)


def diffuse_back(
    shape: Any, top: Py_ssize_t, bottom: Py_ssize_t, level: Any, parent: Any, step: cython.int
) -> None:
    """With the conductances held as the step kept them.

    A value moves by a whole step or not at all. For that, how the network responds to a small
    move says little, and it takes three times as long to find out.
    """
    batch, scale = declare(site_batch), scale_of(level, parent)
    stencil, blocks = scale.tables.networks[FIRST_STEP + step].stencil, blocks_across(scale.grid)
    kept: cython.short[:, :, :, ::1] = level.conductances[step]
    change: cython.float[:, ::1] = level.change
    into = gradients_of(level)
    start_batches(address(batch), address(scale), cython.NULL)
    plain, own = declare(cython.short[64]), declare(cython.short[64])
    centre, unused = declare(cython.short[64]), declare(cython.short[64])
    with cython.nogil:
        for down in range(top // TILE_ROWS, (bottom - 1) // TILE_ROWS + 1):
            for across in range(blocks):
                if not scale.busy[down * TILE_ROWS // BLOCK_ROWS * blocks + across]:
                    continue
                take_tile(address(batch), down * TILE_ROWS, across * BLOCK)
                _load_gradients(address(batch), address(change[0, 0]), plain, own)
                memset(centre, 0, 2 * LANES)
                for index in range(stencil.own_flux_count):
                    tap = stencil.taps[0] + stencil.own_fluxes[index].input
                    row = address(kept[down, across, index, 0])
                    offset = tap.down * scale.grid.stride + tap.right
                    if tap.kind == TAP_DIFFERENCE:
                        add_flows(into.state + offset, batch.sites, centre, plain, row)
                    else:
                        add_flows(into.marks + offset, batch.sites, unused, own, row)
                return_marks(into.state, batch.sites, centre, 32767)


def learn_step(level: Any, parent: Any, step: cython.int, learned: Any) -> None:
    """For training: through the network too, adding its weights' gradients to `learned`."""
    own_batch, own_net, own_back = declare(site_batch), declare(evaluation), declare(Backtrace)
    batch, net, back = address(own_batch), address(own_net), address(own_back)
    scale = scale_of(level, parent)
    network, blocks = scale.tables.networks + FIRST_STEP + step, blocks_across(scale.grid)
    change: cython.float[:, ::1] = level.change
    into = gradients_of(level)
    start_batches(batch, address(scale), cast(cython.p_int, address_of(level.states[step])))
    start_evaluation(net, network)
    start_backtrace(back, network, network.stencil.tap_count, learned)
    plain, own = declare(cython.short[64]), declare(cython.short[192])
    with cython.nogil:
        for down in range((scale.grid.height - 1) // TILE_ROWS + 1):
            for across in range(blocks):
                if not scale.busy[down * TILE_ROWS // BLOCK_ROWS * blocks + across]:
                    continue
                take_tile(batch, down * TILE_ROWS, across * BLOCK)
                gather(batch, network.stencil.taps[0], net)
                evaluate(net, back.gates)
                clear_outputs(back)
                for plane in range(scale.planes):
                    _load_gradients(batch, address(change[plane, 0]), plain, own + plane * LANES)
                    return_fluxes(net, plane, own + plane * LANES, DEPTH, back)
                trace_back(net, back)
                for plane in range(scale.planes):
                    return_fluxes(net, plane, own + plane * LANES, 0, back)
                scatter(batch, network.stencil.taps[0], net, back, 16384, into)
