"""From a block's parts to its samples, which libpdec decodes."""

from typing import Any

from ..machine.workers import Workers
from ..models.interface import Masks, Stored
from ..models.table import BY_CHUNK
from ..native.models_kernel import BlockParts
from ..samples.geometry import Geometry
from ..samples.layout import Layout
from ..samples.types import Samples
from .partition import Extent
from .records import ALPHA, LEVELS, LIMITS, SIGNS, SPECIALS, Parts

PART_NAMES = {
    ALPHA: "alpha",
    LEVELS: "levels",
    SPECIALS: "exceptions",
    SIGNS: "signs",
    LIMITS: "limits",
}


class BlockReader:
    """In a file that is `cut_off`, alpha may be missing, and the model's part `unfinished`."""

    def __init__(
        self,
        parts: Parts,
        extent: Extent,
        layout: Layout,
        cut_off: bool = False,
        unfinished: bool = False,
    ) -> None:
        self.parts, self.extent = parts, extent
        shape = len(extent.planes), *layout.frame_shape[:2], extent.channels
        self._native = BlockParts(parts, layout.format, shape, extent.alpha, cut_off, unfinished)
        self.model = BY_CHUNK[self._native.chunk]

    def planes(self, scale: int, workers: Workers, room: Samples | None = None) -> Samples:
        """Each reduced by `scale`, with alpha behind the channels."""
        return self._native.decode(scale.bit_length() - 1, workers, room)

    def describe(self, workers: Workers) -> dict[str, Any]:
        stored, bound = self._opened(workers)
        facts = self.model.describe(stored, workers)
        for name, part in self.parts.items():
            if part and name != stored.chunk:
                facts["parts"][PART_NAMES.get(name, f"chunk {name}")] = len(part)
        if LIMITS in self.parts:
            facts["write_once"] = True
        return facts | {"max_error": bound} if bound else facts

    def masks(self, workers: Workers) -> Masks | None:
        return self.model.masks(self._opened(workers)[0], workers)

    def _opened(self, workers: Workers) -> tuple[Stored, float]:
        """What its model is told, and the bound of its grid."""
        geometry, holes, bound = self._native.open(workers)
        chunk, planes = self._native.chunk, len(self.extent.planes)
        return Stored(chunk, self.parts[chunk], Geometry(*geometry), holes, planes), bound
