"""Whatever an input holds is kept, or named in a note, or refused. Notes are `PdecWarning`s."""

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self

from ..errors import ImageError, PdecWarning

_NAMED_AT_MOST = 12
_strict = ContextVar("strict", default=False)
_silent = ContextVar("silent", default=False)
_stripping = ContextVar("stripping", default=False)


class RefusedLoss(ImageError):
    """The input is sound, but something of it would be lost."""


def note(message: str, *, strippable: bool = False) -> None:
    """A remark, which `--strict` lets pass. `strippable`: it is about what `--strip` drops."""
    if not (_silent.get() or (strippable and _stripping.get())):
        warnings.warn(message, PdecWarning, stacklevel=2)


def lose(message: str, *, strippable: bool = False) -> None:
    """Says what cannot be had back from the output."""
    if _silent.get() or (strippable and _stripping.get()):
        return
    if _strict.get():
        raise RefusedLoss(f"--strict allows no loss, and without it: {message}")
    warnings.warn(message, PdecWarning, stacklevel=2)


def doubt(message: str) -> None:
    """A loss that cannot be ruled out: too rare for a note, but `--strict` takes no chance."""
    if _strict.get():
        raise RefusedLoss(f"--strict allows no loss, and {message}")


@contextmanager
def refusing_losses(strict: bool, *, strip: bool = False) -> Iterator[None]:
    """If `strict`, a loss raises `ImageError`. With `strip`, what that drops is no loss.

    It holds for this thread, and for those that are given a copy of its context.
    """
    strict_token, strip_token = _strict.set(strict), _stripping.set(strip)
    try:
        yield
    finally:
        _strict.reset(strict_token)
        _stripping.reset(strip_token)


@contextmanager
def without_notes() -> Iterator[None]:
    """For a look at a file that is not the input."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def listed(labels: list[str]) -> str:
    """Short and printable, whatever a file calls its parts and however many it has."""
    shown = ["".join(c if c.isprintable() else "?" for c in x) for x in labels[:_NAMED_AT_MOST]]
    rest = len(labels) - len(shown)
    return ", ".join(shown) + (f" and {rest} more" if rest else "")


class Ledger:
    """A reader enters each part of a file that it neither keeps nor knows for mere structure.
    When the `with` block ends, they are named as one loss.

        with Ledger("PNG") as ledger:
            for chunk in chunks:
                if chunk.name in KEPT:
                    keep(chunk)
                else:
                    ledger.enter(f"the chunk {chunk.name}")
    """

    def __init__(self, format: str) -> None:
        self._format = format
        self._counts: Counter[str] = Counter()

    def enter(self, label: str, *, strippable: bool = False) -> None:
        """Parts that share a label are counted."""
        if not (strippable and _stripping.get()):
            self._counts[label] += 1

    def enter_bytes(self, rest: bytes | memoryview, place: str = "after its end") -> None:
        """Bytes that belong to no part. Padding holds nothing."""
        if bytes(rest).strip(b"\0") and bytes(rest).strip(b"\xff") and bytes(rest).strip():
            self.enter(f"{len(rest):,} byte{'s' * (len(rest) > 1)} {place}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        left = [
            label if count == 1 else f"{label} ({count} times)"
            for label, count in self._counts.items()
        ]
        if left and error is None:
            lose(f"left out of the {self._format}: {listed(left)}")
