"""The filter's parameters, which HDF5 stores with a dataset and hands over with each chunk.

They are 16 words, since h5py and HDF5's tools make room for few more.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..errors import FormatError
from ..plugins.chunks import Configuration, is_big_endian
from ..samples.types import TYPES

FILTER_ID = 40772
"""From the range for private use. It is not registered with the HDF Group."""
VERSION = 1
_BIG_ENDIAN, _WRITE_ONCE, _BY_NOISE = 0x80, 1, 2
_WORDS = struct.Struct("<16I")
_FIELDS = struct.Struct("<4B3I4d8s8s")
_MARKER_FORMATS = ("", "<d", "<q", "<Q")
_NO_TYPE_YET = np.dtype("u1")
_PLAIN_BOUNDS = ("max_error", "relative_error")
_NOISE_BOUND = ("noise_error", "gain", "offset", "read_noise")


@dataclass(frozen=True)
class Parameters:
    configuration: Configuration
    dtype: np.dtype = _NO_TYPE_YET
    shape: tuple[int, ...] = (0, 0, 0, 0)
    """A chunk's frames, height, width and channels."""
    fill: float | None = None

    def to_words(self) -> tuple[int, ...]:
        given = self.configuration
        names = _NOISE_BOUND if given.noise_error else _PLAIN_BOUNDS
        bounds = [getattr(given, name) or 0 for name in names] + [0, 0]
        (fill_kind, fill), (nodata_kind, nodata) = _packed(self.fill), _packed(given.nodata)
        flags = _WRITE_ONCE * bool(given.write_once) | _BY_NOISE * bool(given.noise_error)
        head = (
            VERSION,
            TYPES.index(self.dtype.newbyteorder("=")) | _BIG_ENDIAN * is_big_endian(self.dtype),
            int(given.effort or 0) | self.shape[3] << 4,
            flags | fill_kind << 2 | nodata_kind << 4,
        )
        return _WORDS.unpack(_FIELDS.pack(*head, *self.shape[:3], *bounds[:4], fill, nodata))

    @classmethod
    def from_words(cls, words: Sequence[int]) -> Self:
        if len(words) != _WORDS.size // 4 or words[0] & 0xFF != VERSION:
            raise FormatError("the filter's parameters are not those of pdec.hdf5.Pdec")
        _, kind, nibbles, flags, frames, height, width, *bounds, fill, nodata = _FIELDS.unpack(
            _WORDS.pack(*words)
        )
        options = dict(
            zip(_NOISE_BOUND if flags & _BY_NOISE else _PLAIN_BOUNDS, bounds, strict=False)
        )
        options |= {"effort": nibbles & 0xF, "write_once": bool(flags & _WRITE_ONCE)}
        configuration = Configuration(
            **{name: value for name, value in options.items() if value},
            nodata=_unpacked(flags >> 4 & 3, nodata),
        )
        dtype = TYPES[kind & ~_BIG_ENDIAN].newbyteorder(">" if kind & _BIG_ENDIAN else "<")
        shape = frames, height, width, nibbles >> 4
        return cls(configuration, dtype, shape, _unpacked(flags >> 2 & 3, fill))


def _packed(marker: float | None) -> tuple[int, bytes]:
    if marker is None:
        return 0, b""
    kind = 1 if isinstance(marker, float) or abs(marker) >> 64 else 2 if marker < 0 else 3
    return kind, struct.pack(_MARKER_FORMATS[kind], marker)


def _unpacked(kind: int, data: bytes) -> float | None:
    return struct.unpack(_MARKER_FORMATS[kind], data)[0] if kind else None
