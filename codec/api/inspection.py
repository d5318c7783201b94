"""What a file holds, short of its pixels."""

from typing import Any

from ..container.layout import VERSION
from ..container.limits import DEFAULT_MAX_PIXELS
from ..machine.workers import Workers
from ..models.interface import Masks
from ..option_checks import check_resources
from .contents import ALPHA_CHUNK, METADATA_CHUNK, read_contents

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
        parameters = contents.model.describe(contents.stored, workers)
    points, parts = parameters.pop("points", 0), parameters.pop("parts")
    for name, chunk in contents.file.chunks.items():
        if name != contents.chunk:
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


def masks(data: bytes, max_pixels: int = DEFAULT_MAX_PIXELS) -> Masks | None:
    """What the file's model stores the picture at, unless that is every pixel."""
    check_resources(max_pixels, None)
    contents = read_contents(data, max_pixels)
    with Workers() as workers:
        return contents.model.masks(contents.stored, workers)
