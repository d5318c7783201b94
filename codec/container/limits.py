"""The limits that are checked before memory or time is spent, on reading and on writing."""

from ..errors import LimitError

DEFAULT_MAX_PIXELS = 1 << 28
MAX_SIDE = 1 << 20
MAX_METADATA_BYTES = 32 << 20
MAX_CHUNK_BYTES = (1 << 35) - 1


def check_size(width: int, height: int, max_pixels: int, planes: int = 1) -> None:
    if max(width, height) > MAX_SIDE:
        raise LimitError(
            f"the image is {width}x{height}; a side can be at most {MAX_SIDE:,} pixels long"
        )
    if width * height * planes > max_pixels:
        stack = f" in each of {planes:,} planes" if planes > 1 else ""
        raise LimitError(
            f"the image is {width}x{height}{stack}, over the limit of {max_pixels:,} pixels; "
            "--max-pixels raises it"
        )


def check_metadata_size(size: int) -> None:
    if size > MAX_METADATA_BYTES:
        raise LimitError(
            f"the metadata takes {size:,} bytes, over the limit of {MAX_METADATA_BYTES:,}"
        )


def check_chunk_size(size: int) -> None:
    if size > MAX_CHUNK_BYTES:
        raise LimitError("a .pdec file holds less than 32 GiB; split the data, or use Zarr")
