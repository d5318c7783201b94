"""The paper's two halves without a file: choosing a mask, and inpainting from one."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..container.limits import DEFAULT_MAX_PIXELS
from ..errors import ImageError, OptionError
from ..images.arguments import as_picture
from ..models.paper import PaperOptions, inpainted, masks_of
from ..samples.geometry import Pixels


def select_mask(
    image: object,
    *,
    method: str | None = None,
    density: float | Sequence[float] | None = None,
    alpha: float | None = None,
    dt: float | None = None,
    steps: int | None = None,
    start: str | None = None,
    presmooth: float | None = None,
    color_masks: str | None = None,
    seed: int | None = None,
) -> NDArray[np.bool_]:
    """The pixels that `encode` would keep of a grey or RGB array or Pillow image.

    The options are those of `encode`; the default method is "l2inc". The result has the shape
    (height, width), or (height, width, 3) for separate colour masks.

    >>> import numpy, pdec
    >>> image = numpy.zeros((4, 6), numpy.uint8)
    >>> image[:, 3:] = 200
    >>> pdec.select_mask(image, method="h1-threshold", density=1 / 3).astype(int)
    array([[0, 0, 1, 1, 0, 0],
           [0, 0, 1, 1, 0, 0],
           [0, 0, 1, 1, 0, 0],
           [0, 0, 1, 1, 0, 0]])
    """
    given = dict(locals())
    del given["image"]
    options = PaperOptions(**given)
    options.check_all_shape_the_mask()
    return masks_of(_pixels(image), options)


def inpaint(
    image: object,
    mask: ArrayLike,
    *,
    pde: str | None = None,
    alpha: float | None = None,
    dt: float | None = None,
    steps: int | None = None,
    optimize_values: bool = False,
) -> Pixels:
    """Restores a grey or RGB image from its pixels where `mask` is true, in its shape and dtype.

    `mask` is (height, width) or (height, width, 3). `pde` is "homogeneous" (the default),
    "stationary" or "parabolic". The pixels off the mask are read only to optimise the values, and
    to find the best stopping time of a parabolic solve without `steps`.

    >>> import numpy, pdec
    >>> image = numpy.array([[10, 0, 0, 0, 90]], numpy.uint8)
    >>> pdec.inpaint(image, image > 0)
    array([[10, 30, 50, 70, 90]], dtype=uint8)
    >>> pdec.inpaint(image, image > 0, pde="stationary", alpha=1)
    array([[10,  8, 14, 35, 90]], dtype=uint8)
    """
    if mask is None:
        raise OptionError("the mask must be an array, not None")
    options = PaperOptions(
        mask=mask, pde=pde, alpha=alpha, dt=dt, steps=steps, optimize_values=optimize_values
    )
    restored = inpainted(_pixels(image), options)
    keeps_axis = restored.shape[2] > 1 or getattr(image, "ndim", 2) == 3
    return restored if keeps_axis else restored[:, :, 0]


def _pixels(image: object) -> Pixels:
    picture = as_picture(image, max_pixels=DEFAULT_MAX_PIXELS)
    if not picture.layout.is_ordinary:
        layout = picture.layout
        raise ImageError(
            f"expected one grey or RGB image of uint8 or uint16, not {layout.dtype} {layout.shape}"
        )
    pixels = picture.pixels
    if pixels.shape[2] not in (1, 3):
        raise ImageError("the image has an alpha channel; pass its grey or RGB channels alone")
    return pixels
