"""Tells from a picture's metadata whether its samples are proportional to light."""

import struct
from contextlib import suppress

from .metadata import PNG_FIXED_POINT, Metadata

_LINEAR_TRANSFER = 8  # of H.273
_ICC_TAG_TABLE = 128


def is_linear_light(metadata: Metadata) -> bool:
    """The entries take precedence as in PNG."""
    entries = metadata.to_entries()
    if "cICP" in entries:
        return entries["cICP"][1] == _LINEAR_TRANSFER
    if "icc" in entries:
        return _is_one(_profile_gamma(entries["icc"]))
    gamma = int.from_bytes(entries.get("gAMA", b"")) / PNG_FIXED_POINT
    return "sRGB" not in entries and _is_one(gamma)


def _is_one(gamma: float | None) -> bool:
    return gamma is not None and 0.9 < gamma < 1.1


def _profile_gamma(icc: bytes) -> float | None:
    """Of the grey or the green curve; of a tabulated one, 1 if it is straight at its middle."""
    with suppress(struct.error):
        (count,) = struct.unpack_from(">I", icc, _ICC_TAG_TABLE)
        for index in range(count):
            name, start, _ = struct.unpack_from(">4sII", icc, _ICC_TAG_TABLE + 4 + 12 * index)
            if name not in (b"kTRC", b"gTRC"):
                continue
            kind, points = struct.unpack_from(">4s4xI", icc, start)
            if kind == b"para":
                return struct.unpack_from(">i", icc, start + 12)[0] / 65536
            if points in (0, 2):
                return 1
            (middle,) = struct.unpack_from(">H", icc, start + 12 + points // 2 * 2)
            if points == 1:
                return middle / 256
            return 1 if abs(middle / 65535 - points // 2 / (points - 1)) < 0.03 else None
    return None
