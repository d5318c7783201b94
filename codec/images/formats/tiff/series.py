"""The array that a TIFF's pages make up, as tifffile finds it in the file's descriptions."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

from ....errors import ImageError
from ...losses import Ledger
from .ome import Ome

_DESCRIBED = ("shaped", "ome", "imagej", "stk", "lsm", "fluoview", "sis", "nih")


class Series(NamedTuple):
    offsets: list[int]
    """Of the directories, in the array's order. One may stand for all the pages."""
    pages: int
    shape: tuple[int, ...]
    axes: str
    kind: str = ""
    """tifffile's name for the description that it came from."""

    @classmethod
    def undescribed(cls, offsets: list[int], page: Any) -> "Series":
        if len(offsets) == 1:
            return cls(offsets, 1, page.shape, page.axes)
        return cls(offsets, len(offsets), (len(offsets), *page.shape), "I" + page.axes)


def series_of(tiff: Any, offsets: list[int], page: Any, ledger: Ledger) -> Series:
    """`offsets` are those of all the full pictures, which are alike; `page` is the first."""
    plain = Series.undescribed(offsets, page)
    if tiff.is_ome and not _is_one_ome_image(tiff, len(offsets)):
        tiff.is_ome = False
    if not any(getattr(tiff, f"is_{kind}") for kind in _DESCRIBED):
        return plain
    try:
        first, *others = tiff.series
        shape, axes = tuple(map(int, first.shape)), str(first.axes)
        pages, rest = divmod(math.prod(shape), page.size)
        order = [each.offset for each in first] if first.kind == "ome" else offsets
    except MemoryError:
        raise
    except Exception:  # The pages are there, whatever their description says.
        return plain
    if len(offsets) > 1 and any(each.is_truncated for each in (first, *others)):
        raise ImageError("the TIFF holds several stacks without directories; save each on its own")
    if rest or min(shape, default=0) < 1 or first.kind == "generic":
        return plain
    if pages == len(offsets) and sorted(order) == sorted(offsets):
        return Series(order, pages, shape, axes, first.kind)
    if len(offsets) == 1 and page.is_final:
        return Series(offsets, pages, shape, axes, first.kind)
    if pages > 1 or any(each.size > page.size for each in others):
        ledger.enter("the division of its pages into series")
    return plain


def _is_one_ome_image(tiff: Any, pages: int) -> bool:
    with suppress(ValueError):
        return Ome(tiff.ome_metadata.encode()).is_one_whole_image(pages)
    return False
