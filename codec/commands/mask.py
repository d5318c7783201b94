"""`pdec mask`."""

import click
import numpy as np
from numpy.typing import NDArray

from ..api import inspection
from ..api.contents import read_contents
from ..container.signature import SUFFIX
from ..errors import PdecError
from ..images.picture import Picture
from ..images.write import write_picture
from ..models.interface import Masks
from ..samples.geometry import Pixels
from . import options
from .decode import suffix_for
from .files import is_pdec, naming, opened
from .invocation import named_once, output_for

GAP = 4
BACKGROUND = 64
COLOUR_ONLY = (255, 128, 0)


@click.command(cls=options.Command, short_help="Draw the points that a .pdec file stores.")
@options.input_and_output
@options.output_option
@options.force_option
@options.frame_option
@options.max_pixels_option
def mask(
    source: str,
    target: str | None,
    output: str | None,
    force: bool,
    frame: int | None,
    max_pixels: int,
) -> None:
    """Draw the points that the .pdec file INPUT stores, white on black.

    A single mask comes out as encode --mask takes it. A cascade shows its finest scale on the
    left and the coarser ones beside it, with points that hold only colour in orange. The edges
    model shows its cuts in green, and its points in place: the wider, the redder.
    """
    file = output_for(source, named_once(target, output), frozenset({SUFFIX}), ".mask.png", force)
    file.check(source)
    suffix = suffix_for(file)
    with opened(source, is_pdec) as stored, naming(source):
        masks = inspection.masks(read_contents(stored, max_pixels), frame or 0)
        if masks is None:
            raise PdecError("the file has no mask: its model stores every pixel")
    drawing = _draw(masks)
    file.write(lambda target: write_picture(Picture.of(drawing), target, suffix), source)


def _draw(masks: Masks) -> Pixels:
    if masks.cuts is not None:
        from ..report.drawings import mask_picture

        return mask_picture(masks)
    return _draw_single(masks.points[0]) if len(masks.points) == 1 else _draw_scales(masks.points)


def _draw_single(points: NDArray[np.bool_]) -> Pixels:
    shared = (points == points[..., :1]).all()
    return (points[..., :1] if shared else points) * np.uint8(255)


def _draw_scales(masks: list[NDArray[np.bool_]]) -> Pixels:
    finest, *coarser = masks
    left = finest.shape[1] + GAP
    tops = np.cumsum([0, *(len(points) + GAP for points in coarser)])
    height = max(len(finest), tops[-1] - GAP)
    sheet = np.full((height, left + coarser[0].shape[1], 3), BACKGROUND, np.uint8)
    corners = [(0, 0), *((top, left) for top in tops[:-1])]
    for points, (y, x) in zip(masks, corners, strict=True):
        panel = sheet[y : y + points.shape[0], x : x + points.shape[1]]
        panel[:] = 0
        panel[points.any(axis=2)] = COLOUR_ONLY
        panel[points[..., 0]] = 255
    return sheet
