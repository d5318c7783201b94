"""Reads both layers with libpdec, which lays one over the other."""

from typing import Any

import numpy as np

from ...machine.workers import Workers
from ...native.models_kernel import decode_masks
from ..cascade import header as cascade
from ..interface import Masks, Stored
from .header import parse


def masks(stored: Stored, workers: Workers) -> Masks:
    """The flat layer stores each of its pixels; the other shows its finest scale."""
    return Masks.of(decode_masks(stored, workers)[:1], stored.geometry.channels)


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    points = int(np.count_nonzero(masks(stored, workers).points[0]))
    payload = parse(stored.payload, stored.geometry)
    box = stored.geometry._replace(height=payload.box[2], width=payload.box[3])
    header, _ = cascade.parse_payload(Stored(cascade.CHUNK, payload.photographic, box))
    parts = {"flat layer": len(payload.flat), "photographic layer": len(payload.photographic)}
    return {
        "box": payload.box,
        "step": header.step_in_samples(),
        "points": points,
        "parts": {"parameters": len(stored.payload) - sum(parts.values()), **parts},
    }
