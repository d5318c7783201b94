"""How FITS stores samples, and its checksums."""

import numpy as np

STORED_TYPES = {8: "u1", 16: "i2", 32: "i4", 64: "i8", -32: "f4", -64: "f8"}
"""By BITPIX."""

SHIFTED_TYPES = {
    "i1": ("u1", -128),
    "u2": ("i2", 1 << 15),
    "u4": ("i4", 1 << 31),
    "u8": ("i8", 1 << 63),
}
"""The types that FITS lacks, with the stored type and the BZERO that stand for each."""

_ALL_ONES = (1 << 32) - 1
_PUNCTUATION = frozenset(b":;<=>?@[\\]^_`")


def shifted(samples: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Between such a type and its stored one, either way: only the top bit differs."""
    unsigned = samples.astype(f"u{dtype.itemsize}")
    return (unsigned ^ (1 << 8 * dtype.itemsize - 1)).view(dtype)


class Checksum:
    """The ones' complement sum of 32-bit words, fed in pieces of any length."""

    def __init__(self, total: int = 0) -> None:
        self._total, self._count = total, 0

    def add(self, data: bytes) -> None:
        lead = self._count % 4
        padded = bytes(lead) + data + bytes(-(lead + len(data)) % 4)
        self._total += int(np.frombuffer(padded, ">u4").sum(dtype=np.uint64))
        self._count += len(data)

    @property
    def value(self) -> int:
        return (self._total - 1) % _ALL_ONES + 1 if self._total else 0

    def complement_as_text(self) -> str:
        """The 16 letters and digits that, in place of 16 zeros, bring the sum to all ones."""
        columns = []
        for byte in (_ALL_ONES - self.value).to_bytes(4):
            parts = [ord("0") + byte // 4] * 4
            parts[0] += byte % 4
            for first in (0, 2):
                while _PUNCTUATION.intersection(parts[first : first + 2]):
                    parts[first] += 1
                    parts[first + 1] -= 1
            columns.append(parts)
        text = "".join(chr(code) for row in zip(*columns, strict=True) for code in row)
        return text[-1] + text[:-1]  # The value starts in the last byte of a word.
