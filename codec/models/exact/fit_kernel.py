# mypy: disable-error-code="valid-type"
"""Fits a tile's filters by reweighted least squares, on some of its samples.

Only encoders use it, so it may use floating point.
"""

import cython
import numpy as np
from cython.cimports.codec.models.exact.libpdec import (
    FILTERS,
    LEVEL_TAP,
    MAX_WEIGHT_SHIFT,
    REFERENCES,
    TAPS,
    WEIGHT_BITS,
    filter_number,
    filter_tap,
    is_usable,
    list_taps,
)
from cython.cimports.libc.math import fabs, floor, ldexp, log2, rint, sqrt
from cython.cimports.libc.stdint import int32_t, int64_t, uint8_t
from cython.cimports.libc.stdlib import abs
from cython.cimports.libc.string import memset

MAX_WEIGHT = cython.declare(cython.double, 31)
TAP_COST = cython.declare(cython.double, 12)  # of its weight in the stream, in half nats
CHANCE_GAIN = cython.declare(cython.double, 4)  # what a useless tap can seem to save, likewise
TOO_FEW = cython.declare(cython.int, 32)  # samples, for a filter to pay
MANY = cython.declare(cython.int, 4000)  # samples measured, for far taps to pay
QUICK_TAPS = cython.declare(cython.int, 12)  # the most for each channel, unless thorough
NEAR = cython.declare(cython.int, 5)  # squared distances of taps
MIDDLE = cython.declare(cython.int, 16)
FAR = cython.declare(cython.int, 72)
# Below this mean root, errors are mostly those of rounding a smooth field: far taps average them.
ROUNDING = cython.declare(cython.double, 0.58)


def fit_filters(samples: object, holes: object, channels: int, thorough: bool) -> object:
    """The weights of each filter, for samples as (planes, rows, width); a plane is a channel."""
    weights = np.zeros((FILTERS, TAPS + 1), np.int32)
    fit = FilterFit(samples, holes, channels, thorough)  # type: ignore[call-arg]
    for number in range(FILTERS):
        fit.run(number, weights[number])
    return weights


@cython.final
@cython.cclass
class FilterFit:
    samples: cython.const[int32_t][:, :, ::1]
    holes: cython.const[uint8_t][:, :, ::1]
    channels: cython.int
    thorough: cython.bint
    taps: filter_tap[113]
    offered: cython.int[113]  # the taps that the filter at hand may choose from
    count: cython.int  # of those; the sample itself has this index in what follows
    values: cython.double[114]
    moments: cython.double[114][114]
    weights: cython.double[113]
    level: int32_t  # the samples' mean, the best guess for pure noise
    typical: cython.double  # the mean root of the error
    # The filter serves `size` samples: those of `rows` rows from `first_row`, in some planes.
    first_plane: cython.Py_ssize_t
    first_row: cython.Py_ssize_t
    rows: cython.Py_ssize_t
    size: int64_t

    def __cinit__(self, samples: object, holes: object, channels: int, thorough: bool) -> None:
        self.samples, self.holes, self.channels, self.thorough = samples, holes, channels, thorough
        list_taps(self.taps)

    def run(self, number: cython.int, weights: int32_t[::1]) -> None:
        planes, height, width = self.samples.shape[0], self.samples.shape[1], self.samples.shape[2]
        served = [
            plane
            for plane in range(min(planes, REFERENCES + self.channels))
            if filter_number(plane, self.channels, number & 1) == number
        ]
        if not served:
            return
        self.first_plane, self.first_row = served[0], 1 - (number & 1)
        self.rows = height - 1 if self.first_row else 1
        self.size = self.rows * width
        if self.first_plane >= REFERENCES:
            self.size *= len(range(self.first_plane, planes, self.channels))
        if self.size < TOO_FEW:
            return
        own = np.asarray(self.samples)[self.first_plane :: self.channels]
        self.level = int(own[:, :: height // 16 + 1].mean())
        weights[TAPS] = self.level
        self.count = 0
        self.offer_taps(number, -1, MIDDLE if self.thorough or self.channels > 1 else NEAR)
        share: int64_t = self.size // (12 if self.thorough else 100)
        share += (4000 if self.thorough else 1000) * self.size // (planes * height * width)
        share = min(max(share, 256), self.size)
        rounds_left: cython.int
        index: cython.int
        with cython.nogil:
            for rounds_left in range(1 + self.thorough, -1, -1):
                taken: int64_t = max(share // 4, min(share, 1024)) if rounds_left else share
                if self.thorough and not rounds_left and taken > MANY and self.typical < ROUNDING:
                    self.offer_taps(number, MIDDLE, FAR)
                useful: int64_t = self.measure(taken, rounds_left <= self.thorough)
                self.solve(useful, cython.cast(cython.double, useful) * self.size / taken)
        for index in range(self.count):
            weights[self.offered[index]] = int(ldexp(self.weights[index], WEIGHT_BITS))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def offer_taps(self, number: cython.int, beyond: cython.int, within: cython.int) -> cython.void:
        """Adds those at these squared distances, where earlier planes count as further away."""
        index: cython.int
        for index in range(TAPS):
            tap: filter_tap = self.taps[index]
            distance: cython.int = (tap.down * tap.down + tap.right * tap.right) * (1 + tap.back)
            if is_usable(self.taps + index, number) and beyond < distance <= within:
                self.offered[self.count], self.weights[self.count] = index, 0
                self.count += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def at(self, plane: cython.Py_ssize_t, y: cython.Py_ssize_t, x: cython.Py_ssize_t) -> int32_t:
        """A sample, or what the tile's margin holds in its place."""
        y = min(max(y, 0), self.samples.shape[1] - 1)
        if x >= 0:
            return self.samples[plane, y, min(x, self.samples.shape[2] - 1)]
        if y:
            return self.samples[plane, y - 1, 0]
        return self.samples[plane - 1, 0, 0] if plane else 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def gather(self, place: int64_t) -> cython.double:
        """Sets `values`. Returns the taps' mean size, or 0 if the sample teaches nothing."""
        x: cython.Py_ssize_t = place % self.samples.shape[2]
        row: cython.Py_ssize_t = place // self.samples.shape[2]
        y: cython.Py_ssize_t = self.first_row + row % self.rows
        plane: cython.Py_ssize_t = self.first_plane + row // self.rows * self.channels
        west = cython.declare(int32_t[3])
        total: cython.double = 0
        index: cython.int
        if self.holes is not None and self.holes[plane // self.channels, y, x]:
            return 0
        for index in range(min(plane, REFERENCES) + 1):
            west[index] = self.at(plane - index, y, x - 1)
        for index in range(self.count):
            tap: filter_tap = self.taps[self.offered[index]]
            sample: int32_t = self.level
            if self.offered[index] != LEVEL_TAP:
                sample = self.at(plane - tap.back, y + tap.down, x + tap.right)
                total += abs(sample - west[tap.back])
            self.values[index] = sample - west[tap.back]
        self.values[self.count] = self.samples[plane, y, x] - west[0]
        return total / self.count

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def measure(self, taken: int64_t, again: cython.bint) -> int64_t:
        """Sums the moments of `taken` samples, and returns how many of them were of use.

        Large errors cost few bits for their size, so a sample counts less where it is steep, and,
        once there are weights, where they miss it.
        """
        useful: int64_t = 0
        draw: int64_t
        one: cython.int
        other: cython.int
        memset(self.moments, 0, cython.sizeof(self.moments))
        for draw in range(taken):
            jitter: int64_t = draw * 7919 % 1021 * (self.size - taken) // 1021
            steep: cython.double = self.gather((draw * self.size + jitter) // taken)
            if steep == 0:
                continue
            error: cython.double = self.values[self.count]
            for one in range(self.count):
                error -= self.weights[one] * self.values[one]
            useful += 1
            self.typical += (sqrt(fabs(error)) - self.typical) / useful
            doubt: cython.double = (1 + steep) * (1 + steep)
            if again:
                doubt = sqrt(1 + steep) * (2 * self.typical * self.typical + 0.05 + fabs(error))
            trust: cython.double = 1 / doubt
            for one in range(self.count + 1):
                weighted: cython.double = trust * self.values[one]
                for other in range(one + 1):
                    self.moments[one][other] += weighted * self.values[other]
        for one in range(self.count + 1):
            for other in range(one):
                self.moments[other][one] = self.moments[one][other]
        return useful

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def solve(self, measured: cython.double, served: cython.double) -> cython.void:
        """Gaussian elimination that takes the most helpful tap next, while one pays its way."""
        last: cython.int = self.count
        tiny: cython.double = 1e-13 * self.moments[last][last] + 1e-30
        largest: cython.double = tiny
        order = cython.declare(cython.int[113])
        left = cython.declare(cython.bint[114])
        chosen: cython.int = 0
        one: cython.int
        other: cython.int
        for one in range(last + 1):
            left[one] = True
            self.moments[one][one] += tiny
        while self.thorough or chosen < QUICK_TAPS * self.channels:
            best: cython.int = -1
            price: cython.double = TAP_COST / (served + 1) + CHANCE_GAIN / (measured + 1)
            gain: cython.double = price * fabs(self.moments[last][last]) + tiny
            for one in range(last):
                pivot: cython.double = self.moments[one][one]
                shared: cython.double = self.moments[one][last] * self.moments[one][last]
                if left[one] and pivot > 4 * tiny and shared > gain * pivot:
                    best, gain = one, shared / pivot
            if best < 0:
                break
            order[chosen], left[best] = best, False
            chosen, largest = chosen + 1, max(largest, self.moments[best][best])
            for one in range(last + 1):
                if left[one]:
                    factor: cython.double = self.moments[one][best] / self.moments[best][best]
                    for other in range(last + 1):
                        self.moments[one][other] -= factor * self.moments[best][other]
        # Rounding a weight to this step costs about the bit that a finer one would take.
        step: cython.double = sqrt(
            24 * max(self.moments[last][last], tiny) / largest / (served + 1)
        )
        self.substitute(order, chosen, step)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def substitute(
        self, order: cython.p_int, chosen: cython.int, step: cython.double
    ) -> cython.void:
        """Backwards, so that each weight makes up for the rounding of those before."""
        shift: cython.double = min(max(floor(log2(step)) + WEIGHT_BITS, 0), MAX_WEIGHT_SHIFT)
        step = ldexp(1, cython.cast(cython.int, shift) - WEIGHT_BITS)
        turn: cython.int
        other: cython.int
        memset(self.weights, 0, cython.sizeof(self.weights))
        for turn in range(chosen - 1, -1, -1):
            tap: cython.int = order[turn]
            rest: cython.double = self.moments[tap][self.count]
            for other in range(self.count):
                rest -= self.moments[tap][other] * self.weights[other]
            weight: cython.double = min(max(rest / self.moments[tap][tap], -MAX_WEIGHT), MAX_WEIGHT)
            self.weights[tap] = step * rint(weight / step)
