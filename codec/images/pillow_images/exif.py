"""EXIF as a Pillow image holds it: as bytes in `info`, and as the tags that `getexif` returned."""

import re
import struct
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from PIL import Image

from ..formats.tiff.tags import DESCRIPTION, DESCRIPTIVE, SOFTWARE, STRIP_OFFSETS, TILE_OFFSETS
from ..losses import lose
from ..metadata import EXIF_PREFIX, Metadata, pack_list, unpack_list
from ..tiff_directory import EXIF, GPS, INTEROPERABILITY, Directory

_LAYOUT_DESCRIPTIONS = ('{"shape":', "ImageJ=", "<?xml")
"""These describe a TIFF's pages, and would mislead a reader of any other file."""
_XMP_PLACE = re.compile(
    rb"""\s+[\w-]+:GPS\w+\s*=\s*(?:"[^"]*"|'[^']*')|<([\w-]+:GPS\w+)[^>]*?(?:/>|>.*?</\1>)""",
    re.DOTALL | re.IGNORECASE,
)
_TEXT_PLACE = re.compile(rb"[\w-]+:GPS", re.IGNORECASE)
"""ImageMagick repeats each EXIF and XMP value as a PNG text."""


def as_bytes(value: object) -> bytes | None:
    """Of whatever may stand in `info`, or be given to `save`."""
    if isinstance(value, Image.Exif):
        is_page = STRIP_OFFSETS in value or TILE_OFFSETS in value  # A TIFF's has all its tags.
        return pack(_tags(value, DESCRIPTIVE | {EXIF, GPS}) if is_page else _tags(value))
    if isinstance(value, str):
        value = value.encode()
    return bytes(value) if isinstance(value, bytes | bytearray) and value else None


def raw_profile(info: Mapping[str, Any], kind: str) -> bytes | None:
    """ImageMagick's form of metadata in a PNG text."""
    if isinstance(text := info.get(f"Raw profile type {kind}"), str):
        with suppress(ValueError):
            return bytes.fromhex("".join(text.split("\n")[3:]))
    return None


def stored_exif(info: Mapping[str, Any]) -> bytes | None:
    block = as_bytes(info["exif"]) if "exif" in info else raw_profile(info, "exif")
    return (block or b"").removeprefix(EXIF_PREFIX) or None


def edited_tags(image: Any) -> dict[int, Any] | None:
    """The tags, if they were changed through `getexif`. Pillow does not put that into `info`."""
    live = image._exif
    if live is None or not live._loaded or "tag_v2" in vars(image):
        return None
    if (live._loaded_exif or b"").removeprefix(EXIF_PREFIX) != (stored_exif(image.info) or b""):
        return None  # `info` was given another block since.
    blank = Image.Image()
    blank.info = image.info
    try:
        before = _tags(blank.getexif())
    except (SyntaxError, ValueError, struct.error):  # The block is damaged.
        before = {}
    now = _tags(live)
    return None if repr(now) == repr(before) else now  # A rational 0/0 equals nothing.


def tiff_exif(image: Any) -> bytes | None:
    """The descriptive tags among those of a TIFF's pixels, unless they only name the software.

    A directory that was deleted from `tag_v2` is gone, as if deleted through `getexif`.
    """
    try:
        tags = _tags(image.getexif(), DESCRIPTIVE | ({EXIF, GPS} & image.tag_v2.keys()))
    except Exception:  # Its file was closed before Pillow had read the directories.
        return None
    if str(tags.get(DESCRIPTION)).startswith(_LAYOUT_DESCRIPTIONS):
        del tags[DESCRIPTION]
    return pack(tags) if tags.keys() - {SOFTWARE} else None


def pack(tags: dict[int, Any]) -> bytes | None:
    exif = Image.Exif()
    exif.update(_with_encoded_text(tags))
    try:
        return exif.tobytes().removeprefix(EXIF_PREFIX) if tags else None
    except Exception:  # A value of the wrong type provokes every kind.
        lose("the image's EXIF tags cannot be written and were left out", strippable=True)
        return None


def gps_tags(block: bytes | None) -> set[int]:
    try:
        return set(Directory.from_block(block).children.get(GPS, Directory()).fields)
    except ValueError:
        return set()


def without_copies_of_gps(metadata: Metadata) -> Metadata:
    chunks = unpack_list(metadata.extras.get("text"))
    text = pack_list(chunk for chunk in chunks if not _TEXT_PLACE.match(chunk, 4))
    xmp = metadata.xmp and _XMP_PLACE.sub(b"", metadata.xmp)
    # EXIF that was made of a TIFF's tags includes its XMP. Nothing may move there.
    exif = metadata.exif and _XMP_PLACE.sub(lambda found: b" " * len(found[0]), metadata.exif)
    return replace(metadata, xmp=xmp, exif=exif).with_extras({"text": text})


def _tags(exif: Any, wanted: Container[int] = range(1 << 16)) -> dict[int, Any]:
    def directory(tag: int, value: Any) -> dict[int, Any]:
        entries = value if isinstance(value, dict) else exif.get_ifd(tag)
        return dict(sorted(entries.items()))

    tags = {tag: exif[tag] for tag in exif if tag in wanted}
    for tag in (EXIF, GPS):
        # `get_ifd` hands out a directory to fill even where the block has none.
        is_there = tag in tags or (tag in exif._ifds and tag in wanted)
        if is_there and (entries := directory(tag, tags.pop(tag, None))):
            tags[tag] = entries
    camera = tags.get(EXIF, {})
    if INTEROPERABILITY in camera:
        camera[INTEROPERABILITY] = directory(INTEROPERABILITY, camera[INTEROPERABILITY])
    return dict(sorted(tags.items()))


def _with_encoded_text(value: Any) -> Any:
    """Pillow reads text as Latin-1, but writes only its ASCII. It leaves bytes alone."""
    if isinstance(value, dict):
        return {tag: _with_encoded_text(each) for tag, each in value.items()}
    if isinstance(value, str) and not value.isascii():
        return value.encode("latin-1" if max(value) <= "\xff" else "utf-8")
    return value
