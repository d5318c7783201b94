"""The `EXPT` part: samples that are stored as they are, past the levels and the model.

Those are NaN, the infinities, no-data, and outliers. A map gives each sample a class: 0 for an
ordinary one, then one for each of a few common values, and a last for values that are listed.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from construct import Byte, Bytes, GreedyBytes, Prefixed, Struct, this
from numpy.typing import NDArray

from ..container.layout import NUMBER
from ..machine.workers import Workers
from ..models import choice
from ..models.interface import Holes, Job, Raster
from ..models.targets import MaxError
from ..samples.types import Samples, unsigned
from .packing import QUICK, THOROUGH, pack

MOST_COMMON = 8
LEAST_REPEATS = 8

_SIDE_IMAGE = Struct("chunk" / Bytes(4), "payload" / GreedyBytes)
_LAYOUT = Struct(
    "count" / Byte,
    "common" / Bytes(this.count * this._.size),
    "listed" / Prefixed(NUMBER, GreedyBytes),
    "classes" / GreedyBytes,
)


class SpecialValues(NamedTuple):
    flags: NDArray[np.bool_]
    """One for each sample of the block."""
    values: Samples

    @property
    def holes(self) -> Holes:
        return reduce(np.logical_and, np.moveaxis(self.flags, 2, 0))

    def build(self, planes: int, effort: int, workers: Workers) -> bytes:
        patterns = self.values.view(unsigned(self.values.dtype))  # which tell NaNs apart
        common = common_values(patterns)
        own_classes = np.full(len(patterns), len(common) + 1, np.uint8)
        for number, pattern in enumerate(common, 1):
            own_classes[patterns == pattern] = number
        listed = patterns[own_classes > len(common)]
        classes = np.zeros(self.flags.shape, np.uint8)
        classes[self.flags] = own_classes
        fields = {
            "count": len(common),
            "common": common.astype(common.dtype.newbyteorder("<")).tobytes(),
            "listed": pack(listed, QUICK if effort == 1 else THOROUGH) if listed.size else b"",
            "classes": build_side_image(Raster(classes, planes=planes), effort, workers),
        }
        return _LAYOUT.build(fields, size=patterns.itemsize)


def build_side_image(raster: Raster, effort: int, workers: Workers) -> bytes:
    """A byte for each sample of a block, without loss."""
    coded = choice.encode(raster, Job(MaxError(0), effort), workers)
    return _SIDE_IMAGE.build({"chunk": coded.chunk.encode("ascii"), "payload": coded.payload})


def common_values(values: Samples) -> Samples:
    """Those that are worth a class of their own."""
    selection = values[:: len(values) // 4096 + 1]
    distinct, counts = np.unique(selection, return_counts=True)
    order = np.argsort(-counts, kind="stable")[:MOST_COMMON]
    least = max(LEAST_REPEATS, len(selection) // 64) if len(distinct) > MOST_COMMON else 1
    return distinct[order[counts[order] >= least]]
