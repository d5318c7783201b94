"""The paper's two halves on pixels: choosing a mask, and inpainting from one."""

import numpy as np
from numpy.typing import NDArray

from ..machine.progress import no_progress
from ..machine.workers import Workers
from ..samples.geometry import Geometry, Pixels
from .paper_options import MAX_LEVELS, PaperOptions
from .single_mask.channels import Channels
from .single_mask.encoder import fit_channels
from .single_mask.selection import choose_masks


def masks_of(pixels: Pixels, options: PaperOptions) -> NDArray[np.bool_]:
    masks = choose_masks(pixels, options, no_progress)
    return masks[0] if len(masks) == 1 else np.stack(list(masks), axis=2)


def inpainted(pixels: Pixels, options: PaperOptions) -> Pixels:
    with Workers() as workers:
        masks = choose_masks(pixels, options, no_progress)
        channels = Channels(masks, Geometry.of(pixels), workers)
        return fit_channels(pixels, channels, options, MAX_LEVELS, no_progress).decoded
