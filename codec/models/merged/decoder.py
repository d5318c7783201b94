"""A chunk of the exact model under a name of its own, so that nobody takes it for lossless."""

from typing import Any

from ...machine.workers import Workers
from ...native.models_kernel import check_layout
from ..exact import decoder as exact
from ..exact.header import STRIPS_CHUNK, TILES_CHUNK
from ..interface import Stored

CHUNK = "MRGD"
INNER_CHUNKS = (STRIPS_CHUNK, TILES_CHUNK)
"""By the payload's first byte."""


def masks(stored: Stored, workers: Workers) -> None:
    """It has none."""


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    check_layout(stored)
    chunk, payload = INNER_CHUNKS[stored.payload[0]], stored.payload[1:]
    inner = exact.describe(stored._replace(chunk=chunk, payload=payload), workers)
    inner["parts"]["parameters"] += 1
    return {"points": inner["points"], "parts": inner["parts"]}
