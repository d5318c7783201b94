"""A stretch of an open file, which stands in for bytes that may be too many to hold."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Self

from ..errors import FormatError

PIECE_BYTES = 1 << 20


@dataclass(frozen=True)
class Span:
    file: IO[bytes]
    start: int
    length: int

    @classmethod
    def of(cls, source: "bytes | IO[bytes] | Span") -> Self:
        """All of it."""
        if isinstance(source, Span):
            return cls(source.file, source.start, source.length)
        file = io.BytesIO(source) if isinstance(source, bytes) else source
        return cls(file, 0, file.seek(0, io.SEEK_END))

    def __len__(self) -> int:
        return self.length

    def part(self, start: int, length: int) -> "Span":
        """Like a slice, it ends where this one does at the latest."""
        start = min(start, self.length)
        return Span(self.file, self.start + start, min(length, self.length - start))

    def read(self) -> bytes:
        self.file.seek(self.start)
        data = self.file.read(self.length)
        if len(data) < self.length:
            raise FormatError("the file was cut short while it was being read")
        return data

    def pieces(self) -> Iterator[bytes]:
        for start in range(0, self.length, PIECE_BYTES):
            yield self.part(start, PIECE_BYTES).read()
