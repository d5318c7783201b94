"""Describes a payload of the bounded cascade."""

from typing import Any

from ...machine.workers import Workers
from ...native.models_kernel import check_layout
from ..cascade import decoder as cascade
from ..cascade.header import SHORT_CHUNK
from ..interface import Masks, Stored
from .header import PAYLOAD, planes_of_pass


def masks(stored: Stored, workers: Workers) -> Masks | None:
    """Those of a single plane's cascade. In a stack a plane has none of its own."""
    return cascade.masks(stored, workers) if stored.planes == 1 else None


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    check_layout(stored)
    fields, points = PAYLOAD.parse(stored.payload), 0
    for number, payload in enumerate(fields.cascades):
        count = len(planes_of_pass(number, fields.depth, stored.planes))
        height = stored.geometry.height // stored.planes * count
        own = Stored(SHORT_CHUNK, payload, stored.geometry._replace(height=height, bits=16))
        points += cascade.describe(own, workers)["points"] if payload else 0
    parts = {"points": sum(map(len, fields.cascades)), "corrections": len(fields.stream)}
    return {
        "passes": fields.depth + 1,
        "points": points,
        "parts": {"parameters": len(stored.payload) - sum(parts.values()), **parts},
    }
