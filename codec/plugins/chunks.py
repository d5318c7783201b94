"""What the two Zarr codecs share: a chunk of any shape as a .pdec file, and back.

There is no `quality` here: Zarr decodes and encodes a chunk anew whenever it writes a part of it,
and only the exact modes leave the other samples as they were.
"""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..api.contents import Contents, read_contents
from ..api.decoding import decode_picture
from ..api.settings import Settings
from ..container.limits import MAX_SIDE
from ..errors import OptionError
from ..images.picture import Picture
from ..samples.layout import Layout

MOST_SAMPLES_A_PIXEL = 4


@dataclass(frozen=True)
class Configuration:
    max_error: float | None = None
    effort: int | None = None
    nodata: float | None = None

    @classmethod
    def of(cls, **options: Any) -> "Configuration":
        known = [field.name for field in fields(cls)]
        if unknown := options.keys() - set(known):
            raise OptionError(f"the Zarr codec takes {', '.join(known)}, but not {min(unknown)}")
        Settings.of(**options)
        # As plain numbers, which JSON can hold.
        return cls(**{name: np.asarray(value).item() for name, value in options.items()})

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


def encode_chunk(chunk: NDArray[Any], configuration: Configuration, **chunks: bytes) -> bytes:
    """On one thread, since Zarr works on several chunks at a time."""
    from ..api.encoding import encode_picture

    layout = _layout_for(chunk.shape, chunk.dtype)
    settings = Settings.of(**configuration.given(), threads=1).lossless_by_default()
    encoded = encode_picture(Picture.of_array(chunk.reshape(layout.shape), layout), settings)
    return b"".join(encoded.pieces(**chunks))


def open_chunk(data: Any, max_samples: int) -> Contents:
    return read_contents(bytes(data), max_samples)


def decode_chunk(contents: Contents) -> NDArray[Any]:
    return decode_picture(contents, threads=1).to_array().reshape(-1)


def _layout_for(shape: tuple[int, ...], dtype: np.dtype) -> Layout:
    """Always a stack, whose samples are rounded to a grid. The last axes are the image."""
    sides = [side for side in shape if side > 1]
    samples = sides.pop() if len(sides) > 2 and sides[-1] <= MOST_SAMPLES_A_PIXEL else 1
    rows, width = _folded(sides.pop() if sides else 1)
    more, height = _folded(rows * (sides.pop() if sides else 1))
    shape = math.prod(sides) * more, height, width, samples
    return Layout(shape, "QYXS", dtype.newbyteorder("="), colours=3 if samples == 3 else 1)


def _folded(length: int) -> tuple[int, int]:
    """As two factors, of which the second is as long a side as pdec takes."""
    count = -(-length // MAX_SIDE)
    while length % count:
        count += 1
    return count, length // count
