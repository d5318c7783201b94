"""Decodes both layers, and lays one over the other."""

from typing import Any

import numpy as np

from ...machine.workers import Workers
from ...samples.geometry import Pixels
from ..cascade import decoder as cascade
from ..cascade.header import CHUNK as CASCADE_CHUNK
from ..exact import decoder as exact
from ..exact.header import STRIPS_CHUNK
from ..interface import Masks, Stored
from .header import Payload, parse


def decode(stored: Stored, workers: Workers) -> Pixels:
    payload, flat, photographic = _layers(stored)
    return overlaid(payload, exact.decode(flat, workers), cascade.decode(photographic, workers))


def overlaid(payload: Payload, flat: Pixels, photographic: Pixels) -> Pixels:
    """Changes `flat`."""
    inside = flat[payload.window]
    np.copyto(inside, photographic, where=(inside == payload.key).all(axis=2, keepdims=True))
    return flat


def masks(stored: Stored, workers: Workers) -> Masks:
    """The flat layer stores each of its pixels; the other shows its finest scale."""
    payload, flat, photographic = _layers(stored)
    points = np.ones(stored.geometry.shape, bool)
    keyed = (exact.decode(flat, workers)[payload.window] == payload.key).all(axis=2)
    points[payload.window][keyed] = cascade.masks(photographic, workers).points[0][keyed]
    return Masks([points])


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    payload, _, photographic = _layers(stored)
    parts = {"flat layer": len(payload.flat), "photographic layer": len(payload.photographic)}
    return {
        "box": payload.box,
        "step": cascade.describe(photographic, workers)["step"],
        "points": int(masks(stored, workers).points[0].sum()),
        "parts": {"parameters": len(stored.payload) - sum(parts.values()), **parts},
    }


def _layers(stored: Stored) -> tuple[Payload, Stored, Stored]:
    payload = parse(stored.payload, stored.geometry)
    box = stored.geometry._replace(height=payload.box[2], width=payload.box[3])
    flat = Stored(STRIPS_CHUNK, payload.flat, stored.geometry)
    return payload, flat, Stored(CASCADE_CHUNK, payload.photographic, box)
