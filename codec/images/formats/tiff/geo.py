"""GeoTIFF's and GDAL's tags: no-data, the place on the map, and what is said of each band."""

import math
import re
import struct

import numpy as np

from ...tiff_directory import DOUBLE, Directory, Field
from . import tags

MASK_SIZE = struct.Struct(">II")
"""The entry `mask`: height and width, then rows of bits, each padded to a byte. 1 is valid."""

_RASTER_TYPE, _PIXEL_IS_POINT = 1025, 2
_ITEM = re.compile(rb"[ \t]{0,8}<Item\b([^<>]*)(?:/>|>([^<]*)</Item>)\n?")
_BAND = re.compile(rb"""\bsample=["'](\d{1,9})["']""")
_SCALING_ROLE = re.compile(rb"""\brole=["'](scale|offset)["']""", re.IGNORECASE)
_NODATA_VALUES = re.compile(rb"""<Item name=["']NODATA_VALUES["']>([^<]*)<""", re.IGNORECASE)


def number_for(text: str | bytes, dtype: np.dtype, *, rounded_up: bool = False) -> float | None:
    """A no-data value as the type holds it; None if it holds no such value.

    The greatest float is often printed too short. It is meant if the value is `rounded_up`.
    """
    try:
        value = float(text.replace(b",", b".") if isinstance(text, bytes) else text)
    except ValueError:
        return None
    if dtype.kind != "f":
        if not value.is_integer():
            return None
        whole = int(text) if text.strip()[1:].isdigit() and abs(value) >= 2**53 else int(value)
        limits = np.iinfo("u1" if dtype.kind == "b" else dtype)
        return whole if limits.min <= whole <= limits.max else None
    greatest = float(np.finfo(dtype).max)
    if (rounded_up or abs(value) > greatest) and math.isclose(abs(value), greatest, rel_tol=2e-6):
        return math.copysign(greatest, value)
    return None if greatest < abs(value) < math.inf else float(dtype.type(value))


def set_nodata(geo: Directory, value: float, dtype: np.dtype) -> None:
    """A text that stands for the value stays as it is."""
    text = geo.text(tags.NODATA)
    if value not in (number_for(text, dtype), number_for(text, dtype, rounded_up=True)):
        whole = dtype.kind != "f" or (float(value).is_integer() and abs(value) < 2**53)
        geo.fields[tags.NODATA] = Field.of_text(repr((int if whole else float)(value)).encode())


def nodata_pixel(geo: Directory, dtype: np.dtype, samples: int) -> np.ndarray | None:
    """GDAL's NODATA_VALUES: it masks the pixels all of whose samples are these."""
    found = _NODATA_VALUES.search(geo.text(tags.GDAL_METADATA))
    values = [number_for(word, dtype) for word in found[1].split()] if found else []
    return np.array(values, dtype) if len(values) == samples and None not in values else None


def scalings(geo: Directory) -> dict[int, tuple[float, float]]:
    """The scale and the offset of each band that has either."""
    stated: dict[bytes, dict[int, float]] = {b"scale": {}, b"offset": {}}
    for item in _ITEM.finditer(geo.text(tags.GDAL_METADATA)):
        band, role = _BAND.search(item[1]), _SCALING_ROLE.search(item[1])
        value = number_for(item[2] or b"", np.dtype("f8"))
        if band and role and value is not None and math.isfinite(value):
            stated[role[1].lower()][int(band[1])] = value
    scales, offsets = stated.values()
    return {band: (scales.get(band, 1.0), offsets.get(band, 0.0)) for band in scales | offsets}


def reduce(geo: Directory, scale: int) -> None:
    """Raises `ValueError` if a tag has the wrong length."""
    # Places are counted from the first pixel's corner, or else from its centre, which moves.
    centre = (scale - 1) / 2
    shift = centre if _pixel_is_point(geo) else 0
    for tag in geo.fields.keys() & {tags.PIXEL_SCALE, tags.TIE_POINTS, tags.TRANSFORMATION}:
        values = geo.fields[tag].numbers.astype(np.float64)
        if tag == tags.PIXEL_SCALE:
            values[:2] *= scale
        elif tag == tags.TIE_POINTS:
            places = values.reshape(-1, 6)[:, :2]
            places[:] = (places - shift) / scale
        else:
            matrix = values.reshape(4, 4)
            matrix[:, 3] += shift * (matrix[:, 0] + matrix[:, 1])
            matrix[:, :2] *= scale
        geo.fields[tag] = Field.of(DOUBLE, values)
    if tags.RATIONAL_POLYNOMIALS in geo.fields:
        values = geo.fields[tags.RATIONAL_POLYNOMIALS].numbers.astype(np.float64).reshape(92)
        values[2:4] = (values[2:4] - centre) / scale
        values[7:9] /= scale
        geo.fields[tags.RATIONAL_POLYNOMIALS] = Field.of(DOUBLE, values)


def drop_statistics(geo: Directory) -> bool:
    """Whether there were any."""
    old = geo.text(tags.GDAL_METADATA)
    new = _ITEM.sub(lambda item: b"" if b'"STATISTICS_' in item[1] else item[0], old)
    if new != old:
        geo.fields[tags.GDAL_METADATA] = Field.of_text(new)
    return new != old


def bands_described(geo: Directory) -> int:
    return max((int(band) + 1 for band in _BAND.findall(geo.text(tags.GDAL_METADATA))), default=0)


def keep_band(geo: Directory, index: int | None) -> None:
    """What is said of that band is now said of the first; the others' items go."""

    def renumbered(item: re.Match[bytes]) -> bytes:
        band = _BAND.search(item[1])
        if band and int(band[1]) != index:
            return b""
        return _BAND.sub(b'sample="0"', item[0], 1) if band else item[0]

    if text := geo.text(tags.GDAL_METADATA):
        geo.fields[tags.GDAL_METADATA] = Field.of_text(_ITEM.sub(renumbered, text))


class ImpliedMask:
    """The mask that GDAL makes of a `nodata_pixel`, from a page's samples in their stored order."""

    def __init__(self, pixel: np.ndarray, height: int, width: int) -> None:
        self._pixel, self._valid, self._rows = pixel, np.zeros((height, width), bool), 0

    def add(self, strip: np.ndarray) -> np.ndarray:
        """Takes and returns (rows, width, interleaved samples)."""
        band, top = divmod(self._rows, len(self._valid))
        marks = self._pixel[band : band + strip.shape[2]]
        self._valid[top : top + len(strip)] |= (strip != marks).any(axis=2)
        self._rows += len(strip)
        return strip

    def entry(self) -> bytes:
        return mask_entry(self._valid)


def mask_entry(valid: np.ndarray) -> bytes:
    return MASK_SIZE.pack(*valid.shape) + np.packbits(valid, axis=1).tobytes()


def mask_rows(entry: bytes) -> tuple[np.ndarray, int]:
    """The packed rows, and the width. Raises `ValueError` if the entry is damaged."""
    height, width = MASK_SIZE.unpack(entry[: MASK_SIZE.size].ljust(MASK_SIZE.size, b"\0"))
    rows = np.frombuffer(entry[MASK_SIZE.size :], np.uint8)
    if not rows.size or rows.size != height * ((width + 7) // 8):
        raise ValueError("the mask is not of its stated size")
    return rows.reshape(height, -1), width


def reduced_mask(entry: bytes, scale: int) -> bytes:
    """A block is valid if all of its pixels are, since its value is their mean."""
    rows, width = mask_rows(entry)
    rows = np.bitwise_and.reduceat(rows, np.arange(0, len(rows), scale), axis=0)
    valid = np.unpackbits(rows, axis=1, count=width)
    return mask_entry(np.bitwise_and.reduceat(valid, np.arange(0, width, scale), axis=1))


def _pixel_is_point(geo: Directory) -> bool:
    keys = geo.numbers(tags.GEO_KEYS)
    return any(
        keys[start : start + 4] == [_RASTER_TYPE, 0, 1, _PIXEL_IS_POINT]
        for start in range(4, len(keys), 4)
    )
