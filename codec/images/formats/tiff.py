"""TIFF. tifffile reads the samples of any depth and layout; Pillow's directories carry EXIF."""

import io
import math
import zlib
from dataclasses import replace
from typing import IO, Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import ImageFileDirectory_v2
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, RESUNIT

from ...errors import ImageError, LimitError
from ...samples.geometry import Pixels
from ..conversions import cmyk_to_rgb, rescale, top_of
from ..guards import check_size, choose_frame, floating_point_error, interruptibly
from ..losses import lose
from ..metadata import Metadata, as_density
from ..orientation import UPRIGHT, upright
from ..picture import Picture
from ..tiff_exif import exif_of_tiff, tags_of_exif
from ..transparency import unpremultiply

_COLOUR_SAMPLES = {
    PHOTOMETRIC.MINISWHITE: 1,
    PHOTOMETRIC.MINISBLACK: 1,
    PHOTOMETRIC.PALETTE: 1,
    PHOTOMETRIC.RGB: 3,
    PHOTOMETRIC.YCBCR: 3,
    PHOTOMETRIC.SEPARATED: 4,
}
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG)
_USUAL_TILE_PIXELS = 1 << 22
_STRIP_BYTES = 1 << 18
_CENTIMETRES_AN_INCH = 2.54


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    data = file.read()
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        page, samples = _read_frame(tiff, frame, max_pixels)
        metadata = _read_metadata(page, data)
        pixels = _to_pixels(samples, page, metadata.icc)
        if page.photometric == PHOTOMETRIC.SEPARATED:
            metadata = replace(metadata, icc=None)
        orientation = page.tags.valueof(Tag.Orientation, UPRIGHT)
    return upright(Picture.of(pixels, metadata), orientation)


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    """Deflated strips with the horizontal predictor. tifffile cannot write EXIF directories."""
    pixels, metadata = picture.pixels, picture.metadata
    height, width, channels = pixels.shape
    rows = max(_STRIP_BYTES // pixels[0].nbytes, 1)
    strips = [_deflate(pixels[top : top + rows]) for top in range(0, height, rows)]
    sizes = [len(strip) for strip in strips]
    tags = tags_of_exif(metadata.exif) | {
        Tag.ImageWidth: width,
        Tag.ImageLength: height,
        Tag.BitsPerSample: (8 * pixels.itemsize,) * channels,
        Tag.SamplesPerPixel: channels,
        Tag.PhotometricInterpretation: int(
            PHOTOMETRIC.MINISBLACK if channels < 3 else PHOTOMETRIC.RGB
        ),
        Tag.ExtraSamples: int(EXTRASAMPLE.UNASSALPHA) if picture.has_alpha else None,
        Tag.Compression: int(COMPRESSION.ADOBE_DEFLATE),
        Tag.Predictor: int(tifffile.PREDICTOR.HORIZONTAL),
        Tag.RowsPerStrip: rows,
        Tag.StripByteCounts: tuple(sizes),
        # Counted from the directory's end, which Pillow adds.
        Tag.StripOffsets: tuple(np.cumsum([0, *sizes[:-1]]).tolist()),
        Tag.InterColorProfile: metadata.icc,
        Tag.XMLPacket: metadata.xmp,
    }
    if density := metadata.dpi or metadata.aspect:
        tags[Tag.XResolution], tags[Tag.YResolution] = density
        tags[Tag.ResolutionUnit] = int(RESUNIT.INCH if metadata.dpi else RESUNIT.NONE)
    directory = ImageFileDirectory_v2()
    directory.update({tag: value for tag, value in tags.items() if value is not None})
    directory.save(file)
    file.writelines(strips)


def _deflate(strip: Pixels) -> bytes:
    differences = strip.astype(f"<u{strip.itemsize}")
    differences[:, 1:] -= strip[:, :-1]
    return zlib.compress(differences.data, 2)


def _read_frame(file: Any, frame: int | None, max_pixels: int) -> tuple[Any, NDArray[Any]]:
    """The chosen frame's page, and its samples as (height, width, samples)."""
    pages = list(file.pages)
    if not pages:
        raise ValueError("it has no pages")
    if file.is_dng:
        raise ImageError("camera raw files (DNG) are not supported; develop the picture first")
    pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages[:1]
    # Microscopy software also stacks planes behind a single directory.
    stacked = len(pages) == 1 and (file.is_imagej or file.is_stk or file.is_shaped)
    source = file.series[0] if stacked else pages[0]
    planes = source.size // max(pages[0].size, 1) * pages[0].imagedepth
    index = choose_frame(frame, max(len(pages), planes), "a multi-page TIFF")
    if len(pages) > 1:
        source, planes, index = pages[index], 1, 0
    page = source.keyframe
    _check_page(page, file.filehandle.size, planes, max_pixels)
    separate, depth, height, width, interleaved = page.shaped
    samples = interruptibly(source.asarray).reshape(-1, separate, depth, height, width, interleaved)
    samples = samples[index // depth, :, index % depth]
    return page, np.moveaxis(samples, 0, -1).reshape(height, width, -1)


def _check_page(page: Any, file_size: int, planes: int, max_pixels: int) -> None:
    check_size(page.imagewidth, page.imagelength, max_pixels)
    unpacked = page.imagewidth * page.imagelength * max(planes, page.imagedepth)
    tile = page.tilewidth * page.tilelength * page.tiledepth
    if unpacked > max_pixels or tile > max(max_pixels, _USUAL_TILE_PIXELS):
        raise LimitError(
            f"the TIFF's planes or tiles exceed the limit of {max_pixels:,} pixels; "
            "raise it with --max-pixels"
        )
    if page.dtype is None:
        raise ImageError(f"TIFF samples of {page.bitspersample} bits are not supported")
    if page.dtype.kind in "fc":
        raise floating_point_error(f"{page.dtype} TIFF")
    if page.dtype.kind == "i" or page.dtype.itemsize > 2:
        raise ImageError(
            f"{page.dtype} TIFF samples are not supported; convert them to uint8 or uint16 first"
        )
    colours = _COLOUR_SAMPLES.get(page.photometric)
    if colours is None:
        space = getattr(page.photometric, "name", page.photometric)
        raise ImageError(f"the TIFF colour space {space} is not supported; convert it to RGB first")
    if not colours <= page.samplesperpixel <= colours + 1:
        raise ImageError(
            f"a TIFF with {page.samplesperpixel} samples a pixel in the colour space "
            f"{page.photometric.name} is not supported; save its channels apart"
        )
    # tifffile would fill what is missing with zeros.
    ends = [sum(piece) for piece in zip(page.dataoffsets, page.databytecounts, strict=True)]
    if len(ends) < math.prod(page.chunked) or max(ends) > file_size:
        raise ValueError("it is cut off")


def _to_pixels(samples: NDArray[Any], page: Any, icc: bytes | None) -> Pixels:
    samples = samples.astype(f"=u{samples.itemsize}", copy=False)
    colours = _COLOUR_SAMPLES[page.photometric]
    colour, alpha = samples[..., :colours], samples[..., colours:]
    # tifffile widens the unequal fields of packed pixels, such as 5-6-5, by itself.
    bits = page.bitspersample if isinstance(page.bitspersample, int) else 8 * samples.itemsize
    white = (1 << bits) - 1
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        colour = white - colour
    if page.photometric == PHOTOMETRIC.PALETTE:
        colour = _palette(page.colormap)[colour[..., 0]]
    elif bits < 8:
        colour = rescale(colour, white, 255)
    if page.photometric == PHOTOMETRIC.SEPARATED:
        colour = cmyk_to_rgb(colour, icc)
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG:
        colour = _ycbcr_to_rgb(colour)
    if not alpha.size:
        return colour
    alpha = rescale(alpha, white, top_of(colour))
    if EXTRASAMPLE.ASSOCALPHA in page.extrasamples:
        lose("premultiplied alpha was converted to straight alpha")
        colour = unpremultiply(colour, alpha)
    return np.concatenate([colour, alpha], axis=2)


def _palette(colormap: NDArray[np.uint16]) -> Pixels:
    """TIFF palettes have 16 bits, but most are 8-bit ones times 257, 256 or (wrongly) 1."""
    for factor in (257, 256, 1):
        if not (colormap % factor).any() and colormap.max() // factor < 256:
            return (colormap.T // factor).astype(np.uint8)
    return colormap.T


def _ycbcr_to_rgb(samples: Pixels) -> Pixels:
    from PIL import Image

    if samples.itemsize != 1:
        raise ImageError("16-bit YCbCr TIFF is not supported; convert it to RGB first")
    height, width, _ = samples.shape
    return np.asarray(Image.frombytes("YCbCr", (width, height), samples.tobytes()).convert("RGB"))


def _read_metadata(page: Any, data: bytes) -> Metadata:
    tags = page.tags
    unit = tags.valueof(Tag.ResolutionUnit, RESUNIT.INCH)
    fractions = [tags.valueof(tag) for tag in (Tag.XResolution, Tag.YResolution)]
    density = as_density(
        (numerator / denominator for numerator, denominator in fractions),
        _CENTIMETRES_AN_INCH if unit == RESUNIT.CENTIMETER else 1,
    )
    in_inches = unit in (RESUNIT.INCH, RESUNIT.CENTIMETER)
    return Metadata(
        icc=_raw_tag(tags.get(Tag.InterColorProfile), data),
        exif=exif_of_tiff(data, page.offset),
        xmp=_raw_tag(tags.get(Tag.XMLPacket), data),
        dpi=density if in_inches else None,
        aspect=density if not in_inches and density != (1, 1) else None,
    )


def _raw_tag(tag: Any, data: bytes) -> bytes | None:
    return None if tag is None else data[tag.valueoffset : tag.valueoffset + tag.valuebytecount]
