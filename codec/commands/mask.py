"""`pdec mask`."""

import click

from ..api import inspection
from ..api.contents import read_contents
from ..container.signature import SUFFIX
from ..errors import PdecError
from ..images.picture import Picture
from ..images.write import write_picture
from ..report.drawings import mask_picture
from . import options
from .decode import suffix_for
from .files import is_pdec, naming, opened
from .invocation import named_once, output_for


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
    drawing = Picture.of(mask_picture(masks))
    file.write(lambda target: write_picture(drawing, target, suffix), source)
