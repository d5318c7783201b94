"""Pictures of masks and errors; for the page, as data URLs."""

import base64
import io

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..images.metadata import Metadata
from ..images.picture import Picture
from ..images.write import picture_to_bytes
from ..models.interface import Masks
from ..samples.geometry import Pixels, Window

MAX_SHOWN_SIDE = 2048
ERROR_COLOURS = ("#000004", "#57106e", "#bc3754", "#f98e09", "#fcffa4")
SCALE_COLOURS = ("#ffffff", "#56b4e9", "#f0c030", "#f0603c")
"""Of mask points, from the finest scale on; the last is for all coarser ones."""
CUT_COLOUR = "#30b070"
_MASK_COLOURS = ("#000000", *SCALE_COLOURS, CUT_COLOUR)
_GAP, _BACKGROUND, _COLOUR_ONLY = 4, 64, (255, 128, 0)


def shown_window(height: int, width: int) -> Window:
    """The middle of a picture that would be too much for a browser."""
    top, left = (max(side - MAX_SHOWN_SIDE, 0) // 2 for side in (height, width))
    return slice(top, top + MAX_SHOWN_SIDE), slice(left, left + MAX_SHOWN_SIDE)


def picture_url(pixels: Pixels, metadata: Metadata) -> str:
    colour_only = Metadata(icc=metadata.icc, png_colour=metadata.png_colour)
    return _url(picture_to_bytes(Picture.of(pixels, colour_only), "png"))


def largest_errors(truth: Pixels, pixels: Pixels) -> NDArray[np.uint8]:
    """Of each pixel's channels."""
    return (np.maximum(truth, pixels) - np.minimum(truth, pixels)).max(axis=2)


def error_range(errors: NDArray[np.uint8]) -> int:
    """A round number that all but the worst few errors stay below."""
    return 1 << max(int(np.quantile(errors, 0.995)).bit_length(), 3)


def error_url(errors: NDArray[np.uint8], top: int) -> str:
    stops = np.linspace(0, top, len(ERROR_COLOURS))
    ramp = [np.interp(np.arange(256), stops, channel) for channel in _rgb(ERROR_COLOURS).T]
    return _indexed_url(errors, np.transpose(ramp).astype(np.uint8))


def mask_url(masks: Masks, window: Window) -> str:
    return _indexed_url(_mask_indices(masks)[window], _rgb(_MASK_COLOURS))


def mask_picture(masks: Masks) -> Pixels:
    """As the help of `pdec mask` describes it."""
    if masks.cuts is not None:
        return _rgb(_MASK_COLOURS)[_mask_indices(masks)]
    if len(masks.points) > 1:
        return _side_by_side(masks.points)
    (points,) = masks.points
    shared = (points == points[..., :1]).all()
    return (points[..., :1] if shared else points) * np.uint8(255)


def _side_by_side(masks: list[NDArray[np.bool_]]) -> Pixels:
    finest, *coarser = masks
    left = finest.shape[1] + _GAP
    tops = np.cumsum([0, *(len(points) + _GAP for points in coarser)])
    height = max(len(finest), tops[-1] - _GAP)
    sheet = np.full((height, left + coarser[0].shape[1], 3), _BACKGROUND, np.uint8)
    corners = [(0, 0), *((top, left) for top in tops[:-1])]
    for points, (y, x) in zip(masks, corners, strict=True):
        panel = sheet[y : y + points.shape[0], x : x + points.shape[1]]
        panel[:] = 0
        panel[points.any(axis=2)] = _COLOUR_ONLY
        panel[points[..., 0]] = 255
    return sheet


def _mask_indices(masks: Masks) -> NDArray[np.uint8]:
    """Every scale in one picture: a point is a dot at the centre of the area that it stands for."""
    height, width, _ = masks.points[0].shape
    drawing = np.zeros((height, width), np.uint8)
    if masks.cuts is not None:
        drawing[masks.cuts.any(axis=2)] = _MASK_COLOURS.index(CUT_COLOUR)
    for scale, points in enumerate(masks.points):
        rows, columns = (((2 * at + 1) << scale) // 2 for at in np.nonzero(points.any(axis=2)))
        colour = min(1 + scale, len(SCALE_COLOURS))
        drawing[np.minimum(rows, height - 1), np.minimum(columns, width - 1)] = colour
    return drawing


def _rgb(colours: tuple[str, ...]) -> NDArray[np.uint8]:
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours], np.uint8)


def _indexed_url(indices: NDArray[np.uint8], palette: NDArray[np.uint8]) -> str:
    image, file = Image.fromarray(indices), io.BytesIO()
    image.putpalette(palette.tobytes())
    image.save(file, "PNG")
    return _url(file.getvalue())


def _url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode("ascii")
