"""The metadata that a Pillow image holds now, in `info` and in what `getexif` returned."""

import re
import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD

from ..exif import ORIENTATION, resolution
from ..losses import lose
from ..metadata import EXIF_PREFIX, Density, Metadata, as_density, code_points, pack_list
from ..orientation import UPRIGHT, stated_orientation
from ..tiff_exif import exif_block

_PNG_FIXED_POINT = 100_000
_PNG_EXIF, _PNG_XMP = "Raw profile type exif", "XML:com.adobe.xmp"
_NOT_TEXT = (_PNG_EXIF, _PNG_XMP, "xmp", "exif", "comment", "compression", "icc_profile_type")
_LINKS = {IFD.Exif, IFD.GPSInfo}
_PHOTOSHOP_THUMBNAILS = (0x0409, 0x040C)
_XMP_PLACE = re.compile(
    rb"""\s+exif:GPS\w+\s*=\s*(?:"[^"]*"|'[^']*')|<(exif:GPS\w+)[^>]*?(?:/>|>.*?</\1>)""", re.DOTALL
)


def held_metadata(image: Any, given: Mapping[str, Any]) -> tuple[Metadata, int]:
    """Also the orientation that is yet to be applied. `given` replaces what the image holds."""
    info = {**image.info, **given}
    is_tiff = "tag_v2" in vars(image)
    edited = None if "exif" in given else _edited_exif(image)
    if edited is not None:
        exif = _pack(edited)
    else:
        exif = _tiff_exif(image) if is_tiff and "exif" not in info else _stored_exif(info)
    xmp = _blob(info.get("xmp", info.get(_PNG_XMP)))
    if xmp and edited is not None and _has_lost_its_place(edited, image.info):
        xmp = _XMP_PLACE.sub(b"", xmp)
    metadata = Metadata(
        icc=_blob(info.get("icc_profile")),
        exif=exif,
        xmp=xmp,
        dpi=_density(given["dpi"]) if "dpi" in given else _dpi(image),
        aspect=as_density(info.get("aspect")),
        png_colour=_png_colour(info),
    ).with_extras(
        {
            "comment": pack_list(filter(None, [_blob(info.get("comment"))])),
            "text": pack_list(_text_chunks(info)) if image.format in (None, "PNG") else None,
            "iptc": _photoshop_block(info.get("photoshop")),
        }
    )
    if is_tiff:  # Pillow turns it as it loads it.
        stated = image._exif if image._exif is not None else image.tag_v2
        return metadata, stated.get(ORIENTATION, UPRIGHT) if image.tile else UPRIGHT
    if "exif" in given:  # It describes the output, and the pixels still have to be turned.
        return metadata, held_metadata(image, {})[1]
    if edited is not None:
        return metadata, edited.get(ORIENTATION, UPRIGHT)
    return metadata, stated_orientation(metadata)


def _stored_exif(info: Mapping[str, Any]) -> bytes | None:
    block = _blob(info.get("exif"))
    if "exif" not in info and isinstance(info.get(_PNG_EXIF), str):
        with suppress(ValueError):
            block = bytes.fromhex("".join(info[_PNG_EXIF].split("\n")[3:]))
    return (block or b"").removeprefix(EXIF_PREFIX) or None


def _edited_exif(image: Any) -> dict[int, Any] | None:
    """The tags, if they were changed through `getexif`. Pillow does not put that into `info`."""
    live = image._exif
    if live is None or not live._loaded or "tag_v2" in vars(image):
        return None
    stored = _stored_exif(image.info)
    if (live._loaded_exif or b"").removeprefix(EXIF_PREFIX) != (stored or b""):
        return None  # `info` was given another block since.
    blank = Image.Image()
    blank.info = image.info
    try:
        before = _tags(blank.getexif())
    except (SyntaxError, ValueError, struct.error):  # The block is damaged.
        before = {}
    now = _tags(live)
    return None if repr(now) == repr(before) else now  # A rational 0/0 equals nothing.


def _tags(exif: Any) -> dict[int, Any]:
    def directory(tag: int, value: Any) -> dict[int, Any]:
        entries = value if isinstance(value, dict) else exif.get_ifd(tag)
        return dict(sorted(entries.items()))

    tags = {tag: exif[tag] for tag in sorted(exif)}
    for tag in (IFD.Exif, IFD.GPSInfo):
        # `get_ifd` hands out a directory to fill even where the block has none.
        if (tag in tags or tag in exif._ifds) and (entries := directory(tag, tags.pop(tag, None))):
            tags[tag] = entries
    camera = tags.get(IFD.Exif, {})
    if IFD.Interop in camera:
        camera[IFD.Interop] = directory(IFD.Interop, camera[IFD.Interop])
    return dict(sorted(tags.items()))


def _has_lost_its_place(edited: dict[int, Any], info: Mapping[str, Any]) -> bool:
    before = Image.Exif()
    with suppress(SyntaxError, ValueError, struct.error):
        before.load(_stored_exif(info) or b"")
    return bool(before.get_ifd(IFD.GPSInfo).keys() - edited.get(IFD.GPSInfo, {}).keys())


def _pack(tags: dict[int, Any]) -> bytes | None:
    def kept_bytes(value: Any) -> Any:
        """Pillow reads text as Latin-1, but writes only its ASCII."""
        if isinstance(value, dict):
            return {tag: kept_bytes(each) for tag, each in value.items()}
        if isinstance(value, str) and not value.isascii():
            return value.encode("latin-1" if max(value) <= "\xff" else "utf-8")
        return value

    exif = Image.Exif()
    exif.update(kept_bytes(tags))
    try:
        return exif.tobytes().removeprefix(EXIF_PREFIX) if tags else None
    except Exception:  # A value of the wrong type provokes every kind.
        lose("the edited EXIF data cannot be written and was left out", strippable=True)
        return None


def _tiff_exif(image: Any) -> bytes | None:
    """A directory that was deleted from `tag_v2` is gone, as if deleted through `getexif`."""
    view = Image.Exif()
    with suppress(Exception):  # Its file was closed before Pillow had read the directories.
        tags = _tags(image.getexif())
        view.update({tag: tags[tag] for tag in tags if tag in image.tag_v2 or tag not in _LINKS})
        view._ifds = {tag: view[tag] for tag in _LINKS if tag in view}
        view._ifds[IFD.Interop] = view._ifds.get(IFD.Exif, {}).get(IFD.Interop, {})
    return exif_block(view)


def _dpi(image: Any) -> Density | None:
    """Pillow makes one up for a JPEG or TIFF that states none, and takes EXIF's first number."""
    info = image.info
    dpi = _density(info.get("dpi"))
    if dpi and dpi[0] == dpi[1] and "exif" in info and info.get("jfif_unit") not in (1, 2):
        stated = resolution(_stored_exif(info))
        is_jpeg = image.format in ("JPEG", "MPO") or "jfif" in info or "adobe" in info
        if (is_jpeg and dpi == (72, 72)) or (stated and abs(stated[0] - dpi[0]) < 0.01):
            return stated
    return None if dpi == (1, 1) else dpi


def _density(value: Any) -> Density | None:
    return as_density((value, value) if isinstance(value, int | float) else value)


def _png_colour(info: Mapping[str, Any]) -> dict[str, bytes]:
    chunks = {}
    for name, key, count in (("gAMA", "gamma", 1), ("cHRM", "chromaticity", 8)):
        values = np.ravel(info.get(key, ()))
        if values.size == count and values.dtype.kind == "f":
            chunks[name] = np.rint(values * _PNG_FIXED_POINT).astype(">u4").tobytes()
    if info.get("srgb") in range(4):
        chunks["sRGB"] = bytes([info["srgb"]])
    if nclx := info.get("nclx_profile"):  # pillow-heif's
        chunks["cICP"] = code_points(nclx["color_primaries"], nclx["transfer_characteristics"])
    return {name: body for name, body in chunks.items() if body}


def _text_chunks(info: Mapping[Any, Any]) -> list[bytes]:
    chunks = []
    for key, text in info.items():
        if isinstance(key, str) and isinstance(text, str) and key not in _NOT_TEXT and key:
            keyword = key.encode("latin-1", "replace")[:79] + b"\0"
            language, translated = (_blob(getattr(text, x, "")) or b"" for x in ("lang", "tkey"))
            if language or translated or max(text, default="") > "\xff":
                parts = b"\0", language, translated, text.encode(errors="replace")
                chunks.append(b"iTXt" + keyword + b"\0".join(parts))
            else:
                chunks.append(b"tEXt" + keyword + text.encode("latin-1"))
    return chunks


def _photoshop_block(resources: Any) -> bytes:
    """Without its thumbnails, which would show the picture as it was, and its resolution."""
    return b"".join(
        struct.pack(">4sH2xI", b"8BIM", code, len(body)) + body + bytes(len(body) % 2)
        for code, body in (resources.items() if isinstance(resources, dict) else ())
        if isinstance(body, bytes) and code not in _PHOTOSHOP_THUMBNAILS
    )


def _blob(value: object) -> bytes | None:
    if isinstance(value, Image.Exif):
        return _pack(_tags(value))
    if isinstance(value, str):
        value = value.encode()
    return bytes(value) if isinstance(value, bytes | bytearray) and value else None
