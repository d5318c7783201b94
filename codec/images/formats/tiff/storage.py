"""How a picture's layout is laid out in pages, and whether its descriptions fit them."""

import math
from typing import NamedTuple

from ....errors import ImageError
from ....samples.layout import Layout
from ...tiff_directory import Directory
from . import tags

_MAX_SAMPLES = 65535


class Storage(NamedTuple):
    shape: tuple[int, ...]
    axes: str
    """The layout's, but with S before Y where a pixel's samples are stored apart."""
    bands: int
    """Planes of one page."""
    height: int
    width: int
    interleaved: int

    @classmethod
    def of(cls, layout: Layout, form: Directory) -> "Storage":
        shape, axes = layout.shape, layout.axes
        apart = form.number(tags.PLANAR) == tags.SEPARATE_PLANES
        if apart and axes.endswith("YXS"):
            shape, axes = (*shape[:-3], shape[-1], *shape[-3:-1]), axes[:-3] + "SYX"
        across = max(axes.index("Y"), axes.index("X"))
        if math.prod(shape[across + 2 :]) > 1:  # tifffile never merges axes into one of a page.
            across = len(shape) - 2
        interleaved = math.prod(shape[across + 1 :])
        if interleaved > _MAX_SAMPLES:
            raise ImageError(
                f"TIFF holds at most {_MAX_SAMPLES} samples a pixel; write NPY instead"
            )
        has_bands = across > 1 and interleaved == 1 and (apart or axes[across - 2] == "S")
        bands = shape[across - 2] if has_bands and shape[across - 2] <= _MAX_SAMPLES else 1
        return cls(shape, axes, bands, shape[across - 1], shape[across], interleaved)

    @property
    def samples(self) -> int:
        return self.bands * self.interleaved

    @property
    def pages(self) -> int:
        return math.prod(self.shape) // (self.samples * self.height * self.width)

    @property
    def is_self_evident(self) -> bool:
        """Whether tifffile finds this shape and these axes without a description."""
        sizes = (self.pages, self.bands, self.height, self.width, self.interleaved)
        found = [(n, axis) for n, axis in zip(sizes, "ISYXS", strict=True) if n > 1 or axis in "YX"]
        return found == list(zip(self.shape, self.axes, strict=True))
