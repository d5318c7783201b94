"""Makes a `Picture` of what a caller passes: an array or a Pillow image."""

import sys

import numpy as np

from ..errors import ImageError
from ..samples.geometry import Pixels
from .conversions import with_channels
from .guards import check_size, choose_frame, failing_as, floating_point_error
from .picture import Picture


def as_picture(image: object, *, frame: int | None = None, max_pixels: int) -> Picture:
    """Takes an array, a Pillow image or a `Picture`, and leaves it as it was."""
    pillow = sys.modules.get("PIL.Image")  # Whoever holds a Pillow image has imported it.
    if pillow and isinstance(image, pillow.Image):
        from .pillow_images import from_pillow_image

        with failing_as("the Pillow image cannot be read"):
            return from_pillow_image(image, frame, max_pixels)
    if isinstance(image, Picture):
        return Picture.of(_from_array(image.pixels, max_pixels), image.metadata)
    choose_frame(frame, 1, "an array")
    return Picture.of(_from_array(image, max_pixels))


def _from_array(image: object, max_pixels: int) -> Pixels:
    if not any(hasattr(image, name) for name in ("__array__", "__array_interface__")):
        raise ImageError(f"expected a NumPy array or a Pillow image, not {type(image).__name__}")
    array = np.asarray(image)
    if array.dtype.kind in "fc":
        raise floating_point_error(f"dtype {array.dtype}")
    if array.dtype.kind not in "ub" or array.itemsize > 2:
        raise ImageError(f"dtype {array.dtype} is not supported; use uint8, uint16 or bool")
    if array.ndim not in (2, 3) or not 1 <= with_channels(array).shape[2] <= 4:
        raise ImageError(
            f"shape {array.shape} is not supported; "
            "use (height, width) or (height, width, 1 to 4 channels)"
        )
    check_size(array.shape[1], array.shape[0], max_pixels)
    if array.dtype.kind == "b":
        array = array * np.uint8(255)
    dtype = np.uint8 if array.itemsize == 1 else np.uint16
    return np.require(with_channels(array), dtype, ["C_CONTIGUOUS", "ALIGNED"])
