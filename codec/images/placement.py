"""Keeps what says where the pixels lie true, when one frame is picked or the picture is reduced.

The formats' modules are imported only for a picture that has their entries.
"""

from dataclasses import replace

from .metadata import Metadata, as_density
from .picture import Picture

_OF_TIFF = frozenset({"tiff", "tiff_form", "geo", "ome", "imagej", "mask"})


def one_frame(picture: Picture, index: int) -> Picture:
    """With its own band's and channel's descriptions, and its own place in a cube."""
    frame, layout, metadata = picture.only_frame(index), picture.layout, picture.metadata
    if layout.frames > 1 and _OF_TIFF & metadata.extras.keys():
        from .formats.tiff import adapting

        metadata = adapting.for_frame(metadata, layout, index)
    if "fits" in metadata.extras:
        from .formats.fits import wcs

        metadata = wcs.for_frame(metadata, layout, index)
    return replace(frame, metadata=metadata)


def reduced(metadata: Metadata, scale: int) -> Metadata:
    """For pixels `scale` times as large: the picture keeps its size on paper, map and sky."""
    if scale == 1:
        return metadata
    metadata = replace(metadata, dpi=as_density(metadata.dpi, 1 / scale))
    if _OF_TIFF & metadata.extras.keys():
        from .formats.tiff import adapting

        # Here the ratio may be a resolution, whose unit a description names.
        metadata = replace(metadata, aspect=as_density(metadata.aspect, 1 / scale))
        metadata = adapting.reduced(metadata, scale)
    if "fits" in metadata.extras:
        from .formats.fits import wcs

        metadata = wcs.reduced(metadata, scale)
    return metadata


def renamed(metadata: Metadata, file_name: str) -> Metadata:
    """For a TIFF file of this name."""
    if "ome" not in metadata.extras:
        return metadata
    from .formats.tiff import adapting

    return adapting.renamed(metadata, file_name)
