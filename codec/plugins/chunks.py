"""What the Zarr codecs and the HDF5 filter share: a chunk of any shape as a .pdec file, and back.

There is no `quality` here: Zarr decodes and encodes a chunk anew whenever it writes a part of it,
and only the exact modes leave the other samples as they were.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..api.settings import Percentage, Settings
from ..container.limits import MAX_SIDE, DefaultLimit, check_array_size
from ..errors import OptionError
from ..images.picture import Picture
from ..native.file_kernel import OpenFile
from ..samples.layout import Layout
from ..samples.types import TYPES

BIG_ENDIAN = "swap"
"""An empty chunk. HDF5 and Zarr 2 take what is decoded as bytes, so their order counts."""
MOST_SAMPLES_A_PIXEL = 4
SHORTEST_FOLD = 256
"""A chunk with an overlong side that has no such factor is coded as an array of one axis."""
_SPELLINGS = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}
"""Of the floats that JSON lacks, as in Zarr's own fill values."""


@dataclass(frozen=True)
class Configuration:
    max_error: float | None = None
    effort: int | None = None
    nodata: float | None = None
    relative_error: float | None = None
    noise_error: float | None = None
    gain: float | None = None
    offset: float | None = None
    read_noise: float | None = None
    write_once: bool | None = None

    @classmethod
    def of(cls, **options: Any) -> "Configuration":
        known = [field.name for field in fields(cls)]
        if unknown := options.keys() - set(known):
            raise OptionError(f"the codec takes {', '.join(known)}, but not {min(unknown)}")
        if options.get("nodata") in _SPELLINGS.values():
            options["nodata"] = float(options["nodata"])
        settings = Settings.of(**options)
        if isinstance(settings.max_error, Percentage):
            raise OptionError("a chunk does not know its array's range; give max_error as a number")
        if settings.noise_error and not settings.names_a_sensor:
            raise OptionError("chunks must share a grid; give gain, offset and read_noise as well")
        # As plain numbers, which JSON can hold.
        return cls(**{name: np.asarray(getattr(settings, name)).item() for name in options})

    @property
    def is_lossy(self) -> bool:
        return bool(self.max_error) or self.depends_on_size

    @property
    def depends_on_size(self) -> bool:
        """Whether what a sample may move by depends on its value."""
        return bool(self.relative_error or self.noise_error)

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def to_json(self) -> dict[str, Any]:
        return {name: _SPELLINGS.get(str(value), value) for name, value in self.given().items()}


def stored_type(dtype: np.dtype) -> np.dtype:
    return np.dtype("u1") if dtype.kind == "b" else dtype.newbyteorder("=")


def is_big_endian(dtype: np.dtype) -> bool:
    return dtype != dtype.newbyteorder("<")


def encode_chunk(
    chunk: NDArray[Any], configuration: Configuration, markers: Iterable[float]
) -> bytes:
    """`markers` are kept like no-data. On one thread, since Zarr works on several chunks."""
    from ..api.encoding import encode_picture

    if chunk.dtype.kind == "b":
        chunk, configuration = chunk.view("u1"), Configuration(effort=configuration.effort)
    kept = tuple(markers) if configuration.is_lossy else ()
    layout, settings = _plan(
        chunk.shape, chunk.dtype, configuration, kept, repr((configuration.nodata, kept))
    )
    picture = Picture.of_array(chunk.reshape(layout.shape), layout)
    order = {BIG_ENDIAN: b""} if is_big_endian(chunk.dtype) else {}
    return encode_picture(replace(picture, measured=True), settings).to_bytes(**order)


@lru_cache
def _plan(
    shape: tuple[int, ...],
    dtype: np.dtype,
    configuration: Configuration,
    markers: tuple[float, ...],
    spelling: str,
) -> tuple[Layout, Settings]:
    """What the chunks of an array share. `spelling` tells the two zeros apart, which are equal."""
    layout = _layout_for(shape, dtype).with_nodata(configuration.nodata)
    for marker in markers:
        with suppress(OptionError):  # The type has no such value.
            held = replace(layout, nodata=None).with_nodata(marker).nodata
            if layout.nodata is None:
                layout = replace(layout, nodata=held)
            elif held is not None and held != layout.nodata:
                layout = replace(layout, markers=(*layout.markers, held))
    return layout, Settings.of(**configuration.given(), threads=1)


def open_chunk(data: Any, max_samples: int) -> OpenFile:
    file = OpenFile(bytes(data), TYPES, 0 if isinstance(max_samples, DefaultLimit) else max_samples)
    check_array_size(file.shape, file.dtype.itemsize, max_samples)
    return file


def stack_shape(shape: tuple[int, ...]) -> tuple[int, int, int, int]:
    """A chunk's frames, height, width and samples a pixel. The last axes are the image."""
    sides = [side for side in shape if side > 1]
    samples = sides.pop() if len(sides) > 2 and sides[-1] <= MOST_SAMPLES_A_PIXEL else 1
    *others, height, width = 1, 1, *sides
    return math.prod(others), height, width, samples


def _layout_for(shape: tuple[int, ...], dtype: np.dtype) -> Layout:
    """Never a plain picture, so that samples are rounded to a grid."""
    frames, height, width, samples = stack_shape(shape)
    rows, width = _folded(width)
    more, height = _folded(rows * height)
    if (rows > 1 and width < SHORTEST_FOLD) or (more > 1 and height < SHORTEST_FOLD):
        return Layout.of((math.prod(shape),), dtype)
    shape = frames * more, height, width, samples
    return Layout(shape, "QYXS", dtype.newbyteorder("="), colours=3 if samples == 3 else 1)


def _folded(length: int) -> tuple[int, int]:
    """As two factors, of which the second is as long a side as pdec takes."""
    counts = range(-(-length // MAX_SIDE), length // SHORTEST_FOLD + 2)
    count = next((each for each in counts if not length % each), length)
    return count, length // count
