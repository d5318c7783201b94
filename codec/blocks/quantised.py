"""A block between its samples and its model."""

from typing import NamedTuple

import numpy as np

from ..machine.workers import Workers
from ..models.interface import Raster
from ..samples.geometry import Pixels
from ..samples.types import SampleFormat, Samples
from ..samples.validity import Flags
from .level_maps import IDENTITY, LevelMap, Limits, OnLine, build_levels, to_samples
from .records import LEVELS, LIMITS, SIGNS, SPECIALS
from .specials import SpecialValues, build_side_image


class Quantised(NamedTuple):
    levels: Raster
    level_map: LevelMap | None = None
    """None where the levels are the samples."""
    specials: SpecialValues | None = None
    signs: Flags = None
    """The samples that are the negatives of what their levels stand for."""
    limits: Limits | None = None

    @classmethod
    def of(
        cls, levels: Pixels, planes: int, level_map: LevelMap, special: Flags, samples: Samples
    ) -> "Quantised":
        """The `samples` that are `special` are kept as they are."""
        if special is None or not special.any():
            return cls(Raster(levels, planes=planes), level_map)
        specials = SpecialValues(special, samples[special])
        return cls(Raster(levels, None, specials.holes, planes), level_map, specials)

    @property
    def level_size(self) -> float:
        """Of levels on a line, in the samples' units."""
        return self.level_map.step if isinstance(self.level_map, OnLine) else 1

    def parts(self, effort: int, workers: Workers) -> dict[str, bytes]:
        parts = {}
        if self.level_map:
            parts[LEVELS] = build_levels(self.level_map, self.levels.pixels)
        if self.specials:
            parts[SPECIALS] = self.specials.build(self.levels.planes, effort, workers)
        if self.signs is not None:
            signs = self.levels._replace(pixels=self.signs.view(np.uint8))
            parts[SIGNS] = build_side_image(signs, effort, workers)
        if self.limits:
            parts[LIMITS] = self.limits.build()
        return parts

    def restored(self, levels: Pixels, format: SampleFormat) -> Samples:
        """What a decoder makes of these levels in the place of its own."""
        if not (self.level_map or self.specials or self.limits or format.nodata is not None):
            return levels
        if self.signs is None:
            samples = to_samples(levels, self.level_map or IDENTITY, format)
        else:  # and no sample then comes near no-data
            samples = to_samples(levels, self.level_map or IDENTITY, SampleFormat(format.dtype))
            np.negative(samples, out=samples, where=self.signs)
        if self.limits:
            samples.clip(self.limits.least, self.limits.greatest, out=samples)
        if self.specials:
            samples[self.specials.flags] = self.specials.values
        return samples
