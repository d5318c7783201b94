# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""The bits that a scale's values take, and how that changes with each of them.

A value between 0 and 1 stands for a random choice between them, and costs their mean. The context
networks must be of the kind with fluxes.
"""

from typing import Any

import cython
from cython import Py_ssize_t, address, cast, declare
from cython.cimports.codec.models.cascade.inputs import (
    Batch,
    Products,
    Slopes,
    Tap,
    gather,
    list_products,
    load_lanes,
    return_products,
    scatter,
    slopes_of,
    start_batches,
    store_lanes,
    sum_products,
    take_tile,
)
from cython.cimports.codec.models.cascade.layout import (
    BLOCK,
    BLOCK_ROWS,
    CENTRE,
    COUNTED_SIZES,
    FALL,
    LARGER,
    POINT,
    SIGN,
    SLOPE_UNIT,
    TILE_ROWS,
    block_points,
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
from cython.cimports.codec.models.cascade.search.floats import Odds, odds_of, positive, real, share
from cython.cimports.libc.math import copysignf, fabsf
from cython.cimports.libc.string import memset

LONE_POINT_NATS = declare(cython.float, 7.5)
EXPECTED_NATS = declare(cython.float, 3)  # a point that takes more stands alone, more or less
TAIL_NATS = declare(cython.float, 1.5)
FAINT_MARK = declare(cython.short, 64)  # a block with nothing above this counts as empty
LN2 = declare(cython.float, 0.6931472)
NAT = declare(cython.float, 2048)  # in the slopes within a network


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _fixed(number: cython.float) -> cython.short:
    return clamp(cast(cython.int, number), 32767)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _charged(nats: cython.float, surcharge: cython.float) -> cython.float:
    return nats + surcharge * positive(nats - EXPECTED_NATS)


@cython.final
@cython.cclass
class Band:
    price: cython.float  # of one nat, in 1/SLOPE_UNIT
    surcharge: cython.float  # on the nats of a point beyond EXPECTED_NATS
    values: cython.float[:, ::1]
    marks: cython.short[:, ::1]
    prices: cython.short[:, :, ::1]
    taps: cython.int[:, ::1]
    batch: Batch
    net: Evaluation
    back: Backtrace
    products: Products
    into: Slopes
    # For each lane:
    lane_values: cython.float[64]
    lane_nats: cython.float[64]
    inside: cython.float[64]
    means: cython.int[64]
    mean_slopes: cython.short[64]
    rising: cython.short[64]
    falling: cython.short[64]
    tails: cython.short[64]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _price_blocks(self, plane: cython.int, top: Py_ssize_t) -> cython.void:
        grid = self.batch.grid
        bottom = min(top + BLOCK_ROWS, grid.height)
        lone = _charged(LONE_POINT_NATS, self.surcharge)
        for kind in range(3):
            price = _fixed(self.price * (TAIL_NATS if kind == 2 else lone))
            row = address(self.prices[plane, kind, grid.origin + top * grid.stride])
            for site in range((bottom - top) * grid.stride):
                row[site] = price
        for across in range((grid.width - 1) // BLOCK + 1):
            if block_points(
                grid, address(self.marks[plane, 0]), top, across * BLOCK, 0, FAINT_MARK
            ):
                for down in range(top // TILE_ROWS, (bottom - 1) // TILE_ROWS + 1):
                    take_tile(address(self.batch), down * TILE_ROWS, across * BLOCK)
                    self._price_batch(plane)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _price_batch(self, plane: cython.int) -> cython.void:
        batch, net, back = address(self.batch), address(self.net), address(self.back)
        taps = cast(cython.pointer[Tap], address(self.taps[0, 0]))
        gather(batch, taps, net)
        evaluate(net, back)
        sum_products(self.products.rows[0], self.products.counts[0], self.means)
        load_lanes(batch, address(self.values[plane, 0]), self.lane_values)
        for segment in range(TILE_ROWS):
            lanes: cython.int = batch.lanes[segment]
            x: cython.int
            for x in range(BLOCK):
                self.inside[segment * BLOCK + x] = x < lanes
        memset(back.rows[DEPTH], 0, 2 * LANES * net.layers[DEPTH - 1].outputs)
        if self._charge():
            self._charge_large_values()
        store_lanes(batch, self.rising, 2, address(self.prices[plane, 0, 0]))
        store_lanes(batch, self.falling, 2, address(self.prices[plane, 1, 0]))
        store_lanes(batch, self.tails, 2, address(self.prices[plane, 2, 0]))
        return_products(address(self.products), 0, self.mean_slopes, DEPTH, net, back)
        trace_back(net, back)
        return_products(address(self.products), 0, self.mean_slopes, 0, net, back)
        scatter(batch, taps, net, back, _fixed(self.price * 32768 / NAT), self.into)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _charge(self) -> cython.int:
        """Sets the lanes' nats, their slopes along the outputs, and the prices. Says whether a
        value passes COUNTED_SIZES.

        A point is larger than k with the chance logistic(lead - (k + 1) steepness), as a share of
        that for k = 0.
        """
        outputs, slopes = declare(cython.float[256]), declare(cython.short[256])
        for x in range(4 * LANES):
            outputs[x] = self.net.rows[DEPTH][x] * real(1.0 / 256)
        price, surcharge, one = self.price, self.surcharge, real(1)
        large: cython.int = 0
        for x in range(LANES):
            point_logit, fall_logit = outputs[POINT * LANES + x], outputs[FALL * LANES + x]
            point: Odds = odds_of(point_logit)
            fall: Odds = odds_of(fall_logit)
            steepness, mean = fall.softplus, self.means[x] * real(1.0 / 256 / 1024)
            sign_logit = outputs[SIGN * LANES + x] - real(1.5) * mean * steepness
            negative: Odds = odds_of(sign_logit)
            centre = outputs[CENTRE * LANES + x] + real(0.5) * steepness
            entry = steepness - fall_logit + negative.softplus - point_logit
            up: Odds = odds_of(centre + (mean - real(2)) * steepness)
            down: Odds = odds_of(centre - (mean + real(2)) * steepness)
            self.rising[x] = _fixed(price * _charged(entry + up.softplus, surcharge))
            self.falling[x] = _fixed(
                price * _charged(entry + down.softplus - sign_logit, surcharge)
            )

            side, size = copysignf(1, self.lane_values[x]), fabsf(self.lane_values[x])
            falls, present = real(0.5) - real(0.5) * side, share(size)
            counted = one - share(size - real(COUNTED_SIZES))
            count: cython.float = (
                one + positive(size - one) - positive(size - real(COUNTED_SIZES + 1))
            )
            lead = centre + side * mean * steepness
            first: Odds = odds_of(steepness - lead)
            reached: Odds = odds_of(count * steepness - lead)
            passed: Odds = odds_of(lead - (count + one) * steepness)
            nats: cython.float = negative.softplus - falls * sign_logit - point_logit
            nats += reached.softplus - first.softplus
            nats += counted * (passed.softplus + steepness - fall_logit)
            self.lane_nats[x] += self.inside[x] * point.softplus + present * nats

            along_sign = present * (negative.chance - falls)
            along_lead = present * (counted * passed.chance - reached.chance + first.chance)
            along_tilt = side * along_lead - real(1.5) * along_sign
            along_steepness: cython.float = count * reached.chance - first.chance
            along_steepness -= counted * ((count + one) * passed.chance - one)
            along_steepness = present * along_steepness + real(0.5) * along_lead + mean * along_tilt
            along_fall = along_steepness * fall.chance - present * counted
            slopes[POINT * LANES + x] = _fixed(NAT * (self.inside[x] * point.chance - present))
            slopes[SIGN * LANES + x] = _fixed(NAT * along_sign)
            slopes[FALL * LANES + x] = _fixed(NAT * along_fall)
            slopes[CENTRE * LANES + x] = _fixed(NAT * along_lead)
            self.mean_slopes[x] = _fixed(real(4) * NAT * along_tilt * steepness)

            count += positive(real(1.5) - count)
            reached = odds_of(count * steepness - lead)
            passed = odds_of(lead - (count + one) * steepness)
            self.tails[x] = _fixed(price * steepness * (reached.chance - passed.chance))
            large |= size > real(COUNTED_SIZES)
        for x in range(4 * LANES):
            self.back.rows[DEPTH][x] = slopes[x]
        return large

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _charge_large_values(self) -> cython.void:
        for x in range(LANES):
            size = fabsf(self.lane_values[x])
            if size <= COUNTED_SIZES:
                continue
            logit = self.net.rows[DEPTH][LARGER * LANES + x] * real(1.0 / 256)
            larger: Odds = odds_of(logit)
            asked: cython.float = share(size - COUNTED_SIZES)
            self.lane_nats[x] += 4 * LN2 * asked
            slope: cython.float = 0
            power: cython.int = 5
            while asked > 0:
                yes = share(size - (1 << power))
                self.lane_nats[x] += asked * larger.softplus + yes * (LN2 - logit)
                slope += asked * larger.chance - yes
                asked, power = yes, power + 1
            self.back.rows[DEPTH][LARGER * LANES + x] = _fixed(NAT * slope)
            self.tails[x] = _fixed(self.price * TAIL_NATS / size)


def price_values(
    shape: Any,
    top: Py_ssize_t,
    bottom: Py_ssize_t,
    level: Any,
    parent: Any,
    bit_price: cython.float,
    learned: Any,
) -> float:
    """Sets `level.prices`, adds to the slopes along the marks, and returns the bits.

    For training, `learned` has room for the slopes along each network's weights; then those along
    the prediction are found too.
    """
    band: Band = Band()
    band.price = bit_price * real(SLOPE_UNIT) / LN2
    band.values, band.marks, band.prices = level.values, level.marks, level.prices
    band.into = slopes_of(level)
    start_batches(
        address(band.batch), shape, level.prediction, level.marks, parent.marks, level.local
    )
    for plane in range(band.marks.shape[0]):
        band.surcharge = 0 if plane else level.surcharge
        network, band.taps = level.tables.context(plane)
        stencil, net = network.shape.stencil, address(band.net)
        start_evaluation(net, network)
        if learned:
            start_backtrace(address(band.back), net, network, band.taps.shape[0], learned[network])
        else:
            start_backtrace(address(band.back), net, network, stencil.mark_taps, None)
        list_products(address(band.products), net, stencil.fluxes)
        with cython.nogil:
            for block_row in range(top // BLOCK_ROWS, (bottom - 1) // BLOCK_ROWS + 1):
                band._price_blocks(plane, block_row * BLOCK_ROWS)
    return sum(band.lane_nats) / LN2
