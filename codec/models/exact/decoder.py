"""Restores the pixels of an exact payload."""

from typing import Any

import numpy as np

from ...machine.workers import Workers
from ...samples.geometry import Pixels
from ..interface import Stored
from . import header, streams
from .header import Payload, Region, Strip
from .lookup import Lookup


def decode(stored: Stored, workers: Workers) -> Pixels:
    geometry, tiled = stored.geometry, stored.chunk == header.TILES_CHUNK
    parsed = _parse(stored)
    lookup = Lookup.read(parsed, geometry, stored.chunk)
    pixels = np.empty(geometry.shape, geometry.dtype)
    if not parsed.strips:
        pixels[...] = lookup.to_pixels(np.zeros((1, 1, len(lookup.tables)), np.uint16))
        return pixels
    stack = pixels.reshape(stored.planes if tiled else 1, -1, *geometry.shape[1:])
    holes = None if stored.holes is None else stored.holes.reshape(stack.shape[:3])

    def decode_region(job: tuple[Region, Strip]) -> None:
        region, strip = job
        shape = stack[region].shape[:3]
        if tiled:
            own_holes = None if holes is None else holes[region]
            block = streams.read_tile(strip, shape, lookup.tops, own_holes)
        else:
            block = streams.read(strip, shape[1], shape[2], lookup.tops, parsed.max_error)
        stack[region] = lookup.to_pixels(block)

    regions = header.regions(stored.chunk, geometry, stored.planes)
    workers.map(decode_region, zip(regions, parsed.strips, strict=True))
    return pixels


def _parse(stored: Stored) -> Payload:
    return header.parse(stored.payload, stored.geometry, stored.chunk, stored.planes)


def masks(stored: Stored, workers: Workers) -> None:
    """It has none."""


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    """Every pixel is stored, so each counts as a point."""
    payload, geometry = stored.payload, stored.geometry
    parsed = _parse(stored)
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
