"""Restores the pixels of an exact payload."""

from typing import Any

import numpy as np

from ...machine.workers import Workers
from ...samples.geometry import Pixels
from ..interface import Stored
from . import header, streams
from .header import Strip
from .lookup import Lookup


def decode(stored: Stored, workers: Workers) -> Pixels:
    geometry = stored.geometry
    parsed = header.parse(stored.payload, geometry)
    lookup = Lookup.read(parsed, geometry)
    pixels = np.empty(geometry.shape, geometry.dtype)
    if not parsed.strips:
        pixels[...] = lookup.to_pixels(np.zeros((1, 1, len(lookup.tables)), np.uint16))
        return pixels

    def decode_strip(job: tuple[slice, Strip]) -> None:
        rows, strip = job
        height = len(pixels[rows])
        block = streams.read(strip, height, geometry.width, lookup.tops, parsed.max_error)
        pixels[rows] = lookup.to_pixels(block)

    rows = header.strip_rows(geometry.height, geometry.width)
    workers.map(decode_strip, zip(rows, parsed.strips, strict=True))
    return pixels


def masks(stored: Stored, workers: Workers) -> None:
    """It has none."""


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    """Every pixel is stored, so each counts as a point."""
    payload, geometry = stored.payload, stored.geometry
    parsed = header.parse(payload, geometry)
    tables = sum(len(table.stream) for table in parsed.tables)
    samples = sum(len(strip.stream) for strip in parsed.strips)
    return {
        "max_error": parsed.max_error,
        "points": geometry.height * geometry.width,
        "parts": {
            "parameters": len(payload) - tables - samples,
            "tables": tables,
            "samples": samples,
        },
    }
