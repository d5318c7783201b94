"""Writes a `Picture` as one FITS image, under the header that it came with."""

from typing import IO

import numpy as np

from ...losses import listed, lose, note
from ...picture import Picture
from .. import arrays
from . import wcs
from .header import BLOCK, FitsHeader, from_entry
from .samples import SHIFTED_TYPES, STORED_TYPES, Checksum, shifted

_STRUCTURE = r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|PCOUNT|GCOUNT|GROUPS"
_BITPIX = {np.dtype(name): bitpix for bitpix, name in STORED_TYPES.items()}


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    if picture.layout.dtype not in _BITPIX:  # BZERO can shift the type or scale it, but not both.
        picture = arrays.physical(picture)
    layout = picture.layout
    primary, header = from_entry(picture.metadata.extras.get("fits", b""))
    _note_changes(picture)
    if header.cards and header.shape != layout.shape and (gone := header.remove(wcs.IN_PIXELS)):
        lose(f"left out, since it would not be true of this picture: {listed(gone)}")
    name, shift = SHIFTED_TYPES.get(layout.dtype.str[1:], (layout.dtype.str[1:], 0))
    stored = np.dtype("f4" if name == "f2" else name)
    scaling = arrays.scaling_of(picture.metadata)
    # Else the header is right as it is; and pdec 1.1 overlooked a scaling in lower case.
    if scaling or shift or header.number("BITPIX") != _BITPIX[stored]:
        _set_scaling(header, scaling or (1, shift))
    if layout.nodata is not None and stored.kind != "f":
        header.set("BLANK", int(layout.nodata) - shift)
    _set_structure(header, _BITPIX[stored], layout.shape, is_extension=primary is not None)
    if primary is not None:
        bitpix = int(primary.number("BITPIX") or 8)
        _set_structure(primary, bitpix if bitpix in STORED_TYPES else 8, (), is_extension=False)
        primary.set("EXTEND", "T")
    if (primary or header).card("NEXTEND"):
        (primary or header).set("NEXTEND", int(primary is not None))
    if primary is not None:
        file.write(_signed(primary, Checksum()))

    start, checksum = file.tell(), Checksum()
    size = file.write(_signed(header, checksum))
    for run in arrays.stored_runs(picture):
        data = (shifted(run, stored) if shift else run).astype(stored.newbyteorder(">")).tobytes()
        checksum.add(data)
        size += file.write(data)
    size += file.write(bytes(-size % BLOCK))
    file.seek(start)
    file.write(_signed(header, checksum))
    file.seek(start + size)


def _note_changes(picture: Picture) -> None:
    layout = picture.layout
    arrays.note_bare_array(picture, "FITS", holds_nodata=layout.dtype.kind != "f")
    if layout.dtype == np.float16:
        note("FITS has no float16: the samples are written as float32, with the same values")
    if layout.colours == 3 or layout.alpha:
        note("FITS has no colour or alpha: a pixel's samples are the axis NAXIS1")


def _set_scaling(header: FitsHeader, scaling: tuple[float, float]) -> None:
    for key, value in zip(("BSCALE", "BZERO"), scaling, strict=True):
        if header.card(key) or scaling != (1, 0):
            header.set(key, value)


def _set_structure(
    header: FitsHeader, bitpix: int, shape: tuple[int, ...], is_extension: bool
) -> None:
    values: dict[str, int | str] = {"XTENSION": "'IMAGE   '"} if is_extension else {"SIMPLE": "T"}
    values |= {"BITPIX": bitpix, "NAXIS": len(shape)}
    values |= {f"NAXIS{axis}": int(length) for axis, length in enumerate(shape[::-1], 1)}
    values |= {"PCOUNT": 0, "GCOUNT": 1} if is_extension else {}
    cards = [_required_card(header, key, value) for key, value in values.items()]
    header.remove(_STRUCTURE)
    header.cards[:0] = cards


def _required_card(header: FitsHeader, key: str, value: int | str) -> bytes:
    """The old one only if it is in the fixed form that the standard demands of these."""
    fixed, old = FitsHeader().card_for(key, value), header.card(key)
    is_fixed = old[:30] == fixed[:30] and old[30:].lstrip()[:1] in b"/" and old.isascii()
    return old if is_fixed else fixed


def _signed(header: FitsHeader, data: Checksum) -> bytes:
    """With new checksums, if it had any."""
    if header.card("DATASUM") or header.card("CHECKSUM"):
        header.set("DATASUM", f"'{data.value:<8}'")
    if header.card("CHECKSUM"):
        header.remove("CHECKSUM")
        header.set("CHECKSUM", f"'{'0' * 16}'")
        whole = Checksum(data.value)
        whole.add(header.to_blocks())
        header.set("CHECKSUM", f"'{whole.complement_as_text()}'")
    return header.to_blocks()
