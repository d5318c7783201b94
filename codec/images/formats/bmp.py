"""BMP. Pillow knows few of its bit fields and no profile, so it only unpacks runs."""

import struct
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import ImageError
from ...samples.geometry import Pixels
from ..conversions import rescale
from ..guards import check_size, choose_frame
from ..metadata import METRES_AN_INCH, as_density, whole_density
from ..picture import Picture
from .findings import Findings

_FILE_HEADER = 14
_CORE, _INFO, _OS2, _V5 = 12, 40, 64, 124  # the sizes of the headers
_PLAIN, _RUNS, _FIELDS, _ALPHA_FIELDS = 0, (1, 2), 3, 6
_OTHER_CODINGS = {3: "Huffman codes", 4: "JPEG or 24-bit runs", 5: "PNG"}
_SRGB, _EMBEDDED, _LINKED = b"BGRs", b"DEBM", b"KNIL"
_BGRA = (0xFF0000, 0xFF00, 0xFF, 0xFF000000)
_HEADER = struct.Struct("<IiiHHIIiiI4x16s4s48sIII4x")
_PERCEPTUAL = 4


class _BmpHeader(NamedTuple):
    """The longest kind. The shorter ones are its start."""

    size: int
    width: int
    height: int
    """Negative if the top row comes first."""
    planes: int
    bits: int
    coding: int
    raster_size: int
    across: int
    down: int
    colours: int
    masks: bytes
    space: bytes
    calibration: bytes
    intent: int
    profile_start: int
    profile_size: int

    @property
    def stride(self) -> int:
        return (self.width * self.bits + 31) // 32 * 4


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    data = file.read()
    header, palette_start = _read_header(data)
    choose_frame(frame, 1, "a BMP")
    check_size(header.width, abs(header.height), max_pixels)
    entry = 3 if header.size == _CORE else 4
    colours = header.colours or (1 << header.bits if header.bits <= 8 else 0)
    start = int.from_bytes(data[10:14], "little")
    if start <= palette_start:  # Some writers do not count the palette.
        start = palette_start + entry * colours
    palette = data[palette_start : min(palette_start + entry * colours, start)]
    with Findings("BMP") as found:
        if header.coding in _RUNS:
            end = start + header.raster_size if header.raster_size else len(data)
            pixels = _unpack_runs(data, max_pixels)
        else:
            end = start + header.stride * abs(header.height)
            rows = _rows(data[start:end], header)
            if header.bits <= 8:
                pixels = _look_up(rows, header, palette, entry)
            else:
                pixels = _split_fields(rows, header, found)
        if header.bits > 8:
            found.enter_bytes(palette, "of a suggested palette")
        found.dpi = as_density((header.across, header.down), METRES_AN_INCH)
        rest = _read_colour_space(data, header, found)
        found.enter_bytes(rest[palette_start + len(palette) : start], "before its pixels")
        found.enter_bytes(rest[end:])
    return Picture.of(np.ascontiguousarray(pixels), found.metadata())


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    """With the short header, which every program reads, unless alpha or a profile is kept."""
    pixels, icc = picture.pixels, picture.metadata.icc or b""
    height, width, channels = pixels.shape
    order = ([0], [0, 0, 0, 1], [2, 1, 0], [2, 1, 0, 3])[channels - 1]
    rows = np.zeros((height, (width * len(order) + 3) // 4 * 4), np.uint8)
    rows[:, : width * len(order)] = pixels[::-1, :, order].reshape(height, -1)
    palette = b"".join(bytes([grey] * 3 + [0]) for grey in range(256 if channels == 1 else 0))
    size = _V5 if icc or picture.has_alpha else _INFO
    start = _FILE_HEADER + size + len(palette)
    end = start + rows.size
    if end + len(icc) >= 1 << 32:
        raise ImageError("BMP holds at most 4 GB; write TIFF instead")
    dpi = picture.metadata.dpi
    across, down = whole_density(dpi, 1 / METRES_AN_INCH, "BMP") if dpi else (0, 0)
    header = _BmpHeader(
        *(size, width, height, 1, 8 * len(order), _FIELDS if picture.has_alpha else _PLAIN),
        *(rows.size, across, down, len(palette) // 4),
        masks=struct.pack("<4I", *_BGRA) if picture.has_alpha else b"",
        space=_EMBEDDED if icc else _SRGB,
        calibration=b"",
        intent=_PERCEPTUAL,
        profile_start=end - _FILE_HEADER if icc else 0,
        profile_size=len(icc),
    )
    head = struct.pack("<2sI4xI", b"BM", end + len(icc), start) + _HEADER.pack(*header)[:size]
    file.writelines([head, palette, rows.data.cast("B"), icc])


def _read_header(data: bytes) -> tuple[_BmpHeader, int]:
    """Also returns where it ends."""
    size = data[_FILE_HEADER]
    if _FILE_HEADER + size > len(data):
        raise ValueError("it is cut off")
    stored = data[_FILE_HEADER : _FILE_HEADER + size]
    if size == _CORE:
        stored = struct.pack("<IiiHH", *struct.unpack("<I4H", stored))
    elif size == _OS2:
        stored = stored[:_INFO]
    header = _BmpHeader(*_HEADER.unpack(stored.ljust(_V5, b"\0")))
    end = _FILE_HEADER + size
    if header.coding in (_FIELDS, _ALPHA_FIELDS) and header.bits > 8:
        if size == _INFO:
            end += 12 if header.coding == _FIELDS else 16
            header = header._replace(masks=data[_FILE_HEADER + size : end].ljust(16, b"\0"))
    elif header.coding not in (_PLAIN, *_RUNS):
        coding = _OTHER_CODINGS.get(header.coding, f"coding {header.coding}")
        raise ImageError(f"a BMP that holds {coding} is not supported")
    if header.bits not in (1, 2, 4, 8, 16, 24, 32):
        raise ImageError(f"a BMP of {header.bits} bits a pixel is not supported")
    return header, end


def _unpack_runs(data: bytes, max_pixels: int) -> Pixels:
    from PIL.BmpImagePlugin import BmpImageFile

    from . import through_pillow

    return through_pillow.decode(BmpImageFile, data, 0, max_pixels)


def _rows(raster: bytes, header: _BmpHeader) -> NDArray[np.uint8]:
    """Top first, and without their padding, which the last one may lack."""
    height, used = abs(header.height), (header.width * header.bits + 7) // 8
    if len(raster) < header.stride * (height - 1) + used:
        raise ValueError("it is cut off")
    rows = np.frombuffer(raster.ljust(header.stride * height), np.uint8).reshape(height, -1)
    return rows[:: 1 if header.height < 0 else -1, :used]


def _look_up(rows: NDArray[np.uint8], header: _BmpHeader, palette: bytes, entry: int) -> Pixels:
    shifts = np.arange(8 - header.bits, -1, -header.bits, dtype=np.uint8)
    indices = (rows[..., None] >> shifts & (1 << header.bits) - 1).reshape(len(rows), -1)
    table = np.frombuffer(palette.ljust(256 * entry, b"\0"), np.uint8, 256 * entry)
    colours = table.reshape(256, entry)[:, 2::-1]
    is_grey = (colours == colours[:, :1]).all()
    return (colours[:, :1] if is_grey else colours)[indices[:, : header.width]]


def _split_fields(rows: NDArray[np.uint8], header: _BmpHeader, found: Findings) -> Pixels:
    stored = rows.reshape(len(rows), header.width, -1)
    *masks, alpha = struct.unpack("<4I", header.masks)
    if header.coding == _PLAIN or not any(masks):
        if header.bits == 24:
            return stored[..., ::-1]
        masks = [0x7C00, 0x3E0, 0x1F] if header.bits == 16 else list(_BGRA[:3])
    words = np.zeros(stored.shape[:2], np.uint32)
    for place in range(stored.shape[2]):
        words |= stored[..., place].astype(np.uint32) << 8 * place
    used = masks[0] | masks[1] | masks[2]
    alpha &= (1 << header.bits) - 1 & ~used
    # Without bit fields the mask is not meant to count, though some writers use it.
    if (words & alpha).any() or (alpha and header.coding != _PLAIN):
        masks.append(alpha)
    spare = words & ((1 << header.bits) - 1 & ~(used | alpha))
    if spare.min() != spare.max():
        found.enter("bits of each pixel that its header calls unused (they may be alpha)")
    white = 255 if max(mask.bit_count() for mask in masks) <= 8 else 65535
    return np.stack([_field(words, mask, white) for mask in masks], axis=2)


def _field(words: NDArray[Any], mask: int, white: int) -> Pixels:
    shift = max((mask & -mask).bit_length() - 1, 0)
    top = mask >> shift
    if top & (top + 1) or top > 65535:
        raise ImageError(f"a BMP with the bit field {mask:#x} is not supported")
    return rescale((words >> shift & top).astype(np.uint16), top or 1, white)


def _read_colour_space(data: bytes, header: _BmpHeader, found: Findings) -> bytes:
    """Returns the file with the profile blanked."""
    if header.space == bytes(4) and any(header.calibration):
        found.enter("its calibrated primaries and gamma")
    if header.space not in (_EMBEDDED, _LINKED):
        return data
    start = _FILE_HEADER + header.profile_start
    profile = data[start : start + header.profile_size]
    if header.space == _LINKED:
        found.enter("its link to a colour profile in another file")
    elif len(profile) < header.profile_size:
        found.enter_damaged("icc")
    else:
        found.keep("icc", profile)
    return data[:start] + bytes(len(profile)) + data[start + len(profile) :]
