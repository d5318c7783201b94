"""An image as pdec holds it between a file and a model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..container.limits import DEFAULT_MAX_PIXELS, check_array_size
from ..option_checks import check_frame
from ..samples.geometry import Pixels
from ..samples.layout import Layout
from .metadata import Metadata


class _ArrayFrames:
    def __init__(self, array: NDArray[Any], layout: Layout) -> None:
        self._array, self._layout, self.stack = array, layout, layout.as_stack(array)

    def __call__(self, index: int) -> Pixels:
        return self._layout.padded(self._layout.frame_of(self._array, index))


@dataclass(frozen=True, eq=False)
class Picture:
    """One upright frame, or a stack of them that is read a frame at a time."""

    layout: Layout
    read_frame: Callable[[int], Pixels]
    """Gives (height, width, samples), in any strides and byte order. May need its file open."""
    metadata: Metadata = field(default_factory=Metadata)
    measured: bool = False
    """It comes from a format for measurements, so that loss has to be asked for."""

    @classmethod
    def of(cls, pixels: Pixels, metadata: Metadata | None = None) -> Self:
        """From (height, width, channels): grey, grey and alpha, RGB, or RGB and alpha."""
        array = pixels[..., 0] if pixels.shape[2] == 1 else pixels
        return cls.of_array(array, Layout.of(array.shape, array.dtype), metadata)

    @classmethod
    def of_bands(
        cls, pixels: Pixels, colours: int, alpha: bool = False, metadata: Metadata | None = None
    ) -> Self:
        """From (height, width, samples), of which those behind colour and alpha are bands."""
        if pixels.shape[2] == 1:
            return cls.of(pixels, metadata)
        layout = Layout(pixels.shape, "YXS", pixels.dtype.newbyteorder("="), colours, alpha)
        return cls.of_array(pixels, layout, metadata)

    @classmethod
    def of_array(
        cls, array: NDArray[Any], layout: Layout, metadata: Metadata | None = None
    ) -> Self:
        return cls(layout, _ArrayFrames(array, layout), metadata or Metadata())

    def frames(self, indices: range) -> NDArray[Any]:
        """Some in a row, as (frames, height, width, samples). A view, where one will do."""
        source = self.read_frame
        if isinstance(source, _ArrayFrames) and source.stack is not None:
            frames = source.stack[indices.start : indices.stop]
            return frames.astype(self.layout.dtype, "C", copy=not frames.flags.aligned)
        if len(indices) == 1:
            return (self.pixels if self.layout.frames == 1 else self.frame(indices[0]))[None]
        frames = np.empty((len(indices), *self.layout.frame_shape), self.layout.dtype)
        for frame, index in zip(frames, indices, strict=True):
            frame[...] = source(index)
        return frames

    def frame(self, index: int) -> Pixels:
        return np.require(self.read_frame(index), self.layout.dtype, ["C_CONTIGUOUS", "ALIGNED"])

    def only_frame(self, index: int) -> Self:
        check_frame(index, self.layout.frames)
        layout = self.layout.of_one_frame()
        return replace(self, layout=layout, read_frame=lambda _: self.read_frame(index))

    def to_array(self, max_pixels: int = DEFAULT_MAX_PIXELS) -> NDArray[Any]:
        """All frames, in the layout's shape."""
        layout = self.layout
        if layout.frames == 1:
            return self.pixels.reshape(layout.shape)
        check_array_size(layout.shape, layout.dtype.itemsize, max_pixels)
        array = np.empty(layout.shape, layout.dtype)
        for index in range(layout.frames):
            layout.frame_of(array, index)[...] = layout.unpadded(self.read_frame(index), index)
        return array

    @cached_property
    def pixels(self) -> Pixels:
        """Of the first frame."""
        return self.frame(0)

    @property
    def has_alpha(self) -> bool:
        return self.layout.alpha

    @property
    def colour(self) -> Pixels:
        """A view of the grey or RGB channels."""
        return self.pixels[..., : self.layout.colours]

    @property
    def alpha(self) -> Pixels | None:
        """A view of the alpha channel, of shape (height, width, 1)."""
        first = self.layout.colours
        return self.pixels[..., first : first + 1] if self.has_alpha else None
