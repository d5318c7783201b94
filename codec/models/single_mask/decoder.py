"""Reads the masks and their values, and solves the stored equation between them, in libpdec."""

from typing import Any

import numpy as np

from ...machine.workers import Workers
from ...native.models_kernel import decode_masks
from ..interface import Masks, Stored
from .header import parse_payload


def masks(stored: Stored, workers: Workers) -> Masks:
    return Masks.of(decode_masks(stored, workers)[:1], stored.geometry.channels)


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    """A point of a shared mask counts once."""
    payload, geometry = stored.payload, stored.geometry
    (points,) = masks(stored, workers).points
    parsed = parse_payload(payload)
    pde, alpha, dt, steps = parsed.equation
    description: dict[str, Any] = {"pde": pde}
    if pde != "homogeneous":
        description["alpha"] = _shortest(alpha)
    if pde == "parabolic":
        description |= {"dt": _shortest(dt), "steps": steps}
    if geometry.channels > 1:
        description["color_masks"] = "separate" if parsed.separate else "shared"
    streams = {"mask": len(parsed.mask_stream), "values": len(parsed.value_stream)}
    return description | {
        "levels": parsed.quantiser.top + 1,
        "points": int(np.count_nonzero(points if parsed.separate else points[..., 0])),
        "parts": {"parameters": len(payload) - sum(streams.values()), **streams},
    }


def _shortest(single: float) -> float:
    """0.1, where single precision holds 0.10000000149."""
    return float(str(np.float32(single)))
