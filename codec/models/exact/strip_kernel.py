# mypy: disable-error-code="valid-type"
# pdec: also built for AVX2
"""Codes one strip of rows as one stream. Writing and reading are the same loop."""

import cython
from cython.cimports.codec.entropy.bits import bit_length
from cython.cimports.codec.entropy.mixer import Curves, draw_curves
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
from cython.cimports.codec.models.exact.canvas import (
    MARGIN,
    NE,
    NEIGHBOURS,
    NN,
    NW,
    WW,
    N,
    Pixel,
    W,
    locate_neighbours,
    sample_of,
    stand_in_above,
)
from cython.cimports.codec.models.exact.matcher import (
    FULL_SCORE,
    Matcher,
    find_match,
    is_flat,
    stays_flat,
)
from cython.cimports.codec.models.exact.numbers import Channel, code_numbers
from cython.cimports.codec.models.exact.predictor import Errors
from cython.cimports.codec.models.exact.site import Site
from cython.cimports.codec.models.exact.symbols import Symbols, code_symbol
from cython.cimports.libc.stdint import int32_t, uint8_t, uint16_t
from cython.cimports.libc.stdlib import abs, calloc, free
from cython.cimports.libc.string import memcpy, memset

TRUSTED_RUN = cython.declare(cython.int, 32)

Models = cython.struct(
    curves=Curves,
    matcher=Matcher,
    channels=Channel[3],
    symbols=Symbols,
    same_row=Counter[2],
    same_pixel=Counter[64],
)


@cython.final
@cython.cclass
class Strip:
    """Good for one `write` or one `read` of `samples`, which both leave as decoded."""

    samples: uint16_t[:, :, ::1]
    as_symbols: cython.bint
    strict: cython.bint  # only equal pixels are close, and each must come out as it went in
    strayed: cython.bint  # one did not
    coder: Coder
    site: Site
    models: cython.pointer[Models]
    canvas: cython.pointer[Pixel]
    stride: cython.Py_ssize_t
    steps: cython.Py_ssize_t[12]
    error_memory: cython.pointer[Errors]
    error_rows: cython.pointer[Errors][3]  # this row, then the two coded before it
    distances: cython.pointer[int32_t]  # each column's last match
    run: cython.int  # pixels outside flat areas that the match has got right in a row

    def __cinit__(
        self, samples: uint16_t[:, :, ::1], tops: list, max_error: int, as_symbols: bool
    ) -> None:
        height, width, channels = samples.shape[0], samples.shape[1], samples.shape[2]
        if len(tops) != channels or channels > 3 or min(tops) < 0 or max(tops) > 65535:
            raise ValueError("each of up to three channels needs a top from 0 to 65535")
        if as_symbols and (channels > 1 or tops[0] > 255 or max_error):
            raise ValueError("symbols are exact, and have one channel of at most 256 values")
        self.samples, self.as_symbols = samples, as_symbols
        self.stride = width + 2 * MARGIN
        self.models = cython.cast(cython.pointer[Models], calloc(1, cython.sizeof(Models)))
        self.canvas = cython.cast(
            cython.pointer[Pixel], calloc(1 + (MARGIN + height) * self.stride, cython.sizeof(Pixel))
        )
        self.error_memory = cython.cast(
            cython.pointer[Errors], calloc(3 * self.stride * channels, cython.sizeof(Errors))
        )
        self.distances = cython.cast(cython.pointer[int32_t], calloc(width, cython.sizeof(int32_t)))
        if not (self.models and self.canvas and self.error_memory and self.distances):
            raise MemoryError
        row: cython.int
        for row in range(3):
            self.error_rows[row] = (
                self.error_memory + (row * self.stride + MARGIN) * samples.shape[2]
            )
        locate_neighbours(self.steps, self.stride)
        draw_curves(cython.address(self.models.curves))
        reset_counters(self.models.same_row, 2)
        reset_counters(self.models.same_pixel, 64)
        self.models.matcher.distance = 1
        self.site.coder = cython.address(self.coder)
        self.site.curves = cython.address(self.models.curves)
        self.site.channels, self.site.max_error = channels, max_error
        for channel, top in enumerate(tops):
            self.site.tops[channel] = top

    def __dealloc__(self) -> None:
        free(self.models)
        free(self.canvas)
        free(self.error_memory)
        free(self.distances)

    def write(self, room: uint8_t[::1]) -> int:
        """The stream's length, or -1 if it does not fit into `room`."""
        start_writing(cython.address(self.coder), cython.address(room[0]), room.shape[0])
        with cython.nogil:
            self.code_rows()
        # Trailing zeros are kept, so that a reader can tell when a stream is too short.
        length = self.coder.position + 1
        return length if finish_writing(cython.address(self.coder)) >= 0 else -1

    def rewrite(self, room: uint8_t[::1]) -> int:
        """As `write`, for samples that a reader got from it. 0 as soon as they prove not to be."""
        self.strict = True
        length = self.write(room)
        return 0 if self.strayed else length

    def read(self, stream: cython.const[uint8_t][::1]) -> bool:
        """Whether the stream ends where the strip does."""
        start_reading(cython.address(self.coder), cython.address(stream[0]), stream.shape[0])
        with cython.nogil:
            self.code_rows()
        return self.coder.position == self.coder.size + READ_AHEAD

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def code_rows(self) -> cython.void:
        width: cython.Py_ssize_t = self.samples.shape[1]
        repeated: cython.bint = False
        x: cython.Py_ssize_t
        y: cython.Py_ssize_t
        channel: cython.int
        for y in range(self.samples.shape[0]):
            if self.coder.position > self.coder.size + READ_AHEAD or self.strayed:
                return
            # One spare pixel comes first, for the neighbours of the very first match.
            row: cython.pointer[Pixel] = self.canvas + 1 + (MARGIN + y) * self.stride + MARGIN
            above: cython.pointer[Pixel] = row - self.stride
            margin: cython.pointer[Pixel] = row - MARGIN
            margin[0] = margin[1] = above[0]
            if y:
                repeated = code_counted_bit(
                    cython.address(self.coder),
                    self.models.same_row + repeated,
                    self.coder.writing and self.row_is_close(y, above),
                )
            if repeated:
                memcpy(row, above, width * cython.sizeof(Pixel))
            else:
                self.code_row(y, row)
            row[width] = row[width + 1] = row[width - 1]
            for channel in range(self.site.channels):
                for x in range(width):
                    self.samples[y, x, channel] = sample_of(row[x], channel)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def code_row(self, y: cython.Py_ssize_t, row: cython.pointer[Pixel]) -> cython.void:
        """A trusted match is confirmed by one cheap bit; all else goes through a full model."""
        site: cython.pointer[Site] = cython.address(self.site)
        matcher: cython.pointer[Matcher] = cython.address(self.models.matcher)
        flat: cython.bint = False
        x: cython.Py_ssize_t
        errors: cython.pointer[Errors] = self.error_rows[2]
        self.error_rows[2] = self.error_rows[1]
        self.error_rows[1] = self.error_rows[0]
        self.error_rows[0] = errors
        memset(errors, 0, self.samples.shape[1] * site.channels * cython.sizeof(Errors))
        for x in range(self.samples.shape[1]):
            here: cython.pointer[Pixel] = row + x
            if not (flat and y and stays_flat(matcher, here, self.steps)):
                if y == 0:
                    stand_in_above(here, self.stride)
                find_match(matcher, self.canvas, here - self.canvas, self.steps, self.distances[x])
                flat = is_flat(matcher, here, self.steps)
            self.distances[x] = matcher.distance
            site.match, site.match_score = here[-matcher.distance], matcher.score
            if self.coder.writing:
                site.truth = self.source_pixel(y, x)
            if flat or (matcher.score == FULL_SCORE and self.run >= TRUSTED_RUN):
                if code_counted_bit(
                    site.coder,
                    self.models.same_pixel + 2 * bit_length(self.run) + flat,
                    self.coder.writing and self.is_close(site.truth, site.match),
                ):
                    here[0] = site.match
                    self.run += not flat
                    continue
                site.match_score, flat = 0, False
            site.own_errors = errors + x * site.channels
            here[0] = self.code_in_full(here)
            if self.strict and here[0] != site.truth:
                self.strayed = True
                return
            self.run = self.run + 1 if here[0] == site.match else 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def code_in_full(self, here: cython.pointer[Pixel]) -> Pixel:
        site: cython.pointer[Site] = cython.address(self.site)
        index: cython.int
        for index in range(NEIGHBOURS):
            site.around[index] = here[self.steps[index]]
        if self.as_symbols:
            return code_symbol(cython.address(self.models.symbols), site)
        self.locate_errors()
        return code_numbers(self.models.channels, site)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def locate_errors(self) -> cython.void:
        site: cython.pointer[Site] = cython.address(self.site)
        column: cython.Py_ssize_t = site.own_errors - self.error_rows[0]
        site.errors[W] = site.own_errors - site.channels
        site.errors[WW] = site.own_errors - 2 * site.channels
        site.errors[N] = self.error_rows[1] + column
        site.errors[NW] = site.errors[N] - site.channels
        site.errors[NE] = site.errors[N] + site.channels
        site.errors[NN] = self.error_rows[2] + column

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def source_pixel(self, y: cython.Py_ssize_t, x: cython.Py_ssize_t) -> Pixel:
        pixel: Pixel = 0
        channel: cython.int
        for channel in range(self.site.channels):
            pixel |= cython.cast(Pixel, self.samples[y, x, channel]) << 16 * channel
        return pixel

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_close(self, one: Pixel, other: Pixel) -> cython.bint:
        channel: cython.int
        if one != other:
            if self.strict:
                return False
            for channel in range(self.site.channels):
                if abs(sample_of(one, channel) - sample_of(other, channel)) > self.site.max_error:
                    return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def row_is_close(self, y: cython.Py_ssize_t, above: cython.pointer[Pixel]) -> cython.bint:
        x: cython.Py_ssize_t
        for x in range(self.samples.shape[1]):
            if not self.is_close(self.source_pixel(y, x), above[x]):
                return False
        return True
