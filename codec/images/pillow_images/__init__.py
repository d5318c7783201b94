"""A caller's Pillow image as input."""

from .picture import from_pillow_image

__all__ = ["from_pillow_image"]
