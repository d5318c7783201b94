"""Makes a `Picture` of what a caller passes, with what the options say about it."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import ImageError, OptionError
from ..samples.layout import Layout
from ..samples.types import PLAIN_TYPES, finite_limits
from .guards import check_limits, failing_as
from .losses import note
from .picture import Picture
from .placement import one_frame


def as_picture(
    image: object,
    *,
    frame: int | None = None,
    axes: str | None = None,
    hdu: int | str | None = None,
    max_pixels: int,
) -> Picture:
    """Takes an array, a Pillow image, an `HDUList` or a `Picture`, and leaves it as it was."""
    fits = sys.modules.get("astropy.io.fits")
    if fits and isinstance(image, fits.HDUList):
        from .formats.fits.reader import from_hdu_list

        with failing_as("the HDUList cannot be read"):
            image = from_hdu_list(image, hdu, max_pixels)
    elif hdu is not None:
        raise OptionError("hdu applies only to an HDUList of astropy")
    pillow = sys.modules.get("PIL.Image")  # Whoever holds a Pillow image has imported it.
    if pillow and isinstance(image, pillow.Image):
        from .pillow_images import from_pillow_image

        with failing_as("the Pillow image cannot be read"):
            image, frame = from_pillow_image(image, frame, max_pixels), None
    picture = (
        _with_axes(image, axes, max_pixels)
        if isinstance(image, Picture)
        else _from_array(image, axes)
    )
    check_limits(picture.layout, frame, max_pixels)
    return picture if frame is None else one_frame(picture, frame)


def _with_axes(picture: Picture, axes: str | None, max_pixels: int) -> Picture:
    old = picture.layout
    if axes in (None, old.axes):
        return picture
    layout = replace(Layout.of(old.shape, old.dtype, axes), nodata=old.nodata, unit=old.unit)
    if layout.frame_axes == old.frame_axes:
        return replace(picture, layout=layout)
    return replace(
        Picture.of_array(picture.to_array(max_pixels), layout, picture.metadata),
        measured=picture.measured,
    )


def _from_array(image: Any, axes: str | None) -> Picture:
    if not any(hasattr(image, name) for name in ("__array__", "__array_interface__")):
        raise ImageError(f"expected a NumPy array or a Pillow image, not {type(image).__name__}")
    array = np.asarray(image)
    if array.dtype.kind == "b":
        array = array * np.uint8(255)
    if axes is None and array.shape[2:] == (1,) and array.dtype.newbyteorder("=") in PLAIN_TYPES:
        array = array[..., 0]
    layout = Layout.of(array.shape, array.dtype, axes)
    masked = sys.modules.get("numpy.ma")
    if masked and masked.is_masked(image):
        array, nodata = _without_mask(array, image.mask.reshape(array.shape), image.fill_value)
        layout = replace(layout, nodata=nodata)
    return Picture.of_array(array, layout)


def _is_within(number: Any, least: Any, greatest: Any) -> bool:
    """As Python's numbers, which compare exactly."""
    low, value, high = (np.asarray(each).item() for each in (least, number, greatest))
    return bool(low <= value <= high)


def _without_mask(array: NDArray[Any], mask: NDArray[np.bool_], fill: Any) -> tuple[Any, float]:
    least, greatest = finite_limits(array.dtype)
    nodata = array.dtype.type(fill if _is_within(fill, least, greatest) else greatest).item()
    if (array[~mask] == nodata).any():
        raise ImageError(f"the masked array holds {nodata} unmasked; give it another fill_value")
    note(f"the array's masked samples are stored as no-data, with the value {nodata:g}")
    return np.where(mask, array.dtype.type(nodata), array), nodata
