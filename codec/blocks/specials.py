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
from ..models.interface import Holes, Job, Raster, Stored
from ..models.table import EXACT
from ..models.targets import MaxError
from ..samples.geometry import Geometry
from ..samples.types import Samples
from .packing import QUICK, THOROUGH, pack, unpack
from .records import reading, require

MOST_COMMON = 8
LEAST_REPEATS = 8

_LAYOUT = Struct(
    "count" / Byte,
    "common" / Bytes(this.count * this._.size),
    "listed" / Prefixed(NUMBER, GreedyBytes),
    "chunk" / Bytes(4),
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
        patterns = self.values.view(f"u{self.values.itemsize}")  # which tell NaNs apart
        common = common_values(patterns)
        own_classes = np.full(len(patterns), len(common) + 1, np.uint8)
        for number, pattern in enumerate(common, 1):
            own_classes[patterns == pattern] = number
        listed = patterns[own_classes > len(common)]
        classes = np.zeros(self.flags.shape, np.uint8)
        classes[self.flags] = own_classes
        coded = EXACT.encode(Raster(classes, planes=planes), Job(MaxError(0), effort), workers)
        fields = {
            "count": len(common),
            "common": common.astype(common.dtype.newbyteorder("<")).tobytes(),
            "listed": pack(listed, QUICK if effort == 1 else THOROUGH) if listed.size else b"",
            "chunk": coded.chunk.encode("ascii"),
            "classes": coded.payload,
        }
        return _LAYOUT.build(fields, size=patterns.itemsize)

    @classmethod
    def parse(
        cls,
        part: bytes,
        shape: tuple[int, int, int],
        dtype: np.dtype,
        planes: int,
        workers: Workers,
    ) -> "SpecialValues":
        with reading("its special values"):
            fields = _LAYOUT.parse(part, size=dtype.itemsize)
            chunk = fields.chunk.decode("ascii")
            require(chunk in EXACT.chunks)
        stored = Stored(chunk, fields.classes, Geometry(*shape, 8), planes=planes)
        classes, _ = EXACT.decode(stored, workers)
        flags = classes > 0
        places = classes[flags] - 1
        listed = places >= fields.count
        common = np.frombuffer(fields.common + bytes(dtype.itemsize), dtype.newbyteorder("<"))
        values = common.astype(dtype).take(places, mode="clip")
        if count := int(np.count_nonzero(listed)):
            values[listed] = unpack(fields.listed, dtype, count)
        return cls(flags, values)


def common_values(values: Samples) -> Samples:
    """Those that are worth a class of their own."""
    selection = values[:: len(values) // 4096 + 1]
    distinct, counts = np.unique(selection, return_counts=True)
    order = np.argsort(-counts, kind="stable")[:MOST_COMMON]
    least = max(LEAST_REPEATS, len(selection) // 64) if len(distinct) > MOST_COMMON else 1
    return distinct[order[counts[order] >= least]]
