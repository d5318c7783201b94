"""Keeps a header's world coordinates true of one plane of a cube, or of a reduced picture."""

import math
import re

import numpy as np

from ....samples.layout import Layout
from ...losses import listed, lose
from ...metadata import Metadata
from .header import FitsHeader, from_entry, to_entry

_PIXEL_SIZES = r"[XY]PIXSZ|[XY]BINNING|PIXSCAL[E12]|PIXSIZE[12]|SECPIX[12]?"
_SIP_TERMS = r"([AB]P?)_(\d+)_(\d+)"
_UNADAPTABLE = (
    r"AMD(RE)?[XY]\d+|PPO\d|CNPIX\d|[XY]PIXEL(S|SZ)|PLT(RA[HMS]|DEC(SN|[DMS]))"  # plate solutions
    r"|C[PQ](DIS|ERR)\d.?|D[PQ]\d.?|D2IM.*|[AB]_DMAX|WAT\d_\d+"  # tables of distortion
    r"|LTV\d|LTM\d_\d|(DATA|BIAS|TRIM|CCD|DET|AMP)SEC"  # IRAF's sections
)
_MATRIX = r"(CD|PC)(\d+_\d+|\d{6})"  # CD1_2, or as the first drafts had it, CD001002
_LINEAR = rf"(WCS(AXES|NAME)|C(RPIX|RVAL|DELT|ROTA|TYPE|UNIT)\d+|{_MATRIX}|P[VS]\d+_\d+).?"
IN_PIXELS = f"{_LINEAR}|{_PIXEL_SIZES}|{_SIP_TERMS}|[AB]P?_ORDER|{_UNADAPTABLE}"
"""The keys that depend on which pixel is which."""

_MOST_COMPARISONS = 2 * 10**7
"""Each key is looked for among all the cards."""


def for_frame(metadata: Metadata, layout: Layout, index: int) -> Metadata:
    """The further axes stay in the coordinate system, each fixed at the frame's place."""
    primary, header = from_entry(metadata.extras["fits"])
    is_cube = layout.stack_axes and sorted(layout.axes[-2:]) == ["X", "Y"]
    if not (is_cube and header.shape[:-2] == layout.stack_shape and _is_adaptable(header)):
        return metadata
    axes = len(layout.shape)
    for system in _systems(header):
        for axis, place in enumerate(np.unravel_index(index, layout.stack_shape)[::-1], 3):
            key = f"CRPIX{axis}{system}"
            header.set(key, (header.number(key) or 0.0) - int(place))
        if not header.card(f"WCSAXES{system}"):  # It has to precede the system's other keys.
            header.cards.insert(0, header.card_for(f"WCSAXES{system}", axes))
    header.set("NAXIS", 2)
    header.remove(r"NAXIS([3-9]|\d\d+)")
    return metadata.with_extras({"fits": to_entry(primary, header)})


def reduced(metadata: Metadata, scale: int) -> Metadata:
    primary, header = from_entry(metadata.extras["fits"])
    if not _is_adaptable(header):
        return metadata
    for system in _systems(header):
        _reduce_system(header, system, scale)
    for key in header.keys(_PIXEL_SIZES):
        _multiply(header, key, scale)
    for key in header.keys(_SIP_TERMS):
        _multiply(header, key, float(scale) ** min(sum(map(int, key.split("_")[1:])) - 1, 99))
    for key in ("NAXIS1", "NAXIS2"):
        header.set(key, math.ceil((header.number(key) or 0) / scale))
    if gone := header.remove(_UNADAPTABLE):
        lose(f"left out, since it would not be true of a reduced picture: {listed(gone)}")
    return metadata.with_extras({"fits": to_entry(primary, header)})


def _is_adaptable(header: FitsHeader) -> bool:
    """If not, its shape stays the old one, and so the writer drops its coordinates."""
    return len(header.cards) * (len(header.keys(IN_PIXELS)) + 200) <= _MOST_COMPARISONS


def _systems(header: FitsHeader) -> list[str]:
    """The letters of its coordinate systems. The main one has none."""
    keys = header.keys(rf"(C(RPIX|RVAL|DELT|TYPE)\d+|{_MATRIX})[A-Z]?")
    return sorted({key[-1] if key[-1].isalpha() else "" for key in keys})


def _reduce_system(header: FitsHeader, system: str, scale: int) -> None:
    matrix = {key: _row_and_column(key) for key in header.keys(_MATRIX + system)}
    uses_cd = {key[:2] for key in matrix} == {"CD"}  # Where there are both, PC and CDELT count.
    for axis in (1, 2):
        # Pixels count from 1 at the first one's centre, so the picture's edge is at 0.5.
        reference = header.number(f"CRPIX{axis}{system}") or 0.0
        header.set(f"CRPIX{axis}{system}", (reference - 0.5) / scale + 0.5)
        if not uses_cd and not header.card(f"CDELT{axis}{system}"):
            header.set(f"CDELT{axis}{system}", 1.0)
        _multiply(header, f"CDELT{axis}{system}", scale)
        if uses_cd and not any(axis in at and header.number(key) for key, at in matrix.items()):
            header.set(f"CD{axis}_{axis}{system}", 1.0)  # what is assumed of an axis left out
            matrix[f"CD{axis}_{axis}{system}"] = axis, axis
    for key, (row, column) in matrix.items():
        world, pixel = row <= 2, column <= 2
        # PC's rows are multiplied by CDELT, which has grown already.
        _multiply(header, key, float(scale) ** (pixel - (world and key.startswith("PC"))))


def _row_and_column(key: str) -> tuple[int, int]:
    row, column = re.findall(r"\d+" if "_" in key else r"\d{3}", key)
    return int(row), int(column)


def _multiply(header: FitsHeader, key: str, factor: float) -> None:
    if (value := header.number(key)) is not None:
        product = value * factor
        header.set(key, int(product) if key.endswith("BINNING") and value < 1e9 else product)
