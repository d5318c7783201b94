# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""The bits that a scale's values take, and how that changes with each of them.

A value between two whole numbers stands for a random choice between them, and costs their mean.
The context networks must be of the kind with fluxes.

**The cost.** Let sig be the logistic function and sp the softplus, so that sp' = sig. A decision
with log-odds z costs sp(z) nats for a no and sp(z) - z for a yes. "Reading a strip" in
format_spec.md makes these of a site's outputs, for a value on `side` +1 or -1:

    k = sp(fall)                 the steepness
    t = mean k                   the tilt
    s = sign - 1.5 t             the log-odds of a negative value
    L = centre + k / 2 + side t  the lead

"The size is more than j" has the log-odds sp(L - j k) - fall. As e^k = 1 + e^fall, its chance is
sig(L - (j + 1) k) / sig(L - j k), and the product of these telescopes. So a site costs sp(point),
and a value of size n >= 1 adds

    - point + sp(s) - [negative] s    to be a point, and for its sign
    + sp(n k - L) - sp(k - L)         to reach n: `reached` and `first`
    + sp(L - (n + 1) k) + k - fall    to stop there, if n is among the counted sizes: `passed`

**Its gradient**, with R, F and P for the sig of those three arguments, from the inside out:

    d/ds    = sig(s) - [negative]
    d/dL    = P - R + F
    d/dt    = side d/dL - 1.5 d/ds
    d/dk    = n R - F - (n + 1) P + 1  +  d/dL / 2  +  mean d/dt
    d/dfall = sig(fall) d/dk - 1
    d/dmean = k d/dt

**The prices** are what a value of +1 or -1 adds, where n k - L = k - L, and for each further step
the derivative d/dn = k (R - P), taken at n >= 1.5.
"""

from typing import Any

import cython
from cython import Py_ssize_t, address, cast, declare
from cython.cimports.codec.models.cascade.search.backtrace import (
    Backtrace,
    Gradients,
    clear_outputs,
    gradients_of,
    load_lanes,
    return_fluxes,
    scatter,
    start_backtrace,
    trace_back,
)
from cython.cimports.codec.models.cascade.search.floats import (
    GRADIENT_UNIT,
    Odds,
    odds_of,
    positive,
    real,
    share,
)
from cython.cimports.codec.models.cascade.search.library import (
    BLOCK,
    BLOCK_ROWS,
    CENTRE_OUTPUT,
    COUNTED_SIZES,
    DEPTH,
    FALL_OUTPUT,
    LANES,
    LARGER_OUTPUT,
    POINT_OUTPUT,
    SIGN_OUTPUT,
    TAP_ACTIVITY,
    TAP_MARK,
    TILE_ROWS,
    block_points,
    blocks_across,
    clamp,
    context_network,
    context_taps,
    evaluate,
    evaluation,
    gather,
    scale_of,
    site_batch,
    start_batches,
    start_evaluation,
    store_lanes,
    sum_fluxes,
    take_tile,
)
from cython.cimports.codec.native.libpdec import address_of
from cython.cimports.libc.math import copysignf, fabsf

LONE_POINT_NATS = declare(cython.float, 7.5)
EXPECTED_NATS = declare(cython.float, 3)  # a point that takes more stands alone, more or less
TAIL_NATS = declare(cython.float, 1.5)
FAINT_MARK = declare(cython.short, 64)  # a block with nothing above this counts as empty
LN2 = declare(cython.float, 0.6931472)
NAT = declare(cython.float, 2048)  # in the gradients within a network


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
class Pricer:
    price: cython.float  # of one nat, in 1/GRADIENT_UNIT
    surcharge: cython.float  # on the nats of a point beyond EXPECTED_NATS
    values: cython.float[:, ::1]
    prices: cython.short[:, :, ::1]
    batch: site_batch
    net: evaluation
    back: Backtrace
    into: Gradients
    # For each lane:
    lane_values: cython.float[64]
    lane_nats: cython.float[64]
    inside: cython.float[64]
    means: cython.int[64]
    mean_gradients: cython.short[64]
    rising: cython.short[64]
    falling: cython.short[64]
    tails: cython.short[64]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _price_blocks(self, plane: cython.int, top: Py_ssize_t) -> cython.void:
        grid = self.batch.scale.grid
        bottom = min(top + BLOCK_ROWS, grid.height)
        lone = _charged(LONE_POINT_NATS, self.surcharge)
        for kind in range(3):
            price = _fixed(self.price * (TAIL_NATS if kind == 2 else lone))
            row = address(self.prices[plane, kind, grid.origin + top * grid.stride])
            for site in range((bottom - top) * grid.stride):
                row[site] = price
        for across in range(blocks_across(grid)):
            if block_points(address(self.batch.scale), plane, top, across * BLOCK, FAINT_MARK):
                for down in range(top // TILE_ROWS, (bottom - 1) // TILE_ROWS + 1):
                    take_tile(address(self.batch), down * TILE_ROWS, across * BLOCK)
                    self._price_batch(plane)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _price_batch(self, plane: cython.int) -> cython.void:
        batch, net, back = address(self.batch), address(self.net), address(self.back)
        taps = context_taps(batch.scale.tables, plane)
        gather(batch, taps, net)
        evaluate(net, back.gates)
        sum_fluxes(net, 0, self.means)
        load_lanes(batch, address(self.values[plane, 0]), self.lane_values)
        for segment in range(TILE_ROWS):
            lanes: cython.int = batch.lanes[segment]
            x: cython.int
            for x in range(BLOCK):
                self.inside[segment * BLOCK + x] = x < lanes
        clear_outputs(back)
        if self._charge():
            self._charge_large_values()
        store_lanes(batch, self.rising, 2, address(self.prices[plane, 0, 0]))
        store_lanes(batch, self.falling, 2, address(self.prices[plane, 1, 0]))
        store_lanes(batch, self.tails, 2, address(self.prices[plane, 2, 0]))
        return_fluxes(net, 0, self.mean_gradients, DEPTH, back)
        trace_back(net, back)
        return_fluxes(net, 0, self.mean_gradients, 0, back)
        scatter(batch, taps, net, back, _fixed(self.price * 32768 / NAT), self.into)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _charge(self) -> cython.int:
        """Sets the lanes' nats, their gradients along the outputs, and the prices. Says whether a
        value passes COUNTED_SIZES."""
        outputs, gradients = declare(cython.float[256]), declare(cython.short[256])
        for x in range(4 * LANES):
            outputs[x] = self.net.rows[DEPTH][x] * real(1.0 / 256)
        price, surcharge, one = self.price, self.surcharge, real(1)
        large: cython.int = 0
        for x in range(LANES):
            point_logit, fall_logit = (
                outputs[POINT_OUTPUT * LANES + x],
                outputs[FALL_OUTPUT * LANES + x],
            )
            point: Odds = odds_of(point_logit)
            fall: Odds = odds_of(fall_logit)
            steepness, mean = fall.softplus, self.means[x] * real(1.0 / 256 / 1024)
            sign_logit = outputs[SIGN_OUTPUT * LANES + x] - real(1.5) * mean * steepness
            negative: Odds = odds_of(sign_logit)
            centre = outputs[CENTRE_OUTPUT * LANES + x] + real(0.5) * steepness
            entry = steepness - fall_logit + negative.softplus - point_logit
            up: Odds = odds_of(centre + (mean - real(2)) * steepness)
            down: Odds = odds_of(centre - (mean + real(2)) * steepness)
            self.rising[x] = _fixed(price * _charged(entry + up.softplus, surcharge))
            self.falling[x] = _fixed(
                price * _charged(entry + down.softplus - sign_logit, surcharge)
            )

            # `present`, `counted` and `falls` weigh the terms that only some values have.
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
            gradients[POINT_OUTPUT * LANES + x] = _fixed(
                NAT * (self.inside[x] * point.chance - present)
            )
            gradients[SIGN_OUTPUT * LANES + x] = _fixed(NAT * along_sign)
            gradients[FALL_OUTPUT * LANES + x] = _fixed(NAT * along_fall)
            gradients[CENTRE_OUTPUT * LANES + x] = _fixed(NAT * along_lead)
            # The mean is a sum over 1024, and `return_fluxes` divides by 4096.
            self.mean_gradients[x] = _fixed(real(4) * NAT * along_tilt * steepness)

            count += positive(real(1.5) - count)
            reached = odds_of(count * steepness - lead)
            passed = odds_of(lead - (count + one) * steepness)
            self.tails[x] = _fixed(price * steepness * (reached.chance - passed.chance))
            large |= size > real(COUNTED_SIZES)
        for x in range(4 * LANES):
            self.back.rows[DEPTH][x] = gradients[x]
        return large

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _charge_large_values(self) -> cython.void:
        """Beyond the counted sizes come four plain bits; each doubling adds a yes and another."""
        for x in range(LANES):
            size = fabsf(self.lane_values[x])
            if size <= COUNTED_SIZES:
                continue
            logit = self.net.rows[DEPTH][LARGER_OUTPUT * LANES + x] * real(1.0 / 256)
            larger: Odds = odds_of(logit)
            asked: cython.float = share(size - COUNTED_SIZES)
            self.lane_nats[x] += 4 * LN2 * asked
            gradient: cython.float = 0
            power: cython.int = 5
            while asked > 0:
                yes = share(size - (1 << power))
                self.lane_nats[x] += asked * larger.softplus + yes * (LN2 - logit)
                gradient += asked * larger.chance - yes
                asked, power = yes, power + 1
            self.back.rows[DEPTH][LARGER_OUTPUT * LANES + x] = _fixed(NAT * gradient)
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
    """Sets `level.prices`, adds to the gradients along the marks, and returns the bits.

    For training, `learned` has room for the gradients along the tables' words; then those along
    the prediction are found too.
    """
    pricer: Pricer = Pricer()
    pricer.price = bit_price * real(GRADIENT_UNIT) / LN2
    pricer.values, pricer.prices, pricer.into = level.values, level.prices, gradients_of(level)
    scale, prediction = scale_of(level, parent), cast(cython.p_int, address_of(level.prediction))
    start_batches(address(pricer.batch), address(scale), prediction)
    for plane in range(scale.planes):
        pricer.surcharge = 0 if plane else level.surcharge
        network, taps = (
            context_network(scale.tables, plane),
            context_taps(scale.tables, min(plane, 1)),
        )
        count: cython.int = 0 if learned is None else network.stencil.tap_count
        while count < network.stencil.tap_count and TAP_MARK <= taps[count].kind <= TAP_ACTIVITY:
            count += 1  # a stencil starts with taps on this scale's marks; plane 1's count for 2
        start_evaluation(address(pricer.net), network)
        start_backtrace(address(pricer.back), network, count, learned)
        with cython.nogil:
            for block_row in range(top // BLOCK_ROWS, (bottom - 1) // BLOCK_ROWS + 1):
                pricer._price_blocks(plane, block_row * BLOCK_ROWS)
    return sum(pricer.lane_nats) / LN2
