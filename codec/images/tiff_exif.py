"""In a TIFF file, EXIF is not a block of its own: its tags stand among those of the pixels."""

import io
from contextlib import suppress
from typing import Any

from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag
from PIL.Image import Exif

from .losses import lose
from .metadata import EXIF_PREFIX

_DESCRIPTIVE = (
    Tag.DocumentName,
    Tag.ImageDescription,
    Tag.Make,
    Tag.Model,
    Tag.Software,
    Tag.DateTime,
    Tag.Artist,
    Tag.HostComputer,
    Tag.Rating,
    Tag.Copyright,
    Tag.XPTitle,
    Tag.XPComment,
    Tag.XPAuthor,
    Tag.XPKeywords,
    Tag.XPSubject,
)
_LAYOUT_DESCRIPTIONS = ('{"shape":', "ImageJ=", "<?xml")
"""These describe the source's pages, and would mislead a reader of any other file."""


def exif_of_tiff(data: bytes, directory: int) -> bytes | None:
    """The EXIF block of the page whose directory starts at `directory`."""
    source = Exif()
    source.endian = "<" if data.startswith(b"II") else ">"
    source.bigtiff = b"+" in data[2:4]
    with suppress(Exception):  # tifffile reads dialects that Pillow does not; no tags, then
        source.load_from_fp(io.BytesIO(data), directory)
    return exif_block(source)


def exif_block(source: Exif) -> bytes | None:
    """The descriptive tags of a TIFF page as a block, unless they only name the software."""
    try:
        tags = _descriptive_tags(source)
        return _pack(tags) if tags.keys() - {Tag.Software} else None
    except Exception:
        lose("the TIFF's EXIF tags cannot be read and were left out")
        return None


def tags_of_exif(block: bytes | None) -> dict[int, Any]:
    """The tags to add to a TIFF directory."""
    source = Exif()
    try:
        source.load(block or b"")
        tags = _descriptive_tags(source)
        _pack(tags)  # A value of the wrong type fails only when it is written.
    except Exception:
        lose("the EXIF data is damaged and was left out")
        return {}
    return tags


def _descriptive_tags(source: Exif) -> dict[int, Any]:
    tags: dict[int, Any] = {tag: source[tag] for tag in _DESCRIPTIVE if tag in source}
    if str(tags.get(Tag.ImageDescription)).startswith(_LAYOUT_DESCRIPTIONS):
        del tags[Tag.ImageDescription]
    for directory in (IFD.Exif, IFD.GPSInfo):
        if entries := source.get_ifd(directory):
            tags[directory] = dict(entries)
    if IFD.Interop in tags.get(IFD.Exif, ()):
        tags[IFD.Exif][IFD.Interop] = source.get_ifd(IFD.Interop)
    return tags


def _pack(tags: dict[int, Any]) -> bytes:
    exif = Exif()
    exif.update(tags)
    return exif.tobytes().removeprefix(EXIF_PREFIX)
