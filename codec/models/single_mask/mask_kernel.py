# mypy: disable-error-code="valid-type"
"""Codes masks, a bit a pixel. One routine writes and reads, so the two cannot drift apart.

A bit's log-odds are a sum of 16 learned terms, each picked by one view of the pixels coded so
far. A sum can follow the error that halftoning carries along, which no single context can hold.
"""

import cython
import numpy as np
from cython.cimports.codec.entropy.logits import clamp, probability_of
from cython.cimports.codec.entropy.range_coder import (
    Coder,
    code_bit,
    finish_writing,
    start_reading,
    start_writing,
)
from cython.cimports.codec.models.single_mask.patch import count_ones, patch_at
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.libc.math import sqrt

Index = cython.typedef(cython.Py_ssize_t)
Term = cython.struct(logit=cython.int, evidence=cython.int)  # in 1/65536 bit, and in 1/4096

VIEWS = cython.declare(cython.int, 16)
CONTEXTS = cython.declare(cython.int, 1024)
REACH = cython.declare(cython.int, 7)
BAND_PIXELS = 1 << 18  # between two looks at Ctrl-C and at the stream's end


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def look(
    contexts: cython.p_int, history: cython.p_uchar, x: Index, crowd: cython.int, patch: cython.uint
) -> cython.void:
    """`crowd` counts the points in 15 columns of `history`; `patch` is the previous mask's."""
    close: cython.uint = 0
    dx: cython.int
    for dx in range(-5, 6):
        recent: cython.int = history[x + dx] & (15 if dx < 0 else 7)
        contexts[5 + dx] = recent
        if -3 <= dx <= 3:
            close = close << 4 | recent
    west: cython.int = contexts[4]
    north: cython.int = contexts[5]
    east: cython.int = contexts[6]
    contexts[11] = count_ones(close)
    contexts[12] = cython.cast(cython.int, sqrt(4 * crowd))
    contexts[13] = (west & 3) + 4 * (north & 1) + 8 * (east & 1) + 16 * (contexts[12] // 4)
    further: cython.int = (contexts[3] & 3) + 4 * (contexts[7] & 1)
    contexts[14] = (west & 7) + 8 * (north & 3) + 32 * (east & 3) + 128 * further
    contexts[15] = (patch >> 12 & 1) + 2 * count_ones(patch & 0xFFF)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def code_pixel(
    coder: cython.pointer[Coder],
    terms: cython.pointer[Term],
    contexts: cython.p_int,
    bit: cython.bint,
) -> cython.bint:
    logit: cython.int = 0
    view: cython.int
    for view in range(VIEWS):
        logit += terms[view * CONTEXTS + contexts[view]].logit
    probability: cython.int = probability_of(logit // 256)
    bit = code_bit(coder, probability, bit)
    pull: cython.int = 5120 * (65536 * bit - probability)
    evidence: cython.int = probability * (65536 - probability) >> 20
    for view in range(VIEWS):
        term: cython.pointer[Term] = terms + view * CONTEXTS + contexts[view]
        term.evidence = min(term.evidence + evidence, 1 << 20)
        term.logit = clamp(term.logit + pull // (term.evidence + 12288), 1 << 21)
    return bit


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def code_row(
    coder: cython.pointer[Coder],
    terms: cython.pointer[Term],
    history: cython.p_uchar,
    masks: cython.uchar[:, :, ::1],
    plane: Index,
    y: Index,
) -> cython.void:
    """`history` holds each column's last 8 coded bits, the newest lowest, between margins of 0."""
    height: Index = masks.shape[1]
    width: Index = masks.shape[2]
    contexts = cython.declare(cython.int[16])
    patch: cython.uint = 0
    crowd: cython.int = 0
    x: Index
    for x in range(REACH + 1):
        crowd += count_ones(history[x])
    for x in range(width):
        if plane:
            patch = patch_at(cython.address(masks[plane - 1, 0, 0]), height, width, y, x)
        look(contexts, history, x, crowd, patch)
        bit: cython.bint = code_pixel(coder, terms, contexts, masks[plane, y, x])
        if not coder.writing:
            masks[plane, y, x] = bit
        crowd += bit - (history[x] >> 7)
        crowd += count_ones(history[x + REACH + 1]) - count_ones(history[x - REACH])
        history[x] = history[x] << 1 | bit


@cython.cfunc
def code_masks(coder: cython.pointer[Coder], masks: cython.uchar[:, :, ::1]) -> cython.bint:
    """False as soon as the coder has run off the end of its bytes."""
    storage: cython.int[::1] = np.zeros(2 * VIEWS * CONTEXTS, np.intc)
    terms = cython.cast(cython.pointer[Term], cython.address(storage[0]))
    height: Index = masks.shape[1]
    band: Index = max(BAND_PIXELS // masks.shape[2], 1)
    plane: Index
    first: Index
    y: Index
    for plane in range(masks.shape[0]):
        columns: cython.uchar[::1] = np.zeros(masks.shape[2] + 2 * (REACH + 1), np.uint8)
        for first in range(0, height, band):
            with cython.nogil:
                for y in range(first, min(first + band, height)):
                    code_row(coder, terms, cython.address(columns[REACH + 1]), masks, plane, y)
            if coder.position > coder.size + 3:
                return False
            PyErr_CheckSignals()
    return True


def write_masks(masks: cython.uchar[:, :, ::1], out: cython.uchar[::1]) -> int:
    """The length of the stream left in `out`, or -1 if it did not fit."""
    coder = cython.declare(Coder)
    start_writing(cython.address(coder), cython.address(out[0]), out.shape[0])
    code_masks(cython.address(coder), masks)
    length: Index = coder.position + 1  # with its trailing zeros, so that a reader can tell a cut
    return -1 if finish_writing(cython.address(coder)) < 0 else length


def read_masks(stream: bytes, masks: cython.uchar[:, :, ::1]) -> bool:
    """Fills `masks`. False if the stream is too short for them."""
    coder = cython.declare(Coder)
    start_reading(cython.address(coder), stream, len(stream))
    return code_masks(cython.address(coder), masks)
