"""An image as pdec holds it between a file and a model."""

from dataclasses import dataclass, field

from ..coded import Pixels
from .metadata import Metadata


@dataclass(frozen=True, eq=False)
class Picture:
    """Upright pixels of 1 to 4 channels: grey, grey and alpha, RGB, or RGB and straight alpha."""

    pixels: Pixels
    metadata: Metadata = field(default_factory=Metadata)

    @property
    def has_alpha(self) -> bool:
        return self.pixels.shape[2] in (2, 4)

    @property
    def colour(self) -> Pixels:
        """A view of the grey or RGB channels."""
        return self.pixels[..., :-1] if self.has_alpha else self.pixels

    @property
    def alpha(self) -> Pixels | None:
        """A view of the alpha channel, of shape (height, width, 1)."""
        return self.pixels[..., -1:] if self.has_alpha else None
