"""From an image and the options to its masks: colour strategy, smoothing, the user's own mask."""

import numpy as np

from ...errors import OptionError
from ...machine.progress import Progress
from ...masks.methods import Request
from ...pde.equation import Mask, Plane
from ...samples.geometry import LUMA, Pixels
from ..paper_options import DEFAULT_DT, PaperOptions


def choose_masks(pixels: Pixels, options: PaperOptions, progress: Progress) -> Mask:
    """Of shape (1, H, W) if the channels share a mask, else (3, H, W). None of them is empty."""
    if options.mask is not None:
        return _own_masks(options.mask, pixels.shape)
    planes = _guiding_planes(pixels, options)
    if len(options.densities) > len(planes):
        raise OptionError("one density a channel needs a colour image, and this one is grey")
    method = options.mask_method
    masks: list[Mask] = []
    random = np.random.default_rng(options.seed or 0)
    for plane, density in zip(planes, np.broadcast_to(options.densities, len(planes)), strict=True):
        request = Request(
            count=max(round(float(density) * plane.size), 1),
            alpha=float(options.alpha or method.alpha),
            dt=float(options.dt or DEFAULT_DT),
            steps=int(options.steps or method.steps),
            start=options.start or "zero",
            random=random,
            progress=lambda fraction: progress((len(masks) + fraction) / len(planes)),
        )
        masks.append(method.load()(_smoothed(plane, options), request))
    return np.ascontiguousarray(masks)


def _guiding_planes(pixels: Pixels, options: PaperOptions) -> list[Plane]:
    planes = [np.ascontiguousarray(plane, np.float32) for plane in np.moveaxis(pixels, 2, 0)]
    if len(planes) == 1 or options.color_masks == "separate":
        return planes
    return [LUMA[0] * planes[0] + LUMA[1] * planes[1] + LUMA[2] * planes[2]]


def _smoothed(plane: Plane, options: PaperOptions) -> Plane:
    if not options.presmooth:
        return plane
    from scipy.ndimage import gaussian_filter

    return gaussian_filter(plane, float(options.presmooth), mode="reflect")


def _own_masks(given: object, shape: tuple[int, ...]) -> Mask:
    height, width, channels = shape
    try:
        mask = np.asarray(given)
    except ValueError as error:
        raise OptionError("the mask must be an array with rows of one length") from error
    if mask.dtype.kind not in "buif":
        raise OptionError(f"the mask must be an array of booleans or numbers, not of {mask.dtype}")
    if mask.shape not in ((height, width), (height, width, 1), (height, width, 3)):
        raise OptionError(f"the mask has shape {mask.shape}, but the image is {(height, width)}")
    masks = np.moveaxis(np.atleast_3d(mask != 0), 2, 0)
    if (masks == masks[0]).all():
        masks = masks[:1]
    if len(masks) > channels:
        raise OptionError("the mask differs between colour channels, but the image is grey")
    if not masks.any(axis=(1, 2)).all():
        raise OptionError("the mask must keep at least one pixel of each channel")
    return np.ascontiguousarray(masks)
