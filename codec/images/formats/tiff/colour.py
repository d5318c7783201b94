"""What a page's samples stand for, and their conversion to grey or RGB where pdec makes one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....errors import ImageError
from ....samples.geometry import Pixels
from ....samples.types import PLAIN_TYPES
from ...conversions import cmyk_to_rgb, rescale, top_of
from ...tiff_directory import SHORT, Directory, Field
from ...transparency import unpremultiply
from . import tags

_COLOUR_SAMPLES = {
    tags.WHITE_IS_ZERO: 1,
    tags.BLACK_IS_ZERO: 1,
    tags.PALETTE: 1,
    tags.OPACITY: 1,
    tags.RGB: 3,
    tags.YCBCR: 3,
    tags.INKS: 4,
}
_JPEG = (6, 7, 33007, 34892)
_BT_601 = (0.299, 0.587, 0.114)
_FULL_RANGE = (0, 255, 128, 255, 128, 255)


class Colouring:
    """`counts` says that the samples are data, which a palette or a stretch would falsify."""

    def __init__(self, page: Any, directory: Directory, counts: bool) -> None:
        self.space, self._page = int(page.photometric), page
        if page.dtype is None:
            raise ImageError(f"TIFF samples of {page.bitspersample} bits are not supported")
        stored = np.dtype("u1" if page.dtype.kind == "b" else page.dtype)
        self._plain = stored in PLAIN_TYPES
        self._inks = self._colour_samples(directory)
        # tifffile widens the unequal fields of packed pixels, such as 5-6-5, by itself.
        bits = page.bitspersample if isinstance(page.bitspersample, int) else 8 * stored.itemsize
        self._white = (1 << bits) - 1
        self._stretches = self._plain and bits < 8 and not counts
        self._extras = [int(kind) for kind in page.extrasamples]
        extra = page.samplesperpixel - self._inks
        if not self._extras and extra == 1:
            self._extras = [tags.STRAIGHT_ALPHA]  # Old files leave the tag out.
        self._extras = (self._extras + [tags.UNSPECIFIED] * extra)[:extra]
        # GDAL takes a full colour table for a palette, whatever the colour space says.
        has_table = self._plain and len(directory.numbers(tags.COLOUR_MAP)) == 3 << bits
        grey = self.space == tags.BLACK_IS_ZERO
        self.has_indices = counts and (self.space == tags.PALETTE or (grey and has_table))
        self.uses_palette = self.space == tags.PALETTE and not counts
        self.dtype = palette(directory).dtype if self.uses_palette else stored
        self.colours = 3 if self.uses_palette or self._inks > 1 else 1
        self.samples = self.colours + extra
        self.alpha = self._plain and extra > 0 and self._extras[0] != tags.UNSPECIFIED
        self.premultiplied = self.alpha and self._extras[0] == tags.PREMULTIPLIED
        self.inverts = (
            self._plain and self.space == tags.WHITE_IS_ZERO and (bits >= 8 or not counts)
        )
        decoder_converts = page.compression in _JPEG and page.planarconfig == 1 and not extra
        self._from_ycbcr = self.space == tags.YCBCR and not decoder_converts
        self.converts = (
            self._stretches
            or self.uses_palette
            or self.inverts
            or self.premultiplied
            or self._from_ycbcr
            or self.space == tags.INKS
            or (self.alpha and self._white != top_of(np.empty(0, stored)))
        )

    def _colour_samples(self, directory: Directory) -> int:
        page = self._page
        name = getattr(page.photometric, "name", page.photometric)
        count = _COLOUR_SAMPLES.get(self.space)
        other_inks = self.space == tags.INKS and directory.number(tags.INK_SET, 1) != 1
        if count is None or other_inks:
            raise ImageError(
                f"the TIFF colour space {name} is not supported; convert it to RGB first"
            )
        needs_conversion = self.space in (tags.PALETTE, tags.YCBCR, tags.INKS)
        if page.samplesperpixel < count or (needs_conversion and not self._plain):
            raise ImageError(
                f"a TIFF with {page.samplesperpixel} {page.dtype} samples a pixel in the colour "
                f"space {name} is not supported; convert it to RGB first"
            )
        return count

    def form(self, directory: Directory, interleaved: bool) -> dict[int, Field]:
        """The tags without which the picture's layout would be written back as something else."""
        fields = {}
        whole_bytes = self._white == (1 << 8 * self.dtype.itemsize) - 1
        kept_white = self.space == tags.WHITE_IS_ZERO and whole_bytes
        if self.has_indices:
            fields[tags.PHOTOMETRIC] = Field.of(SHORT, tags.PALETTE)
        elif kept_white or (self.colours == 3 and not interleaved):
            fields[tags.PHOTOMETRIC] = Field.of(SHORT, tags.RGB if self._inks > 1 else self.space)
        if not self.uses_palette and tags.COLOUR_MAP in directory.fields:
            fields[tags.COLOUR_MAP] = directory.fields[tags.COLOUR_MAP]
        if any(self._extras[self.alpha :]):
            fields[tags.EXTRA_SAMPLES] = Field.of(SHORT, self._extras)
        return fields

    def nodata(self, stored: float | None) -> float | None:
        """None where the conversion leaves no one value to stand for it."""
        if stored is None or self.space == tags.INKS:
            return None
        return self._white - stored if self.inverts and stored <= self._white else stored

    def apply(self, samples: NDArray[Any], directory: Directory) -> Pixels:
        """`directory` is the page's own, since palettes may differ from page to page."""
        if samples.dtype.kind == "b":
            samples = samples.astype(np.uint8)
        if not self.converts:
            return samples
        colour, extras = samples[..., : self._inks], samples[..., self._inks :]
        if self.inverts:
            colour = self._white - colour
        if self.uses_palette:
            colour = palette(directory, self.dtype)[colour[..., 0]]
        elif self._stretches:
            colour = rescale(colour, self._white, 255)
        if self.space == tags.INKS:
            colour = cmyk_to_rgb(colour, directory.data(tags.ICC))
        if self._from_ycbcr:
            colour = _ycbcr_to_rgb(colour, directory)
        if not self.alpha:
            return np.concatenate([colour, extras], axis=2) if extras.size else colour
        alpha = rescale(extras[..., :1], self._white, top_of(colour))
        if self.premultiplied:
            colour = unpremultiply(colour, alpha)
        return np.concatenate([colour, alpha, extras[..., 1:]], axis=2)


def shows_counts(directory: Directory, bits: int) -> bool:
    """Whether a palette is only how an instrument displays its samples: it is a ramp of greys, or
    has too few colours for them to be indices."""
    table = np.array(directory.numbers(tags.COLOUR_MAP))
    if table.size != 3 << bits:
        return bits > 8
    red, green, blue = table.reshape(3, -1)
    greys = red[(red == green) & (red == blue)]  # A few colours may mark saturation or overlays.
    is_ramp = (np.diff(greys) >= 0).all() and len(np.unique(greys)) > 200
    return bool(is_ramp and len(greys) > 0.9 * len(red))


def is_gradient(colours: Pixels) -> bool:
    """Such a palette's indices are likely to be measurements, and not just a picture's colours."""
    steps = np.abs(np.diff(colours.astype(int), axis=0)).max(axis=1)
    return len(steps) > 2 and bool(np.mean((steps > 0) & (steps < top_of(colours) / 12)) > 0.75)


def palette(directory: Directory, dtype: np.dtype | None = None) -> Pixels:
    """TIFF palettes have 16 bits, but most are 8-bit ones times 257, 256 or (wrongly) 1."""
    colours = np.array(directory.numbers(tags.COLOUR_MAP), np.uint16).reshape(3, -1).T
    for factor in (257, 256, 1):
        if not (colours % factor).any() and colours.max() // factor < 256:
            narrow = (colours // factor).astype(np.uint8)
            return narrow * np.uint16(257) if dtype == np.uint16 else narrow
    if dtype == np.uint8:
        raise ImageError("the TIFF's palettes differ in depth; pick a page with --frame N")
    return colours


def _ycbcr_to_rgb(samples: Pixels, directory: Directory) -> Pixels:
    from PIL import Image

    if samples.itemsize != 1:
        raise ImageError("16-bit YCbCr TIFF is not supported; convert it to RGB first")
    weights = _fractions(directory, tags.LUMA_WEIGHTS, _BT_601)
    levels = _fractions(directory, tags.BLACK_AND_WHITE, _FULL_RANGE)
    height, width, _ = samples.shape
    image = Image.frombytes("YCbCr", (width, height), samples.tobytes())
    if np.allclose(weights, _BT_601, atol=1e-4) and np.allclose(levels, _FULL_RANGE):
        return np.asarray(image.convert("RGB"))
    red, green, blue = weights
    black, white = levels[0::2], levels[1::2]
    if not (green and (white - black).all()):
        raise ValueError("its YCbCr levels leave no range")
    to_red, to_blue = 2 - 2 * red, 2 - 2 * blue
    matrix = [[1, 0, to_red], [1, -blue * to_blue / green, -red * to_red / green], [1, to_blue, 0]]
    scaled = np.array(matrix) * (255, 127, 127) / (white - black)
    affine = np.column_stack([scaled, -scaled @ black])
    as_bands = Image.merge("RGB", image.split())
    return np.asarray(as_bands.convert("RGB", tuple(affine.ravel().tolist())))


def _fractions(directory: Directory, tag: int, default: tuple[float, ...]) -> NDArray[np.float64]:
    numbers = np.array(directory.numbers(tag), np.float64)
    if len(numbers) == 2 * len(default) and numbers[1::2].all():
        return numbers[0::2] / numbers[1::2]
    return numbers if len(numbers) == len(default) else np.array(default, np.float64)
