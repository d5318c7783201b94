# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""Codes one tile as one stream. Writing and reading are the same loop.

Each channel of each plane of a stack is a plane of its own here.
"""

from typing import Any

import cython
from cython.cimports.codec.entropy.choices import code_below
from cython.cimports.codec.entropy.range_coder import (
    READ_AHEAD,
    Coder,
    Counter,
    code_counted_bit,
    finish_writing,
    reset_counters,
    start_reading,
    start_writing,
)
from cython.cimports.codec.entropy.tokens import Step, ends_at, start_reader, write_steps
from cython.cimports.codec.models.exact.predicted.features import Column, Record, find_neighbours
from cython.cimports.codec.models.exact.predicted.filter import (
    Filter,
    Filters,
    SpanCoder,
    reset_filters,
    start_span,
    take_filter,
)
from cython.cimports.codec.models.exact.predicted.learned import (
    Learning,
    code_learning,
    reset_learning,
)
from cython.cimports.codec.models.exact.predicted.quick import (
    MAX_STEPS,
    SIZE_MARGIN,
    Quick,
    read_quickly,
    reset_quick,
    start_quick_row,
    write_quickly,
)
from cython.cimports.codec.models.exact.predicted.site import SPAN, Site
from cython.cimports.codec.models.exact.predicted.taps import (
    FILTERS,
    REACH,
    REFERENCES,
    TAPS,
    filter_number,
)
from cython.cimports.libc.stdint import int32_t, uint8_t, uint16_t
from cython.cimports.libc.stdlib import calloc, free, malloc
from cython.cimports.libc.string import memcpy, memset


@cython.final
@cython.cclass
class Tile:
    """Good for one `write` or one `read` of `samples`, as (planes, rows, width).

    `hidden` is the number of the learning coder's hidden units, or None for the quick coder.
    """

    samples: int32_t[:, :, ::1]
    holes: cython.const[uint8_t][:, :, ::1]
    channels: cython.int
    tops: int32_t[3]
    coder: Coder
    site: Site
    filters: Filters
    uneven: Counter[16]
    skipped: cython.int  # whether each of the last three spans was
    area: cython.Py_ssize_t  # of a plane with its margins
    canvas: cython.pointer[int32_t]  # the last three planes
    code_span: SpanCoder
    quick: cython.pointer[Quick]
    sizes: cython.pointer[uint16_t]
    steps: cython.pointer[Step]
    learning: cython.pointer[Learning]
    records: cython.pointer[Record]  # of the last two planes
    columns: cython.pointer[Column]

    def __cinit__(
        self, samples: int32_t[:, :, ::1], holes: Any, tops: list, hidden: object
    ) -> None:
        planes, height, width = samples.shape[0], samples.shape[1], samples.shape[2]
        self.samples, self.holes, self.channels = samples, holes, len(tops)
        if len(tops) not in (1, 3) or min(tops) < 0 or max(tops) >> 24:
            raise ValueError("each of one or three channels needs a top of up to 24 bits")
        if holes is not None and holes.shape != (planes / len(tops), height, width):
            raise ValueError("the holes do not fit the samples")
        if hidden is not None and hidden not in (0, 16, 32):
            raise ValueError("a network has 0, 16 or 32 hidden units")
        for channel, top in enumerate(tops):
            self.tops[channel] = top
        self.site.width, self.site.stride = width, width + 2 * REACH
        self.area = (height + 2 * REACH) * self.site.stride + SPAN
        self.canvas = cython.cast(cython.pointer[int32_t], zeros(min(planes, 3) * self.area, 4))
        reset_filters(cython.address(self.filters))
        reset_counters(self.uneven, 16)
        if hidden is None:
            self.quick = cython.cast(cython.pointer[Quick], zeros(1, cython.sizeof(Quick)))
            self.sizes = cython.cast(cython.pointer[uint16_t], zeros(width + 2 * SIZE_MARGIN, 2))
            reset_quick(self.quick)
            self.quick.sizes, self.code_span = self.sizes + SIZE_MARGIN, read_quickly
            return
        self.learning = cython.cast(cython.pointer[Learning], zeros(1, cython.sizeof(Learning)))
        self.records = cython.cast(
            cython.pointer[Record], zeros(min(planes, 2) * self.area, cython.sizeof(Record))
        )
        self.columns = cython.cast(
            cython.pointer[Column], zeros(self.site.stride + 1, cython.sizeof(Column))
        )
        reset_learning(self.learning, cython.address(self.coder), hidden)
        self.learning.memory.columns, self.code_span = self.columns + REACH, code_learning

    def __dealloc__(self) -> None:
        free(self.canvas)
        free(self.quick)
        free(self.sizes)
        free(self.steps)
        free(self.learning)
        free(self.records)
        free(self.columns)

    def write(self, weights: cython.const[int32_t][:, ::1], room: uint8_t[::1]) -> int:
        """The stream's length, or -1 if it does not fit into `room`."""
        length: cython.Py_ssize_t
        if weights.shape[0] != FILTERS or weights.shape[1] != TAPS + 1:
            raise ValueError("each filter needs a weight for each tap, and a level")
        memcpy(self.filters.weights, cython.address(weights[0, 0]), FILTERS * (TAPS + 1) * 4)
        if self.quick:
            count = self.samples.shape[0] * self.samples.shape[1] * self.site.width
            self.steps = cython.cast(
                cython.pointer[Step], malloc(count * MAX_STEPS * cython.sizeof(Step))
            )
            if not self.steps:
                raise MemoryError
            self.quick.next_step, self.code_span = self.steps, write_quickly
        start_writing(cython.address(self.coder), cython.address(room[0]), room.shape[0])
        with cython.nogil:
            self.code_planes()
            length = self.coder.position + 1
            if (
                finish_writing(cython.address(self.coder)) < 0
                or length + READ_AHEAD > room.shape[0]
            ):
                length = -1
            elif self.quick:
                memset(self.coder.data + length, 0, READ_AHEAD)
                length = write_steps(
                    self.steps,
                    self.quick.next_step,
                    self.coder.data,
                    length + READ_AHEAD,
                    room.shape[0],
                )
        return length

    def read(self, stream: cython.const[uint8_t][::1]) -> bool:
        """Whether the stream ends where the tile does."""
        start_reading(cython.address(self.coder), cython.address(stream[0]), stream.shape[0])
        if self.quick:
            start_reader(cython.address(self.quick.reader), self.coder.data, self.coder.size)
        with cython.nogil:
            self.code_planes()
        if self.learning:
            return self.coder.position == self.coder.size + READ_AHEAD
        return ends_at(cython.address(self.quick.reader), self.coder.position)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def code_planes(self) -> cython.void:
        channel: cython.int
        plane: cython.Py_ssize_t
        y: cython.Py_ssize_t
        for channel in range(self.channels):
            self.code_top(channel)
        for plane in range(self.samples.shape[0]):
            for y in range(self.samples.shape[1]):
                if self.coder.position > self.coder.size + READ_AHEAD:
                    return
                self.enter_row(plane, y)
                self.code_row(plane)
                self.leave_row(plane, y)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def code_top(self, channel: cython.int) -> cython.void:
        """Lowers it to the tile's own highest sample, if that is not 0."""
        size: cython.Py_ssize_t = self.samples.shape[1] * self.site.width
        highest: int32_t = 1
        plane: cython.Py_ssize_t
        index: cython.Py_ssize_t
        for plane in range(self.samples.shape[0] // self.channels if self.coder.writing else 0):
            samples: cython.pointer[int32_t] = cython.address(
                self.samples[plane * self.channels + channel, 0, 0]
            )
            for index in range(size):
                highest = max(highest, samples[index])
        self.tops[channel] = 1 + code_below(
            cython.address(self.coder), self.tops[channel], highest - 1
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enter_row(self, plane: cython.Py_ssize_t, y: cython.Py_ssize_t) -> cython.void:
        site: cython.pointer[Site] = cython.address(self.site)
        place: cython.Py_ssize_t = (REACH + y) * site.stride + REACH
        index: cython.int
        site.references, site.first_row = min(plane, REFERENCES), y == 0
        site.channel = plane % self.channels
        site.top = self.tops[site.channel]
        site.truth = cython.address(self.samples[plane, y, 0])
        if self.holes is not None:
            site.holes = cython.address(self.holes[plane // self.channels, y, 0])
        for index in range(site.references + 1):
            site.rows[index] = self.canvas + (plane - index) % 3 * self.area + place
        row: cython.pointer[int32_t] = site.rows[0]
        start: int32_t = (row - site.stride)[0] if y else site.rows[1][0] if plane else 0
        for index in range(REACH):
            (row - REACH)[index] = start
        if self.quick:
            start_quick_row(self.quick, self.site.width)
        else:
            find_neighbours(cython.address(self.learning.memory), site)
            self.learning.memory.records = self.records + (plane & 1) * self.area + place
            self.learning.memory.earlier = (
                self.records + (max(plane - 1, 0) & 1) * self.area + place
            )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def leave_row(self, plane: cython.Py_ssize_t, y: cython.Py_ssize_t) -> cython.void:
        """Repeats the row's last sample to the right, the first row above and the last below."""
        width: cython.Py_ssize_t = self.site.width
        stride: cython.Py_ssize_t = self.site.stride
        row: cython.pointer[int32_t] = self.site.rows[0]
        index: cython.int
        for index in range(REACH):
            row[width + index] = row[width - 1]
        for index in range(1, REACH + 1):
            if y == 0:
                memcpy(row - REACH - index * stride, row - REACH, 4 * stride)
            if y == self.samples.shape[1] - 1:
                memcpy(row - REACH + index * stride, row - REACH, 4 * stride)
        if not self.coder.writing:
            memcpy(cython.address(self.samples[plane, y, 0]), row, 4 * width)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def code_row(self, plane: cython.Py_ssize_t) -> cython.void:
        site: cython.pointer[Site] = cython.address(self.site)
        number: cython.int = filter_number(plane, self.channels, site.first_row)
        filter: cython.pointer[Filter] = take_filter(
            cython.address(self.filters), cython.address(self.coder), number, site.stride
        )
        model: cython.p_void = (
            self.quick if self.quick else cython.cast(cython.p_void, self.learning)
        )
        end: cython.Py_ssize_t = 0
        while end < self.site.width:
            start: cython.Py_ssize_t = end
            end = min(start + SPAN, self.site.width)
            skips: cython.bint = self.is_even(start, end)
            self.skipped = (2 * self.skipped + skips) & 7
            if skips:
                self.skip(start, end)
                continue
            start_span(filter, site, start)
            self.code_span(model, filter, site, start, end)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_even(self, start: cython.Py_ssize_t, end: cython.Py_ssize_t) -> cython.bint:
        """Whether a span only repeats the sample before it. That is asked if the row above does."""
        site: cython.pointer[Site] = cython.address(self.site)
        above: cython.pointer[int32_t] = site.rows[0] - site.stride
        west: int32_t = site.rows[0][start - 1]
        differs: int32_t = 0
        x: cython.Py_ssize_t
        if not site.first_row:
            if above[start] != west or above[end] != west:
                return False
            for x in range(start, end):
                differs |= above[x] ^ west
            if differs:
                return False
        if self.coder.writing and site.holes:
            for x in range(start, end):
                differs |= (site.truth[x] ^ west) * (not site.holes[x])
        elif self.coder.writing:
            for x in range(start, end):
                differs |= site.truth[x] ^ west
        counter: cython.pointer[Counter] = self.uneven + 8 * site.first_row + self.skipped
        return not code_counted_bit(cython.address(self.coder), counter, differs != 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def skip(self, start: cython.Py_ssize_t, end: cython.Py_ssize_t) -> cython.void:
        row: cython.pointer[int32_t] = self.site.rows[0]
        west: int32_t = row[start - 1]
        x: cython.Py_ssize_t
        for x in range(start, end):
            row[x] = west
        if self.learning:
            memset(self.learning.memory.records + start, 0, (end - start) * cython.sizeof(Record))
        else:
            memset(self.quick.sizes + start, 0, 2 * (end - start))


@cython.cfunc
def zeros(count: cython.size_t, size: cython.size_t) -> cython.p_void:
    memory: cython.p_void = calloc(count, size)
    if not memory:
        raise MemoryError
    return memory
