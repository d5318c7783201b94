"""Packs named entries into the `meta` chunk."""

from collections.abc import Mapping

import zstandard
from construct import ConstructError

from ..errors import FormatError
from .layout import METADATA
from .limits import check_metadata_size

# Level 19 packs a few megabytes a second, and Ctrl-C cannot interrupt it.
THOROUGH_UP_TO = 1 << 20


def pack_entries(entries: Mapping[str, bytes]) -> bytes:
    records = [{"name": name.encode("ascii"), "value": value} for name, value in entries.items()]
    plain = METADATA.build({"entries": records})
    check_metadata_size(len(plain))
    return zstandard.compress(plain, level=19 if len(plain) <= THOROUGH_UP_TO else 3)


def unpack_entries(packed: bytes) -> dict[str, bytes]:
    try:
        # zstandard allocates the size that the frame states, and refuses a frame that states none.
        check_metadata_size(zstandard.frame_content_size(packed))
        plain = zstandard.ZstdDecompressor().decompress(packed, allow_extra_data=False)
        records = METADATA.parse(plain).entries
    except (zstandard.ZstdError, ConstructError):
        raise FormatError("damaged file: its metadata cannot be unpacked") from None
    entries = {record.name.decode("latin-1"): record.value for record in records}
    if len(entries) < len(records):
        raise FormatError("damaged file: two metadata entries have the same name")
    return entries
