"""From a block's parts to its samples."""

from typing import Any

import numpy as np

from ..errors import FormatError
from ..machine.workers import Workers
from ..models.interface import Masks, Model, Stored
from ..models.table import BY_CHUNK, EXACT
from ..samples.geometry import Geometry, Pixels
from ..samples.layout import Layout
from ..samples.types import PLAIN_TYPES, Samples
from ..samples.values_kernel import shrink
from .level_maps import LevelMap, OnLine, parse_levels, to_samples
from .partition import Extent
from .records import ALPHA, GREY, LEVELS, SPECIALS, Parts
from .specials import SpecialValues

PART_NAMES = {ALPHA: "alpha", LEVELS: "levels", SPECIALS: "exceptions"}


def model_chunk(names: Any, has_alpha: bool, cut_off: bool = False) -> str:
    """Checks that a block's parts, of these names, fit together."""
    chunks = [name for name in names if name in BY_CHUNK]
    if not chunks and cut_off:
        raise FormatError("the file is cut off before its picture begins")
    if len(chunks) != 1:
        raise FormatError(f"damaged file: it holds {len(chunks)} pictures")
    if ALPHA in names and not has_alpha:
        raise FormatError("damaged file: it holds an alpha channel that its header does not name")
    if has_alpha and ALPHA not in names and not cut_off:
        raise FormatError("damaged file: its alpha channel is missing")
    return chunks[0]


def restored(
    levels: Pixels, meaning: LevelMap | None, exceptions: SpecialValues | None, layout: Layout
) -> Samples:
    samples = levels
    if meaning or layout.nodata is not None:
        samples = to_samples(levels, meaning or OnLine(0, 1), layout.format)
    if exceptions:
        samples = samples.copy() if samples is levels else samples
        samples[exceptions.flags] = exceptions.values
    return samples


class BlockReader:
    """In a file that is `cut_off`, alpha may be missing, and the model's part `unfinished`."""

    def __init__(
        self,
        parts: Parts,
        block: Extent,
        layout: Layout,
        workers: Workers,
        cut_off: bool = False,
        unfinished: bool = False,
    ) -> None:
        self.parts, self.block, self.layout, self.workers = parts, block, layout, workers
        chunk = model_chunk(parts, block.alpha, cut_off)
        self.model: Model = BY_CHUNK[chunk]
        height, width, _ = layout.frame_shape
        planes = len(block.planes)
        shape = planes * height, width, 1 if GREY in parts else block.channels

        self.meaning: LevelMap | None = None
        bits = 8 * layout.dtype.itemsize
        if LEVELS in parts:
            self.meaning, bits = parse_levels(parts[LEVELS])
        elif layout.dtype not in PLAIN_TYPES:
            raise FormatError("damaged file: it does not say what its levels stand for")
        if bits > 16 and chunk not in EXACT.chunks:
            raise FormatError("damaged file: its levels are too wide for its model")
        self.exceptions = None
        if SPECIALS in parts:
            self.exceptions = SpecialValues.parse(
                parts[SPECIALS], shape, layout.dtype, planes, workers
            )
        holes = self.exceptions.holes if self.exceptions else None
        self.stored = Stored(chunk, parts[chunk], Geometry(*shape, bits), holes, planes, unfinished)

    def planes(self, scale: int) -> list[Samples]:
        """Each reduced by `scale`, with alpha behind the channels."""
        # Only levels that lie evenly can be averaged before they are turned into samples.
        even = isinstance(self.meaning, OnLine | None) and not self.exceptions
        early_scale = scale if even and self.stored.planes == 1 else 1
        levels, left = self.model.decode(self.stored, self.workers, early_scale)
        samples = restored(levels, self.meaning, self.exceptions, self.layout)
        del levels
        # Last, since the colour's decoder is what needs the most memory.
        alphas = np.split(self._alpha(), self.stored.planes) if self.block.alpha else []
        planes = []
        for index, plane in enumerate(np.split(samples, self.stored.planes)):
            alpha = alphas[index] if alphas else None
            plane = self._shrunk(plane, left * scale // early_scale, alpha)
            if GREY in self.parts:
                plane = plane.repeat(self.block.channels, axis=2)
            planes.append(
                plane if alpha is None else np.concatenate([plane, shrink(alpha, scale)], 2)
            )
        return planes

    def describe(self) -> dict[str, Any]:
        facts = self.model.describe(self.stored, self.workers)
        for name, part in self.parts.items():
            if part and name != self.stored.chunk:
                facts["parts"][PART_NAMES.get(name, f"chunk {name}")] = len(part)
        if bound := getattr(self.meaning, "bound", 0):
            facts["max_error"] = bound
        return facts

    def masks(self) -> Masks | None:
        return self.model.masks(self.stored, self.workers)

    def _alpha(self) -> Pixels:
        geometry = self.stored.geometry._replace(channels=1, bits=8 * self.layout.dtype.itemsize)
        if ALPHA not in self.parts:
            return np.full(geometry.shape, geometry.max_sample, geometry.dtype)
        return EXACT.decode(Stored(EXACT.chunks[0], self.parts[ALPHA], geometry), self.workers)[0]

    def _shrunk(self, plane: Samples, scale: int, alpha: Pixels | None) -> Samples:
        if scale == 1:
            return plane
        return shrink(plane, scale, self.layout.nodata, alpha)
