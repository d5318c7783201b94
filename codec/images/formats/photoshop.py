"""IPTC stands alone in TIFF and JPEG 2000. Elsewhere it is one of Photoshop's resources."""

import struct

_IPTC = b"8BIM\x04\x04"
_SIZE = struct.Struct(">I")


def as_resource(iptc: bytes) -> bytes:
    return _IPTC + b"\0\0" + _SIZE.pack(len(iptc)) + iptc + bytes(len(iptc) % 2)


def iptc_among(resources: bytes) -> bytes | None:
    start = 0
    while resources.startswith(b"8BIM", start) and start + 12 <= len(resources):
        body = start + 6 + (resources[start + 6] + 2) // 2 * 2 + _SIZE.size
        size = int.from_bytes(resources[body - _SIZE.size : body])
        if resources.startswith(_IPTC, start):
            return resources[body : body + size]
        start = body + size + size % 2
    return None
