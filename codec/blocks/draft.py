"""A block as the encoder holds it, between its samples and its model."""

from typing import NamedTuple

from ..machine.workers import Workers
from ..models.interface import Subject
from .exceptions import Exceptions
from .levels import Meaning, OnLine, build_levels
from .records import EXCEPTIONS, LEVELS


class Draft(NamedTuple):
    subject: Subject
    meaning: Meaning | None = None
    """None where the levels are the samples."""
    exceptions: Exceptions | None = None

    @property
    def level_size(self) -> float:
        """Of a lossy draft, in the samples' units."""
        return self.meaning.step if isinstance(self.meaning, OnLine) else 1

    def parts(self, effort: int, workers: Workers) -> dict[str, bytes]:
        parts = {}
        if self.meaning:
            parts[LEVELS] = build_levels(self.meaning, self.subject.pixels)
        if self.exceptions:
            parts[EXCEPTIONS] = self.exceptions.build(self.subject.planes, effort, workers)
        return parts
