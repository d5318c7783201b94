"""What a file holds, short of its pixels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .checks import check_resources
from .container.layout import VERSION
from .container.limits import DEFAULT_MAX_PIXELS
from .contents import ALPHA_CHUNK, EXACT, METADATA_CHUNK, read_contents
from .errors import PdecError
from .machine import Workers

PART_NAMES = {ALPHA_CHUNK: "alpha", METADATA_CHUNK: "metadata"}


def info(
    data: bytes | bytearray | memoryview, *, max_pixels: int = DEFAULT_MAX_PIXELS
) -> dict[str, Any]:
    """Describes a .pdec file in a dictionary that `json` can write. Later versions may add keys.

    version, width, height, channels (alpha included), bits, bytes, bits_per_pixel
    model: "cascade", "single mask" or "exact"
    parameters: the model's own
    points: how many the masks hold
    parts: the bytes of each part, which add up to `bytes`
    metadata: the unpacked bytes of each entry
    """
    check_resources(max_pixels, None)
    contents = read_contents(data, max_pixels)
    header, size = contents.file.header, memoryview(data).nbytes
    entries = contents.metadata_entries()
    with Workers() as workers:
        parameters = contents.model.decoder.describe(contents.payload, contents.geometry, workers)
    points, parts = parameters.pop("points", 0), parameters.pop("parts")
    for name, chunk in contents.file.chunks.items():
        if name != contents.model.chunk:
            parts[PART_NAMES.get(name, f"chunk {name}")] = len(chunk)
    return {
        "version": VERSION,
        **header._asdict(),
        "bytes": size,
        "bits_per_pixel": 8 * size / (header.width * header.height),
        "model": contents.model.name,
        "parameters": parameters,
        "points": points,
        "parts": {"container": size - sum(map(len, contents.file.chunks.values())), **parts},
        "metadata": {name: len(value) for name, value in entries.items()},
    }


def masks(data: bytes, max_pixels: int = DEFAULT_MAX_PIXELS) -> list[NDArray[np.bool_]]:
    """The stored points of each scale as (height, width, channels), the finest scale first."""
    check_resources(max_pixels, None)
    contents = read_contents(data, max_pixels)
    if contents.model is EXACT:
        raise PdecError("the file has no mask: its model (exact) stores every pixel")
    with Workers() as workers:
        return contents.model.decoder.masks(contents.payload, contents.geometry, workers)
