"""What an array's axes and samples stand for, and how it divides into frames."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..errors import ImageError
from .geometry import Pixels

PLAIN_TYPES = (np.dtype("u1"), np.dtype("u2"))
TYPES = (*PLAIN_TYPES, *map(np.dtype, ("u4", "i1", "i2", "i4", "f2", "f4", "f8")))
MAX_AXES = 32


@dataclass(frozen=True)
class Layout:
    """A **frame** is the axes Y and X, with S if that comes last. The other axes count frames.

    A pixel's samples are its `colours`, then its alpha if it has one, then any further bands.
    """

    shape: tuple[int, ...]
    axes: str
    """A capital for each axis, as tifffile names them."""
    dtype: np.dtype
    colours: int = 1
    """3 for red, green and blue."""
    alpha: bool = False
    """Straight, not premultiplied. Only the plain types have it."""
    nodata: float | None = None
    """Marks a sample that holds no measurement. NaN and infinities always do."""
    unit: float = field(default=1.0, compare=False)
    """What one stored count is in the units that the user's options are in."""
    markers: tuple[float, ...] = field(default=(), compare=False)
    """Further values that mark gaps. A bound keeps them, and turns no other sample into one."""

    @classmethod
    def of(cls, shape: tuple[int, ...], dtype: np.dtype, axes: str | None = None) -> Self:
        """Up to four samples a pixel mean what they do in a PNG, but data has no alpha."""
        if axes is None:
            has_samples = len(shape) > 2 and shape[-1] in ((1, 2, 3, 4), (3, 4))[len(shape) > 3]
            axes = ("YXS" if has_samples else "YX").rjust(len(shape), "Q")
        dtype = dtype.newbyteorder("=")
        samples = shape[-1] if shape and axes.endswith("S") else 1
        alpha = samples in (2, 4) and dtype in PLAIN_TYPES
        return cls(shape, axes, dtype, 3 if samples in (3, 4) else 1, alpha)

    def __post_init__(self) -> None:
        if self.dtype not in TYPES:
            raise ImageError(
                f"samples of type {self.dtype} are not supported; "
                "use integers of 8 to 32 bits, or floats of 16 to 64"
            )
        if not 2 <= len(self.shape) <= MAX_AXES:
            raise ImageError(
                f"shape {self.shape} is not supported; an image has 2 to {MAX_AXES} axes"
            )
        axes = self.axes
        capitals = axes.isascii() and axes.isalpha() and axes.isupper()
        if not (capitals and axes.count("Y") == axes.count("X") == 1):
            raise ImageError(f"the axes {axes!r} must be capitals, with one Y and one X")
        if len(axes) != len(self.shape):
            raise ImageError(f"the axes {axes!r} do not fit the shape {self.shape}")

    @property
    def frame_axes(self) -> tuple[int, ...]:
        """Their places, in order: of Y and X the earlier one counts the rows."""
        last = len(self.axes) - 1
        return tuple(
            place
            for place, axis in enumerate(self.axes)
            if axis in "YX" or (place, axis) == (last, "S")
        )

    @property
    def stack_axes(self) -> tuple[int, ...]:
        return tuple(place for place in range(len(self.axes)) if place not in self.frame_axes)

    @property
    def frame_shape(self) -> tuple[int, int, int]:
        height, width, *samples = (self.shape[place] for place in self.frame_axes)
        return height, width, samples[0] if samples else 1

    @property
    def stack_shape(self) -> tuple[int, ...]:
        return tuple(self.shape[place] for place in self.stack_axes)

    @property
    def frames(self) -> int:
        return math.prod(self.stack_shape)

    @property
    def pixels(self) -> int:
        return self.frames * math.prod(self.frame_shape[:2])

    @property
    def bands(self) -> int:
        """A pixel's samples beyond its colours and alpha."""
        return self.frame_shape[2] - self.colours - self.alpha

    @property
    def planes(self) -> int:
        """What the limit on pixels counts: the frames, and each further band of each."""
        return self.frames * (1 + self.bands)

    @property
    def is_ordinary(self) -> bool:
        """One frame of a kind that a PNG can hold."""
        return self.dtype in PLAIN_TYPES and self.planes == 1

    @property
    def is_plain(self) -> bool:
        """Whether a file's header says all there is to say about it."""
        height, width, samples = self.frame_shape
        shape = (height, width, samples) if samples > 1 else (height, width)
        return self.is_ordinary and self == Layout.of(shape, self.dtype)

    def reduced(self, scale: int) -> Self:
        sides = self.frame_axes[:2]
        shape = (-(-n // scale) if place in sides else n for place, n in enumerate(self.shape))
        return replace(self, shape=tuple(shape))

    def of_one_frame(self) -> Self:
        return replace(
            self,
            shape=tuple(self.shape[place] for place in self.frame_axes),
            axes="".join(self.axes[place] for place in self.frame_axes),
        )

    def frame_of(self, array: NDArray[Any], index: int) -> Pixels:
        """A view of one frame of an array of this layout, as (height, width, samples)."""
        frames = array.transpose(*self.stack_axes, *self.frame_axes)
        place = np.unravel_index(index, self.stack_shape) if self.stack_axes else ()
        return np.atleast_3d(frames[place])
