"""What travels with the pixels, and its form as the named entries of a .pdec file."""

import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from ..errors import FormatError
from .losses import lose

PNG_COLOUR_CHUNKS = {"gAMA": 4, "cHRM": 32, "sRGB": 1, "cICP": 4, "mDCV": 24, "cLLI": 8}
"""The PNG chunks that say how to show the samples, with their lengths."""

PNG_FIXED_POINT = 100_000
"""What stands for 1 in `gAMA` and `cHRM`."""

EXIF_PREFIX = b"Exif\0\0"
"""What JPEG and Pillow put in front of EXIF data."""

SRGB_CODE_POINTS = bytes([1, 13, 0, 1])
"""The `cICP` that every viewer assumes: primaries, transfer, no matrix, full range."""

METRES_AN_INCH = 0.0254

_BLOBS = ("icc", "exif", "xmp")
_DENSITIES = ("dpi", "aspect")
_FIELDS = (*_BLOBS, *_DENSITIES, "maxval")
_DENSITY = struct.Struct(">dd")
_MAXVAL = struct.Struct(">H")

Density = tuple[float, float]


class Kind(NamedTuple):
    label: str
    """What a note calls it."""
    strippable: bool = False
    """It can identify a person, a camera or a place, and the samples mean the same without it."""


KINDS = {
    "icc": Kind("ICC profile"),
    "exif": Kind("EXIF", strippable=True),
    "xmp": Kind("XMP", strippable=True),
    "dpi": Kind("resolution"),
    "aspect": Kind("pixel aspect ratio"),
    "maxval": Kind("PNM maxval"),
    "gAMA": Kind("gamma"),
    "cHRM": Kind("chromaticities"),
    "sRGB": Kind("sRGB rendering intent"),
    "cICP": Kind("colour space (cICP)"),
    "mDCV": Kind("HDR mastering display"),
    "cLLI": Kind("HDR light levels"),
    "bKGD": Kind("background colour"),
    "sBIT": Kind("number of significant bits"),
    "text": Kind("PNG text", strippable=True),
    "comment": Kind("comments", strippable=True),
    "iptc": Kind("IPTC and Photoshop data", strippable=True),
    "xmp-extended": Kind("extended XMP", strippable=True),
    "tiff": Kind("TIFF tags", strippable=True),
    "geo": Kind("GeoTIFF tags"),
    "ome": Kind("OME-XML"),
    "imagej": Kind("ImageJ calibration"),
    "mask": Kind("validity mask"),
    "fits": Kind("FITS header"),
    "tiff_form": Kind("the TIFF's form of storage"),
    "scaling": Kind("FITS scaling"),
}
"""Every entry that this pdec knows, by its name in a .pdec file."""


@dataclass(frozen=True)
class Metadata:
    icc: bytes | None = None
    exif: bytes | None = None
    """From the TIFF header on, without `EXIF_PREFIX`."""
    xmp: bytes | None = None
    dpi: Density | None = None
    """Pixels an inch, across and down."""
    aspect: Density | None = None
    """Pixels across and down in the same unknown length."""
    maxval: int | None = None
    """The white of a PNM source whose samples were stretched to the full 8 or 16 bits."""
    png_colour: Mapping[str, bytes] = field(default_factory=dict)
    """The bodies of `PNG_COLOUR_CHUNKS`, by name."""
    extras: Mapping[str, bytes] = field(default_factory=dict)
    """All other entries, by name. Only the formats that hold one look inside it."""

    def with_extras(self, extras: Mapping[str, bytes | None]) -> Self:
        """An empty value removes its entry."""
        merged = {**self.extras, **extras}
        return replace(self, extras={name: blob for name, blob in merged.items() if blob})

    def without(self, *names: str) -> Self:
        fields: dict[str, Any] = {name: None for name in names if name in _FIELDS}
        png_colour = {name: body for name, body in self.png_colour.items() if name not in names}
        return replace(self, **fields, png_colour=png_colour).with_extras(dict.fromkeys(names))

    def stripped(self) -> Self:
        return self.without(*(name for name, kind in KINDS.items() if kind.strippable))

    def to_entries(self) -> dict[str, bytes]:
        entries = {name: blob for name in _BLOBS if (blob := getattr(self, name))}
        for name in _DENSITIES:
            if density := getattr(self, name):
                entries[name] = _DENSITY.pack(*density)
        if self.maxval:
            entries["maxval"] = _MAXVAL.pack(self.maxval)
        return entries | dict(self.png_colour) | dict(self.extras)

    @classmethod
    def from_entries(cls, entries: Mapping[str, bytes]) -> Self:
        """The entries of later versions become `extras`, which no format holds."""
        fields: dict[str, Any] = {name: entries.get(name) or None for name in _BLOBS}
        for name in _DENSITIES:
            if name in entries:
                fields[name] = as_density(_DENSITY.unpack(_sized(entries, name, _DENSITY.size)))
                if fields[name] is None:
                    raise FormatError(f"damaged file: its {name} entry is out of range")
        if "maxval" in entries:
            fields["maxval"] = _MAXVAL.unpack(_sized(entries, "maxval", _MAXVAL.size))[0] or None
        png_colour = {
            name: _sized(entries, name, size)
            for name, size in PNG_COLOUR_CHUNKS.items()
            if name in entries
        }
        others = entries.keys() - {*_FIELDS, *png_colour}
        extras = {name: blob for name, blob in entries.items() if name in others}
        return cls(**fields, png_colour=png_colour).with_extras(extras)


def as_density(pair: Any, scale: float = 1) -> Density | None:
    """None for the zeros, NaNs and other nonsense that files hold in place of a resolution."""
    try:
        across, down = (float(value) * scale for value in pair)
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    return (across, down) if 1e-6 <= across < 2**32 and 1e-6 <= down < 2**32 else None


def whole_density(density: Density, scale: float, holder: str) -> tuple[int, int]:
    """For the formats that count whole pixels, in 31 bits."""
    exact = [value * scale for value in density]
    across, down = (min(max(round(value), 1), 2**31 - 1) for value in exact)
    if abs(across / exact[0] - 1) > 0.02 or abs(down / exact[1] - 1) > 0.02:
        lose(f"{holder} cannot hold the resolution {density[0]:g}x{density[1]:g}: it was rounded")
    return across, down


def code_points(primaries: int, transfer: int) -> bytes:
    """The `cICP` of RGB samples, by the numbers of H.273. Empty if it would only say sRGB."""
    unstated = (0, 2)
    primaries = SRGB_CODE_POINTS[0] if primaries in unstated else primaries
    transfer = SRGB_CODE_POINTS[1] if transfer in unstated else transfer
    body = bytes([primaries, transfer, 0, 1])
    return b"" if body == SRGB_CODE_POINTS else body


def pack_list(blobs: Iterable[bytes]) -> bytes:
    """The form of the entries `text` and `comment`."""
    return b"".join(len(blob).to_bytes(4) + blob for blob in blobs)


def unpack_list(packed: bytes | None) -> list[bytes]:
    blobs, place = [], 0
    while packed and place < len(packed):
        start = place + 4
        place = start + int.from_bytes(packed[place:start])
        if place > len(packed):
            raise FormatError("damaged file: its text or comments are cut off")
        blobs.append(packed[start:place])
    return blobs


def _sized(entries: Mapping[str, bytes], name: str, size: int) -> bytes:
    if len(entries[name]) != size:
        raise FormatError(f"damaged file: its {name} entry is not {size} bytes long")
    return entries[name]
