"""A chunk of the exact model under a name of its own, so that nobody takes it for lossless."""

from typing import Any

from ...errors import FormatError
from ...machine.workers import Workers
from ...samples.geometry import Pixels
from ..exact import decoder as exact
from ..exact.header import STRIPS_CHUNK, TILES_CHUNK
from ..interface import Stored

CHUNK = "MRGD"
INNER_CHUNKS = (STRIPS_CHUNK, TILES_CHUNK)
"""By the payload's first byte."""


def decode(stored: Stored, workers: Workers) -> Pixels:
    return exact.decode(_inner(stored), workers)


def masks(stored: Stored, workers: Workers) -> None:
    """It has none."""


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    inner = exact.describe(_inner(stored), workers)
    inner["parts"]["parameters"] += 1
    return {"points": inner["points"], "parts": inner["parts"]}


def _inner(stored: Stored) -> Stored:
    if not stored.payload or stored.payload[0] >= len(INNER_CHUNKS):
        raise FormatError("damaged merged data: its kind is not valid")
    return stored._replace(chunk=INNER_CHUNKS[stored.payload[0]], payload=stored.payload[1:])
