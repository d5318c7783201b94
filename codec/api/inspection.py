"""What a file holds, short of its pixels."""

import math
from collections import Counter
from typing import Any

from ..blocks.records import ARRAY, BOUNDS_CHUNK, FLAT, PLAIN_PARTS
from ..container.layout import VERSION
from ..container.limits import DEFAULT_MAX_PIXELS
from ..machine.workers import Workers
from ..models.interface import Masks
from ..option_checks import check_frame, check_resources
from ..samples.layout import Layout
from .contents import METADATA_CHUNK, Contents, as_bytes, read_contents


def info(
    data: bytes | bytearray | memoryview, *, max_pixels: int = DEFAULT_MAX_PIXELS
) -> dict[str, Any]:
    """Describes a .pdec file in a dictionary that `json` can write. Later versions may add keys.

    version, width, height, channels (alpha and bands included), bits, bytes, bits_per_pixel
    dtype, shape, axes, frames, nodata: of the array that `decode` gives
    bands: how many of the channels lie beyond grey or RGB and alpha
    model: "cascade", "edges", "layers", "merged", "single mask", "bounded cascade" or "exact";
        of the first frame
    parameters: the model's own, and the error bounds
    points: how many the masks hold
    parts: the bytes of each part, which add up to `bytes`
    metadata: the unpacked bytes of each entry
    """
    check_resources(max_pixels, None)
    data = as_bytes(data)
    return describe(read_contents(data, max_pixels), len(data))


def describe(contents: Contents, size: int) -> dict[str, Any]:
    layout, entries = contents.layout, contents.metadata_entries()
    fields = layout_fields(layout)
    first: dict[str, Any] = {}
    points, parts = 0, Counter[str]()
    with Workers() as workers:
        for slab in range(contents.partition.slab_count):
            for reader in contents.readers(slab):
                parameters = reader.describe(workers)
                points += parameters.pop("points", 0)
                parts.update(parameters.pop("parts"))
                first = first or {"model": reader.model.name, "parameters": parameters}
    if stated := contents.stated_bounds():
        first["parameters"] |= {"max_error": None, **stated}
    for name, span in contents.file.spans.items():
        if name not in (*PLAIN_PARTS, ARRAY, FLAT, BOUNDS_CHUNK):
            parts["metadata" if name == METADATA_CHUNK else f"chunk {name}"] = len(span)
    return {
        "version": VERSION,
        **fields,
        "bytes": size,
        "bits_per_pixel": 8 * size / layout.pixels,
        **first,
        "points": points,
        "parts": {"container": size - parts.total(), **parts},
        "metadata": {name: len(value) for name, value in entries.items()},
    }


def layout_fields(layout: Layout) -> dict[str, Any]:
    height, width, channels = (1, layout.pixels, 1) if layout.is_flat else layout.frame_shape
    nodata = layout.nodata
    return {
        "width": width,
        "height": height,
        "channels": channels,
        "bits": 8 * layout.dtype.itemsize,
        "bands": layout.bands,
        "dtype": layout.dtype.name,
        "shape": list(layout.shape),
        "axes": layout.axes,
        "frames": 1 if layout.is_flat else layout.frames,
        "nodata": nodata if nodata is None or math.isfinite(nodata) else str(nodata),
    }


def masks(contents: Contents, frame: int = 0) -> Masks | None:
    """Where the model stores a frame's first plane, unless that is at every pixel."""
    check_frame(frame, contents.layout.frames)
    with Workers() as workers:
        return next(contents.readers(frame // contents.partition.slab_frames)).masks(workers)
