"""Reads the cuts and points of each tile with libpdec, which diffuses between them."""

from typing import Any

import numpy as np

from ...machine.workers import Workers
from ...native.models_kernel import count_edges, decode_masks
from ..interface import Masks, Stored
from ..steps import step_of_code
from .header import parse_payload

POINT, CUT_RIGHT, CUT_BELOW = np.uint8(1), np.uint8(8), np.uint8(16)


def masks(stored: Stored, workers: Workers) -> Masks:
    """The outline of the floor and of the holes counts among the cuts."""
    scales = [mask[..., None] for mask in decode_masks(stored, workers)]
    points = [mask & POINT != 0 for mask in scales]
    while len(points) > 1 and not points[-1].any():
        points.pop()
    return Masks(
        points, np.concatenate([scales[0] & cut != 0 for cut in (CUT_RIGHT, CUT_BELOW)], 2)
    )


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    points, cuts, cut_bytes = count_edges(stored, workers)
    header, streams = parse_payload(stored.payload, stored.geometry)
    stream_bytes = sum(map(len, streams))
    return {
        "step": step_of_code(header.step_code),
        "points": points,
        "cuts": cuts,
        "parts": {
            "parameters": len(stored.payload) - stream_bytes,
            "cuts": cut_bytes,
            "points": stream_bytes - cut_bytes,
        },
    }
