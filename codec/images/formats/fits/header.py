"""A header as its cards of 80 bytes, so that those that pdec does not change stay as they were."""

import math
import re
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import takewhile

from ....errors import FormatError

CARD, BLOCK = 80, 2880
END = b"END".ljust(CARD)


@dataclass
class FitsHeader:
    cards: list[bytes] = field(default_factory=list)

    @classmethod
    def of(cls, text: bytes) -> "FitsHeader":
        cards = [text[start : start + CARD] for start in range(0, len(text), CARD)]
        return cls(list(takewhile(lambda card: card[:8].rstrip() != b"END", cards)))

    def keys(self, pattern: str) -> list[str]:
        found = (key for key in map(_key, self.cards) if re.fullmatch(pattern, key))
        return list(dict.fromkeys(found))

    def card(self, key: str) -> bytes:
        return next((card for card in self.cards if _key(card) == key and b"=" in card[:9]), b"")

    def text(self, key: str) -> bytes:
        """Of a value that is no string."""
        return self.card(key).partition(b"=")[2].partition(b"/")[0].strip()

    def integer(self, key: str) -> int | None:
        """Exactly, even beyond what a float holds."""
        return int(text) if re.fullmatch(rb"[+-]?\d+", text := self.text(key)) else None

    def number(self, key: str) -> float | None:
        try:
            value = float(self.text(key).upper().replace(b"D", b"E"))
        except ValueError:
            return None
        return value if math.isfinite(value) else None

    @property
    def shape(self) -> tuple[int, ...]:
        """In NumPy's order."""
        axes = range(min(int(self.number("NAXIS") or 0), 999), 0, -1)
        return tuple(int(self.number(f"NAXIS{axis}") or 0) for axis in axes)

    def card_for(self, key: str, value: float | str) -> bytes:
        """With its old comment. A string is a value as FITS writes it, quotes and all."""
        old = self.card(key)
        if value in (self.number(key), self.integer(key)):
            return old
        if isinstance(value, str):
            text = value.ljust(20) if value.startswith("'") else value.rjust(20)
        else:
            text = repr(value).upper().rjust(20)
        start = f"{key:8}= {text}".encode()
        if old.partition(b"/")[0].split() == start.split():
            return old
        _, slash, comment = old.partition(b"/")
        return (start + b" " + slash + comment)[:CARD].ljust(CARD)

    def set(self, key: str, value: float | str) -> None:
        old, new = self.card(key), self.card_for(key, value)
        if old:
            self.cards[self.cards.index(old)] = new
        else:
            self.cards.append(new)

    def remove(self, pattern: str) -> list[str]:
        """Returns the keys that went."""
        gone = dict.fromkeys(self.keys(pattern))
        self.cards = [card for card in self.cards if _key(card) not in gone]
        return list(gone)

    def to_blocks(self) -> bytes:
        text = b"".join(self.cards) + END
        return text + b" " * (-len(text) % BLOCK)


def to_entry(primary: FitsHeader | None, image: FitsHeader) -> bytes:
    """The entry `fits`. An image in an extension comes after the primary header and its END."""
    return b"".join([*primary.cards, END, *image.cards] if primary else image.cards)


def from_entry(entry: bytes) -> tuple[FitsHeader | None, FitsHeader]:
    if len(entry) % CARD:
        raise FormatError("damaged file: its fits entry is not made of whole cards")
    first = FitsHeader.of(entry)
    rest = entry[CARD * len(first.cards) :]
    return (first, FitsHeader.of(rest[CARD:])) if rest else (None, first)


@lru_cache(maxsize=1 << 12)
def _key(card: bytes) -> str:
    """As astropy finds it: in either case, and however early its = comes."""
    return card[:8].partition(b"=")[0].decode("latin-1").strip().upper()
