"""The limits that are checked before memory or time is spent, on reading and on writing."""

import math

from ..errors import LimitError


class DefaultLimit(int):
    """A limit that the user gives counts all pixels. This one counts those held at one time."""

    total_pixels = 1 << 36
    array_bytes = 1 << 33


DEFAULT_MAX_PIXELS = DefaultLimit(1 << 28)
MAX_SIDE = 1 << 20
MAX_METADATA_BYTES = 32 << 20
MAX_CHUNK_BYTES = (1 << 35) - 1


def check_size(
    width: int, height: int, max_pixels: int, planes: int = 1, frames: int = 1, at_once: int = 1
) -> None:
    """Of so many frames of so many planes, which are worked on `at_once` frames at a time."""
    if max(width, height) > MAX_SIDE:
        raise LimitError(
            f"the image is {width}x{height}; a side can be at most {MAX_SIDE:,} pixels long"
        )
    limits = [(planes * frames, max_pixels)]
    if isinstance(max_pixels, DefaultLimit):
        limits = [(planes * at_once, max_pixels), (planes * frames, max_pixels.total_pixels)]
    for count, limit in limits:
        if width * height * count > limit:
            stack = f" in each of {count:,} planes" if count > 1 else ""
            raise LimitError(
                f"the image is {width}x{height}{stack}, over the limit of {limit:,} pixels; "
                "--max-pixels raises it"
            )


def check_array_size(shape: tuple[int, ...], sample_bytes: int, max_pixels: int) -> None:
    """For a stack that is to be in memory as a whole."""
    size = math.prod(shape) * sample_bytes
    if isinstance(max_pixels, DefaultLimit) and size > max_pixels.array_bytes:
        raise LimitError(
            f"the array takes {size:,} bytes, over the limit of {max_pixels.array_bytes:,} for one "
            "in memory; take it by frames, or set max_pixels"
        )


def check_metadata_size(size: int) -> None:
    if size > MAX_METADATA_BYTES:
        raise LimitError(
            f"the metadata takes {size:,} bytes, over the limit of {MAX_METADATA_BYTES:,}"
        )


def check_chunk_size(size: int) -> None:
    if size > MAX_CHUNK_BYTES:
        raise LimitError("a .pdec file holds less than 32 GiB; split the data, or use Zarr")
