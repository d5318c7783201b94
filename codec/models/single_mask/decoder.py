"""Reads the masks and their values, and solves the stored equation between them."""

from typing import Any

import numpy as np

from ...machine.workers import Workers
from ...pde.equation import Mask
from ...samples.geometry import Geometry, Pixels
from ..interface import Masks, Stored
from .channels import Channels
from .header import Payload, parse_payload
from .streams import read_masks, read_values


def decode(stored: Stored, workers: Workers) -> Pixels:
    geometry = stored.geometry
    parsed = parse_payload(stored.payload, geometry)
    points = _stored_masks(parsed, geometry)
    indices = read_values(parsed.value_stream, points, geometry.channels, parsed.quantiser.top)
    values = [parsed.quantiser.values(channel) for channel in indices]
    return Channels(points, geometry, workers).restore(values, parsed.equation)


def masks(stored: Stored, workers: Workers) -> Masks:
    geometry = stored.geometry
    points = _stored_masks(parse_payload(stored.payload, geometry), geometry)
    return Masks([np.broadcast_to(np.moveaxis(points, 0, 2), geometry.shape).copy()])


def describe(stored: Stored, workers: Workers) -> dict[str, Any]:
    """A point of a shared mask counts once."""
    payload, geometry = stored.payload, stored.geometry
    parsed = parse_payload(payload, geometry)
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
        "points": int(np.count_nonzero(_stored_masks(parsed, geometry))),
        "parts": {"parameters": len(payload) - sum(streams.values()), **streams},
    }


def _stored_masks(parsed: Payload, geometry: Geometry) -> Mask:
    count = geometry.channels if parsed.separate else 1
    return read_masks(parsed.mask_stream, (count, geometry.height, geometry.width))


def _shortest(single: float) -> float:
    """0.1, where single precision holds 0.10000000149."""
    return float(str(np.float32(single)))
