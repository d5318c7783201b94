"""Makes a `Picture` of one image in a FITS file."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....errors import ImageError, LimitError
from ....samples.layout import Layout
from ...guards import check_limits, failing_as
from ...losses import Ledger, listed, note
from ...metadata import Metadata
from ...picture import Picture
from .. import arrays
from . import wcs
from .header import FitsHeader, to_entry
from .samples import SHIFTED_TYPES, STORED_TYPES, Checksum, shifted


class _Unit(NamedTuple):
    """One of astropy's HDUs, and where it lies."""

    hdu: Any
    start: int
    data_start: int
    end: int


def read(
    file: IO[bytes], frame: int | None, max_pixels: int, hdu: int | str | None = None
) -> Picture:
    size = file.seek(0, io.SEEK_END)
    with _quietly():
        fits = _astropy()
        units = list(_units(fits, file, size))
        unit = _first_image(units) if hdu is None else _chosen_image(units, hdu)
        packed = isinstance(unit.hdu, fits.CompImageHDU)
        header = (
            FitsHeader.of(unit.hdu.header.tostring().encode()) if packed else _header(file, unit)
        )
        others = [
            _named(number, each)
            for number, each in enumerate(units)
            if each is not unit and (number or all(each.hdu.shape or [0]))
        ]
    stored = np.dtype(STORED_TYPES[unit.hdu.header["BITPIX"]])
    layout, scaling = _layout(unit.hdu.shape, stored, header)
    check_limits(layout, frame, max_pixels)
    if packed and math.prod(map(int, unit.hdu.tile_shape)) > max_pixels:
        raise LimitError(
            f"the FITS file's tiles exceed the limit of {max_pixels:,} pixels; "
            "raise it with --max-pixels"
        )
    if not packed:
        if unit.data_start + math.prod(layout.shape) * stored.itemsize > size:
            raise ValueError("it is cut off")
        if frame is None:
            _check_sum(file, unit, header)
    primary = None if unit is units[0] else _header(file, units[0])
    with Ledger("FITS") as ledger:
        for label in others if hdu is None else ():  # What lies beside a choice is no loss.
            ledger.enter(label)
        arrays.enter_rest(ledger, file, units[-1].end)

    def read_run(first: int, count: int) -> NDArray[Any]:
        """A frame, or a part of an array of one axis."""
        if packed:
            with failing_as("damaged or unsupported FITS file"), _quietly():
                place = np.unravel_index(first, layout.shape)[:-2]
                rest = [slice(first, first + count)] if layout.is_flat else [slice(None)] * 2
                samples = unit.hdu.section[(*map(int, place), *rest)].astype(stored, copy=False)
        else:
            start = unit.data_start + first * stored.itemsize
            samples = arrays.read_samples(file, start, stored.newbyteorder(">"), count)
        return samples if layout.dtype == stored else shifted(samples, layout.dtype)

    metadata = Metadata().with_extras({"fits": to_entry(primary, header), "scaling": scaling})
    picture = Picture(layout, arrays.frame_reader(layout, read_run), metadata, measured=True)
    if frame is not None:
        picture = replace(
            picture.only_frame(frame), metadata=wcs.for_frame(metadata, layout, frame)
        )
    return arrays.loaded(picture)


def from_hdu_list(hdus: Any, hdu: int | str | None, max_pixels: int) -> Picture:
    """From copies, since writing changes an HDU; and unpacked, since packing rounds floats."""
    fits, file = _astropy(), io.BytesIO()
    with _quietly():
        copies = [
            fits.ImageHDU(each.data, each.header)
            if isinstance(each, fits.CompImageHDU)
            else each.copy()
            for each in hdus
        ]
        fits.HDUList(copies).writeto(file, output_verify="ignore")
    return read(file, None, max_pixels, hdu)


def _astropy() -> Any:
    try:
        from astropy.io import fits
    except ImportError:
        raise ImageError('reading FITS needs astropy: pip install "pdec-codec[fits]"') from None
    return fits


@contextmanager
def _quietly() -> Iterator[None]:
    """astropy warns of every card that breaks the standard. They pass through as they are."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _units(fits: Any, file: IO[bytes], size: int) -> Iterator[_Unit]:
    """Up to the first that is damaged."""
    file.seek(0)
    # Given the file itself, astropy would mind its mode, and close it.
    borrowed = SimpleNamespace(read=file.read, seek=file.seek, tell=file.tell)
    hdus = fits.open(borrowed, memmap=False, lazy_load_hdus=True, do_not_scale_image_data=True)
    end = 0
    try:
        for hdu in hdus:
            place = hdu.fileinfo()
            unit = _Unit(hdu, place["hdrLoc"], place["datLoc"], place["datLoc"] + place["datSpan"])
            if not end <= unit.start < unit.data_start <= unit.end:
                raise ValueError("an HDU has a negative size")
            end = unit.end
            yield unit
            if end >= size:
                return
    except MemoryError:
        raise
    except Exception:
        if not end:
            raise


def _axes(unit: _Unit) -> int:
    """0 unless it holds an image."""
    return len(unit.hdu.shape) if unit.hdu.is_image and all(unit.hdu.shape) else 0


def _first_image(units: list[_Unit]) -> _Unit:
    """A line, such as a spectrum, only if there is no picture."""
    unit = max(units, key=lambda each: min(_axes(each), 2))
    if not _axes(unit):
        raise ImageError("the FITS file holds no image")
    return unit


def _chosen_image(units: list[_Unit], hdu: int | str) -> _Unit:
    """By number, by name, or by name and version, as in SCI,2."""
    wanted = str(hdu).upper().replace(", ", ",")
    images = {number: unit for number, unit in enumerate(units) if _axes(unit)}
    for number, unit in images.items():
        name = unit.hdu.name.upper()
        if wanted == str(number) or (
            not wanted.isdigit() and wanted in (name, f"{name},{unit.hdu.ver}")
        ):
            return unit
    choices = [f"{number} ({unit.hdu.name or 'unnamed'})" for number, unit in images.items()]
    raise ImageError(
        f"the FITS file has no image in HDU {hdu}, but in: {listed(choices) or 'none'}"
    )


def _header(file: IO[bytes], unit: _Unit) -> FitsHeader:
    file.seek(unit.start)
    return FitsHeader.of(file.read(unit.data_start - unit.start))


def _named(number: int, unit: _Unit) -> str:
    kind = "an image, which --hdu picks" if unit.hdu.is_image else "a table"
    return f"HDU {number} ({unit.hdu.name or 'unnamed'}, {kind})"


def _layout(
    shape: tuple[int, ...], stored: np.dtype, header: FitsHeader
) -> tuple[Layout, bytes | None]:
    """With the entry `scaling`, where the samples need one."""
    if b"".join(header.cards).isascii():  # Of a key that is repeated, astropy then takes the last.
        header = FitsHeader(header.cards[::-1])
    scale, zero = header.number("BSCALE"), header.number("BZERO")
    if (header.card("BSCALE") and not scale) or (header.card("BZERO") and zero is None):
        raise ValueError("its BSCALE or BZERO is not a usable number")
    scale, zero = scale or 1.0, zero or 0.0
    blank = (header.integer("BLANK") or header.number("BLANK")) if stored.kind != "f" else None
    if blank is not None and not np.iinfo(stored).min <= blank <= np.iinfo(stored).max:
        blank = None
    dtype = stored
    for name, (stored_name, shift) in SHIFTED_TYPES.items():
        if (stored, scale, zero) == (np.dtype(stored_name), 1, shift):
            dtype, zero, blank = np.dtype(name), 0, None if blank is None else int(blank) + shift
    nodata = None if blank is None else int(blank)
    axes = "YX"[-len(shape) :].rjust(len(shape), "Q")
    layout = Layout(tuple(map(int, shape)), axes, dtype, nodata=nodata, unit=abs(scale))
    return layout, None if (scale, zero) == (1, 0) else arrays.SCALING.pack(scale, zero)


def _check_sum(file: IO[bytes], unit: _Unit, header: FitsHeader) -> None:
    """Writing makes new checksums, which must not vouch for damaged data unremarked."""
    stated = re.match(rb"\s*'?\s*(\d+)", header.text("DATASUM"))
    if not stated:
        return
    checksum = Checksum()
    file.seek(unit.data_start)
    for start in range(unit.data_start, unit.end, arrays.BATCH_BYTES // 8):
        checksum.add(file.read(min(arrays.BATCH_BYTES // 8, unit.end - start)))
    if checksum.value != int(stated[1]):
        note("the FITS data does not match its DATASUM: it was changed or damaged earlier")
