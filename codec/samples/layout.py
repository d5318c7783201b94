"""What an array's axes and samples stand for, and how it divides into frames."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..errors import ImageError, OptionError
from .geometry import Pixels
from .types import PLAIN_TYPES, TYPES, SampleFormat, Samples, finite_limits
from .validity import Flags, missing, resembles

MAX_AXES = 32
RUN_SAMPLES = 1 << 20
"""The most in a frame of a 1-D array."""


@dataclass(frozen=True)
class Layout:
    """A **frame** is the axes Y and X, with S if that comes last. The other axes count frames.

    A pixel's samples are its `colours`, then its alpha if it has one, then any further bands.
    A 1-D array is cut into frames of one row, and the last is padded with the last sample.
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
    """Further values that mark gaps. They are kept, and no other sample turns into one."""

    @classmethod
    def of(cls, shape: tuple[int, ...], dtype: np.dtype, axes: str | None = None) -> Self:
        """Up to four samples a pixel mean what they do in a PNG, but data has no alpha."""
        if axes is None:
            has_samples = len(shape) > 2 and shape[-1] in ((1, 2, 3, 4), (3, 4))[len(shape) > 3]
            axes = ("YXS" if has_samples else "YX"[-len(shape) :]).rjust(len(shape), "Q")
        dtype = dtype.newbyteorder("=")
        samples = shape[-1] if shape and axes.endswith("S") else 1
        alpha = samples in (2, 4) and dtype in PLAIN_TYPES
        return cls(shape, axes, dtype, 3 if samples in (3, 4) else 1, alpha)

    def __post_init__(self) -> None:
        if self.dtype not in TYPES:
            raise ImageError(
                f"samples of type {self.dtype} are not supported; "
                "use integers of 8 to 64 bits, or floats of 16 to 64"
            )
        if not 1 <= len(self.shape) <= MAX_AXES:
            raise ImageError(
                f"shape {self.shape} is not supported; an array has 1 to {MAX_AXES} axes"
            )
        axes = self.axes
        capitals = axes.isascii() and axes.isalpha() and axes.isupper()
        if not (capitals and axes.count("Y") == axes.count("X") == 1) and axes != "X":
            raise ImageError(f"the axes {axes!r} must be capitals, with one Y and one X")
        if len(axes) != len(self.shape):
            raise ImageError(f"the axes {axes!r} do not fit the shape {self.shape}")

    @cached_property
    def format(self) -> SampleFormat:
        return SampleFormat(self.dtype, self.nodata)

    def gaps(self, samples: Samples) -> Flags:
        return missing(samples, self.nodata, *self.markers)

    def mistakable(self, samples: Samples, points: Samples) -> NDArray[np.bool_]:
        """Those that resemble a gap, before or after they are rounded to their points."""
        flags = np.zeros(samples.shape, bool)
        for marker in self.markers if self.nodata is None else (self.nodata, *self.markers):
            flags |= resembles(samples, marker) | resembles(points, marker)
        return flags

    @property
    def is_flat(self) -> bool:
        return len(self.shape) == 1

    def folded(self) -> Self:
        """The stack of frames that a 1-D array is cut into. Any other stays as it is."""
        if not self.is_flat:
            return self
        return replace(self, shape=(self.frames, *self.frame_shape[:2]), axes="QYX")

    @cached_property
    def frame_axes(self) -> tuple[int, ...]:
        """Their places, in order: of Y and X the earlier one counts the rows."""
        last = len(self.axes) - 1
        return tuple(
            place
            for place, axis in enumerate(self.axes)
            if axis in "YX" or (place, axis) == (last, "S")
        )

    @cached_property
    def stack_axes(self) -> tuple[int, ...]:
        return tuple(place for place in range(len(self.axes)) if place not in self.frame_axes)

    @cached_property
    def frame_shape(self) -> tuple[int, int, int]:
        if self.is_flat:
            return 1, -(-self.shape[0] // self.frames), 1
        height, width, *samples = (self.shape[place] for place in self.frame_axes)
        return height, width, samples[0] if samples else 1

    @cached_property
    def stack_shape(self) -> tuple[int, ...]:
        if self.is_flat:
            return (max(-(-self.shape[0] // RUN_SAMPLES), 1),)
        return tuple(self.shape[place] for place in self.stack_axes)

    @cached_property
    def frames(self) -> int:
        return math.prod(self.stack_shape)

    @property
    def pixels(self) -> int:
        return math.prod(self.shape) // self.frame_shape[2]

    @cached_property
    def bands(self) -> int:
        """A pixel's samples beyond its colours and alpha."""
        return self.frame_shape[2] - self.colours - self.alpha

    @cached_property
    def planes(self) -> int:
        """What the limit on pixels counts: the frames, and each further band of each."""
        return self.frames * (1 + self.bands)

    @property
    def is_ordinary(self) -> bool:
        """One frame of a kind that a PNG can hold."""
        return self.dtype in PLAIN_TYPES and self.planes == 1 and not self.is_flat

    @cached_property
    def is_plain(self) -> bool:
        """Whether a file's header says all there is to say about it."""
        height, width, samples = self.frame_shape
        shape = (height, width, samples) if samples > 1 else (height, width)
        return self.is_ordinary and not self.markers and self == Layout.of(shape, self.dtype)

    def with_nodata(self, nodata: float | None) -> Self:
        """As a user gives it. Raises `OptionError` if it cannot be this layout's."""
        if nodata is None:
            return self
        held = _as_held(nodata, self.dtype)
        if not math.isfinite(held):  # those need no declaring
            return self
        if self.nodata is not None and math.isfinite(self.nodata) and self.nodata != held:
            raise OptionError(f"nodata must be {self.nodata}, which the image itself declares")
        return replace(self, nodata=held)

    def reduced(self, scale: int) -> Self:
        if self.is_flat and scale > 1:
            raise OptionError("scale does not apply to an array of one axis")
        sides = self.frame_axes[:2]
        shape = (-(-n // scale) if place in sides else n for place, n in enumerate(self.shape))
        return replace(self, shape=tuple(shape))

    def of_one_frame(self) -> Self:
        if self.is_flat:
            raise OptionError("frame does not apply to an array of one axis")
        return replace(
            self,
            shape=tuple(self.shape[place] for place in self.frame_axes),
            axes="".join(self.axes[place] for place in self.frame_axes),
        )

    def frame_of(self, array: NDArray[Any], index: int) -> Pixels:
        """A view of one frame of an array of this layout, as (height, width, samples).

        The last frame of a 1-D array lacks its padding.
        """
        if self.is_flat:
            width = self.frame_shape[1]
            return array[None, index * width : (index + 1) * width, None]
        frames = array.transpose(*self.stack_axes, *self.frame_axes)
        place = np.unravel_index(index, self.stack_shape) if self.stack_axes else ()
        return np.atleast_3d(frames[place])

    def as_stack(self, array: NDArray[Any]) -> NDArray[Any] | None:
        """A view of it as (frames, height, width, samples), if its frames lie one after another."""
        if self.is_flat or self.frame_axes[0] < len(self.stack_axes):
            return None
        is_view = array.flags.c_contiguous or self.frames == 1
        return array.reshape(self.frames, *self.frame_shape) if is_view else None

    def padded(self, frame: Pixels) -> Pixels:
        lacking = self.frame_shape[1] - frame.shape[1]
        return np.pad(frame, ((0, 0), (0, lacking), (0, 0)), "edge") if lacking else frame

    def unpadded(self, frame: Pixels, index: int) -> Pixels:
        return frame[:, : self.shape[0] - index * frame.shape[1]] if self.is_flat else frame


def _as_held(nodata: float, dtype: np.dtype) -> float:
    least, greatest = finite_limits(dtype)
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            if math.isfinite(held := float(dtype.type(nodata))) == math.isfinite(nodata):
                return held
    elif math.isfinite(nodata) and nodata == int(nodata) and least <= int(nodata) <= greatest:
        return int(nodata)
    raise OptionError(f"nodata must be a value of {dtype}, not {nodata:g}")
