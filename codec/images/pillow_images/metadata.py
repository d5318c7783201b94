"""The metadata that a Pillow image holds now, in `info` and in what `getexif` returned."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..exif import ORIENTATION, resolution
from ..formats import photoshop
from ..metadata import PNG_FIXED_POINT, Density, Metadata, as_density, code_points, pack_list
from ..orientation import UPRIGHT, stated_orientation
from .exif import as_bytes, edited_tags, pack, raw_profile, stored_exif, tiff_exif

_PNG_XMP = "XML:com.adobe.xmp"
_RAW_PROFILES = ("Raw profile type exif", "Raw profile type xmp")
_NOT_TEXT = (*_RAW_PROFILES, _PNG_XMP, "xmp", "exif", "comment", "compression", "icc_profile_type")
_PHOTOSHOP_THUMBNAILS = (0x0409, 0x040C)


def held_metadata(image: Any, given: Mapping[str, Any]) -> tuple[Metadata, int]:
    """Also the orientation that is yet to be applied. `given` replaces what the image holds."""
    info = {**image.info, **given}
    is_tiff = "tag_v2" in vars(image)
    edited = None if "exif" in given else edited_tags(image)
    if edited is not None:
        exif = pack(edited)
    else:
        exif = tiff_exif(image) if is_tiff and "exif" not in info else stored_exif(info)
    metadata = Metadata(
        icc=as_bytes(info.get("icc_profile")),
        exif=exif,
        xmp=as_bytes(info.get("xmp", info.get(_PNG_XMP, raw_profile(info, "xmp")))),
        dpi=_density(given["dpi"]) if "dpi" in given else _dpi(image),
        aspect=as_density(info.get("aspect")),
        png_colour=_png_colour(info),
    ).with_extras(
        {
            "comment": pack_list(filter(None, [as_bytes(info.get("comment"))])),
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


def _dpi(image: Any) -> Density | None:
    """Pillow makes one up for a JPEG or TIFF that states none, and takes EXIF's first number."""
    info = image.info
    dpi = _density(info.get("dpi"))
    if dpi and dpi[0] == dpi[1] and "exif" in info and info.get("jfif_unit") not in (1, 2):
        stated = resolution(stored_exif(info))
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
            chunks[name] = np.rint(values * PNG_FIXED_POINT).astype(">u4").tobytes()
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
            language, translated = (as_bytes(getattr(text, x, "")) or b"" for x in ("lang", "tkey"))
            if language or translated or max(text, default="") > "\xff":
                parts = b"\0", language, translated, text.encode(errors="replace")
                chunks.append(b"iTXt" + keyword + b"\0".join(parts))
            else:
                chunks.append(b"tEXt" + keyword + text.encode("latin-1"))
    return chunks


def _photoshop_block(resources: Any) -> bytes:
    """Without its thumbnails, which would show the picture as it was, and its resolution."""
    return b"".join(
        photoshop.as_resource(body, code)
        for code, body in (resources.items() if isinstance(resources, dict) else ())
        if isinstance(body, bytes) and code not in _PHOTOSHOP_THUMBNAILS
    )
