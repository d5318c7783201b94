"""IPTC stands alone in TIFF and JPEG 2000. Elsewhere it is one of Photoshop's resources."""

import struct

_IPTC = 0x0404
_SIZE = struct.Struct(">I")


def as_resource(body: bytes, code: int = _IPTC) -> bytes:
    return struct.pack(">4sH2xI", b"8BIM", code, len(body)) + body + bytes(len(body) % 2)


def iptc_among(resources: bytes) -> bytes | None:
    start = 0
    while resources.startswith(b"8BIM", start) and start + 12 <= len(resources):
        body = start + 6 + (resources[start + 6] + 2) // 2 * 2 + _SIZE.size
        size = int.from_bytes(resources[body - _SIZE.size : body])
        if int.from_bytes(resources[start + 4 : start + 6]) == _IPTC:
            return resources[body : body + size]
        start = body + size + size % 2
    return None
