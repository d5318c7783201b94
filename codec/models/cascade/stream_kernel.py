# cython: infer_types=True
# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""Writes or reads the mask and values of one strip of one scale."""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t, address, cast, declare
from cython.cimports.codec.entropy.range_coder import (
    Coder,
    Counter,
    code_bit,
    code_counted_bit,
    finish_writing,
    start_reading,
    start_writing,
)
from cython.cimports.codec.models.cascade.inputs import (
    SEGMENTS,
    Batch,
    Tap,
    add_segment,
    fill_batch,
    gather,
    start_batches,
)
from cython.cimports.codec.models.cascade.layout import (
    BLOCK,
    BLOCK_ROWS,
    CENTRE,
    COUNTED_SIZES,
    FALL,
    PAD,
    SIGN,
    STATE_LIMIT,
    UNIT,
    VALUE_LIMIT,
    Grid,
    block_points,
    clamp,
    compand,
    grid_of,
    logistic_entry,
)
from cython.cimports.codec.models.cascade.network import (
    DEPTH,
    LANES,
    WIDEST,
    Evaluation,
    SiteLayer,
    dense_site,
    evaluate,
    spread_terms,
    start_evaluation,
)
from cython.cimports.libc.string import memcpy


@cython.final
@cython.cclass
class Strip:
    """Rows `top` to `bottom`. Their points go to `marks`, and onto `prediction` to give `state`."""

    grid: Grid
    parent: Grid
    top: Py_ssize_t
    rows: Py_ssize_t
    tables: Any
    local: Any  # keeps what `batch` points to
    batch: Batch
    prediction: cython.int[:, ::1]
    parent_marks: cython.short[:, ::1]
    state: cython.int[:, ::1]
    marks: cython.short[:, ::1]
    values: cython.short[:, :, ::1]
    own_marks: cython.short[:, ::1]  # a copy with zeros around it: other strips are not seen
    occupied: cython.uchar[:, :, ::1]  # for each block, after a row and a column of zeros
    block_counts: cython.longlong[:, :, ::1]
    taps: cython.int[:, ::1]
    fluxes: cython.int[:, ::1]
    logistic: cython.const[cython.ushort][::1]
    bends: cython.const[cython.ushort][::1]
    coder: Coder
    cut_off: cython.bint
    net: Evaluation
    site_layers: SiteLayer[3]
    block_counters: Counter[32]
    surprises: cython.int[8]  # for each output, the sum of (bit - probability), in 1/65536
    corrections: cython.int[8]  # what that adds to the output within the current block

    def __init__(
        self,
        shape: Any,
        top: Py_ssize_t,
        bottom: Py_ssize_t,
        tables: Any,
        local: Any,
        prediction: cython.int[:, ::1],
        parent_marks: cython.short[:, ::1],
        state: cython.int[:, ::1],
        marks: cython.short[:, ::1],
    ) -> None:
        self.grid, self.parent = grid_of(shape), grid_of(shape.coarser())
        self.top, self.rows = top, bottom - top
        self.tables, self.logistic, self.bends = tables, tables.logistic, tables.bends
        self.local = local
        self.prediction, self.parent_marks = prediction, parent_marks
        self.state, self.marks = state, marks
        channels = state.shape[0]
        self.own_marks = np.zeros((channels, (self.rows + 2 * PAD) * self.grid.stride), np.int16)
        start_batches(address(self.batch), shape, prediction, self.own_marks, parent_marks, local)
        self.batch.marks_start = top * self.grid.stride
        down, across = (self.rows - 1) // BLOCK_ROWS + 1, (self.grid.width - 1) // BLOCK + 1
        self.occupied = np.zeros((channels, down + 1, across + 1), np.uint8)
        self.block_counts = np.zeros((channels, 32, 2), np.longlong)

    def write(self, values: cython.short[:, :, ::1]) -> bytes:
        """`values` has the shape (channels, height, width) of the whole scale."""
        self.values = values
        # No value takes more than 27 decisions of at most 16 bits and 13 plain bits.
        room: cython.uchar[::1] = np.empty(
            56 * values.shape[0] * self.rows * self.grid.width + 8, np.uint8
        )
        start_writing(address(self.coder), address(room[0]), room.shape[0])
        self._code_planes()
        return bytes(room[: finish_writing(address(self.coder))])

    def read(self, stream: bytes, cut_off: cython.bint) -> None:
        """A stream that is `cut_off` ends where its bytes do; the sites after that stay empty."""
        self.cut_off = cut_off
        start_reading(address(self.coder), stream, len(stream))
        self._code_planes()

    def counted_blocks(self) -> Any:
        """How many blocks were empty and occupied, by plane and context. Training sums these."""
        return np.asarray(self.block_counts)

    @cython.cfunc
    def _code_planes(self) -> cython.void:
        odds: cython.const[cython.ushort][:, ::1] = self.tables.block_odds
        first = (PAD + self.top) * self.grid.stride
        sites = self.rows * self.grid.stride
        for plane in range(self.state.shape[0]):
            network, self.taps = self.tables.context(plane)
            self.fluxes = network.shape.stencil.fluxes
            start_evaluation(address(self.net), network)
            with cython.nogil:
                for depth in range(DEPTH):
                    spread_terms(self.net.layers + depth, self.site_layers + depth)
                for context in range(32):
                    self.block_counters[context].probability = odds[plane, context] << 6
                    self.block_counters[context].seen = 14
                for output in range(8):
                    self.surprises[output] = 0
                memcpy(
                    address(self.state[plane, first]),
                    address(self.prediction[plane, first]),
                    4 * sites,
                )
                for y in range(self.rows):
                    if y % BLOCK_ROWS == 0:
                        self._code_blocks(plane, y)
                    self._code_row(plane, y)
                memcpy(
                    address(self.marks[plane, first]),
                    address(self.own_marks[plane, PAD * self.grid.stride]),
                    2 * sites,
                )

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _ran_out(self) -> cython.bint:
        return self.cut_off and self.coder.position > self.coder.size

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _code_blocks(self, plane: cython.int, y: Py_ssize_t) -> cython.void:
        down = y // BLOCK_ROWS + 1
        for across in range(1, self.occupied.shape[2]):
            if self._ran_out():
                return
            left = (across - 1) * BLOCK
            above = address(self.parent_marks[plane, 0])
            points = block_points(self.parent, above, self.top + y, left, 1, 0)
            context: cython.int = (points > 0) + (points > 1) + (points > 4)
            context += 4 * self.occupied[plane, down, across - 1]
            context += 8 * self.occupied[plane, down - 1, across]
            if plane:
                context += 16 * self.occupied[plane - 1, down, across]
            bit = self.coder.writing and self._holds_points(plane, self.top + y, left)
            bit = code_counted_bit(address(self.coder), self.block_counters + context, bit)
            self.occupied[plane, down, across] = bit
            self.block_counts[plane, context, bit] += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _holds_points(self, plane: cython.int, top: Py_ssize_t, left: Py_ssize_t) -> cython.bint:
        for y in range(top, min(top + BLOCK_ROWS, self.grid.height)):
            for x in range(left, min(left + BLOCK, self.grid.width)):
                if self.values[plane, y, x]:
                    return True
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _code_row(self, plane: cython.int, y: Py_ssize_t) -> cython.void:
        """Predicts many sites at once as if none were in the mask, then redoes those after one."""
        batch, taps = address(self.batch), cast(cython.pointer[Tap], address(self.taps[0, 0]))
        occupied = address(self.occupied[plane, y // BLOCK_ROWS + 1, 1])
        left: Py_ssize_t = 0
        while left < self.grid.width:
            batch.segments = 0
            while left < self.grid.width and batch.segments < SEGMENTS:
                if occupied[left // BLOCK]:
                    add_segment(batch, self.top + y, left)
                left += BLOCK
            if not batch.segments or self._ran_out():
                return
            fill_batch(batch)
            gather(batch, taps, address(self.net))
            evaluate(address(self.net), cython.NULL)
            for segment in range(batch.segments):
                self._code_segment(plane, self.top + y, segment)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _code_segment(self, plane: cython.int, y: Py_ssize_t, segment: cython.int) -> cython.void:
        site, lanes = self.batch.sites.at[segment], self.batch.lanes[segment]
        marks = address(self.own_marks[plane, site - self.batch.marks_start])
        state = address(self.state[plane, site])
        values: cython.p_short = cython.NULL
        if self.coder.writing:
            values = address(self.values[plane, y, site - self.grid.origin - y * self.grid.stride])
        for output in range(8):
            self.surprises[output] = clamp(self.surprises[output], 1 << 26)
            self.corrections[output] = self.surprises[output] >> 14
        first: cython.int = segment * BLOCK
        x: cython.int = 0
        while x < lanes and not self._ran_out():
            stop: cython.int = lanes
            if marks[x - 1] | marks[x - 2]:
                self._predict_again(first + x, marks[x - 1], marks[x - 2])
                stop = x + 1
            x = self._code_gap(self.net.rows[DEPTH] + first, x, stop, values)
            if x < stop:
                value = self._code_value(first + x, values[x] if values else 0)
                if self._ran_out():
                    return
                marks[x] = compand(UNIT * value)
                state[x] = clamp(state[x] + self.batch.factors[first + x] * value, STATE_LIMIT)
                x += 1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _code_gap(
        self, logits: cython.p_short, x: cython.int, stop: cython.int, values: cython.p_short
    ) -> cython.int:
        """`_decide` on output 0, site after site, up to a mask point. Returns where it stopped.

        Most decisions are these, so the coder is kept in registers for them.
        """
        coder: Coder = self.coder
        logistic = address(self.logistic[0])
        correction, surprise = self.corrections[0], self.surprises[0]
        while x < stop:
            probability: cython.int = logistic[logistic_entry(logits[x] + correction)]
            surprise -= probability
            if code_bit(address(coder), probability, coder.writing and values[x] != 0):
                surprise += 65536
                break
            x += 1
        self.coder.low, self.coder.range = coder.low, coder.range
        self.coder.position, self.surprises[0] = coder.position, surprise
        return x

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _predict_again(self, x: cython.int, near: cython.short, far: cython.short) -> cython.void:
        first = declare(cython.short[WIDEST])
        second = declare(cython.short[WIDEST])
        inputs, outputs = self.net.rows[0] + x, self.net.rows[DEPTH] + x
        first[0], first[1], first[2], first[3] = near, far, max(near, -near), max(far, -far)
        for tap in range(4, self.net.layers[0].inputs):
            first[tap] = inputs[tap * LANES]
        inputs[0], inputs[LANES] = near, far
        dense_site(self.net.layers, self.site_layers, first, second)
        dense_site(self.net.layers + 1, self.site_layers + 1, second, first)
        dense_site(self.net.layers + 2, self.site_layers + 2, first, second)
        for output in range(self.net.layers[2].outputs):
            outputs[output * LANES] = second[output]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _decide(self, kind: cython.int, logit: cython.int, bit: cython.bint) -> cython.bint:
        probability: cython.int = self.logistic[logistic_entry(logit + self.corrections[kind])]
        bit = code_bit(address(self.coder), probability, bit)
        self.surprises[kind] += (bit << 16) - probability
        return bit

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _softplus(self, x: cython.int) -> cython.int:
        return max(x, 0) + self.bends[min(max(x, -x), 3071) >> 3]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _code_value(self, x: cython.int, value: cython.int) -> cython.int:
        """The sign, then the size.

        A network with fluxes predicts the value, and small sizes are counted off under a logistic
        curve around that. The rest is the first power of two that the size does not pass.
        """
        inputs, outputs = self.net.rows[0] + x, self.net.rows[DEPTH] + x
        size: cython.int = max(value, -value)
        predicts: cython.bint = self.fluxes.shape[0] > 0
        fall: cython.int = clamp(outputs[FALL * LANES], 3071)
        steepness: cython.int = self._softplus(fall) if predicts else 0
        mean: cython.int = 512
        for flux in range(self.fluxes.shape[0]):
            mean += inputs[self.fluxes[flux, 1] * LANES] * outputs[self.fluxes[flux, 2] * LANES]
        tilt: cython.int = (clamp(mean >> 10, 32767) * steepness + 128) >> 8
        negative = self._decide(1, outputs[SIGN * LANES] - tilt - (tilt >> 1), value < 0)
        sign: cython.int = -1 if negative else 1
        lead: cython.int = sign * tilt + outputs[CENTRE * LANES] + (steepness >> 1)
        count: cython.int
        for count in range(1, COUNTED_SIZES + 1 if predicts else 1):
            kind: cython.int = 2 * count + negative if count < 3 else 6
            if not self._decide(
                kind, self._softplus(lead - count * steepness) - fall, size > count
            ):
                return sign * count
        power: cython.int = 5 if predicts else 0
        while 1 << power < VALUE_LIMIT:
            kind = 2 + 2 * power + negative if power < 2 else min(4 + power, 7)
            if not self._decide(kind, outputs[kind * LANES], size > 1 << power):
                break
            power += 1
        less_one: cython.int = power > 0
        for place in range(power - 2, -1, -1):
            bit = code_bit(address(self.coder), 32768, ((size - 1) >> place) & 1)
            less_one = 2 * less_one + bit
        return sign * (1 + less_one)
