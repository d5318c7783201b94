"""Reads a cascade with libpdec."""

from typing import Any

import numpy as np

from ...machine.workers import Workers
from ...native.models_kernel import decode_masks
from ..interface import Masks, Stored
from .header import parse_payload


def masks(stored: Stored, workers: Workers) -> Masks:
    return Masks.of(decode_masks(stored, workers), stored.geometry.channels)


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    points = [int(np.bitwise_count(mask).sum()) for mask in decode_masks(stored, workers)]
    header, scales = parse_payload(stored)
    sizes = [sum(len(stream.data) for stream in streams) for streams in scales]
    parts = {f"scale 1/{1 << scale}": size for scale, size in enumerate(sizes[:4])}
    if sizes[4:]:
        parts["coarser scales"] = sum(sizes[4:])
    parts["cascade header"] = len(stored.payload) - sum(sizes)
    return {
        "tables": header.tables,
        "step": header.step_in_samples(),
        "space": header.space.name,
        "points": sum(points),
        "points_by_scale": points,
        "parts": dict(reversed(parts.items())),
    }
