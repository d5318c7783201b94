"""Metadata survives every format that can hold it, and a picture is turned exactly once."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from image_files import (
    LIMIT,
    SRGB,
    camera_exif,
    opened,
    parsed_exif,
    png_chunk,
    ramp,
    read,
    saved,
    with_chunks,
)
from numpy.testing import assert_allclose, assert_array_equal
from pdec.errors import FormatError, PdecWarning
from pdec.images.arguments import as_picture
from pdec.images.metadata import Metadata
from pdec.images.picture import Picture
from pdec.images.write import picture_to_bytes
from PIL import Image, ImageOps

pytestmark = pytest.mark.filterwarnings("error")
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/">caf\xc3\xa9</x:xmpmeta>'
FULL = Metadata(icc=SRGB, exif=camera_exif()[6:], xmp=XMP, dpi=(300, 150))
HOLDERS = ["png", "jpeg", "tiff", "webp", "avif"]


@pytest.mark.parametrize("format", HOLDERS)
def test_metadata_survives(format):
    fitting = FULL.without("dpi") if format in ("webp", "avif") else FULL
    data = picture_to_bytes(Picture.of(ramp(), fitting), format)
    for picture in (read(data), as_picture(opened(data), max_pixels=LIMIT)):
        metadata = picture.metadata
        assert (metadata.icc, metadata.xmp) == (SRGB, XMP)
        exif = parsed_exif(metadata.exif)
        assert exif[0x010F] == "Maker"
        assert exif.get_ifd(0x8769)[0x9003] == "2020:01:02 03:04:05"
        assert exif.get_ifd(0x8825)[1] == "N"
        assert format == "tiff" or metadata.exif == FULL.exif
        assert format in ("webp", "avif") or metadata.dpi == pytest.approx((300, 150), abs=0.02)


@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF", "WEBP", "AVIF", "GIF", "PPM"])
def test_no_metadata_is_made_up(format):
    assert read(saved(ramp(), format)).metadata.to_entries() == {}


def test_png_colour_chunks_survive():
    bodies = {"gAMA": (100000).to_bytes(4), "cHRM": bytes(range(32)), "cICP": b"\x09\x10\0\x01"}
    chunks = [png_chunk(name.encode(), body) for name, body in bodies.items()]
    chunks.append(png_chunk(b"pHYs", b"\0\0\0\x01\0\0\0\x04\0"))
    source = with_chunks(saved(ramp(), "PNG"), *chunks)
    picture = read(source)
    assert all(chunk in picture_to_bytes(picture, "png") for chunk in chunks)
    assert (
        as_picture(opened(source), max_pixels=LIMIT).metadata.png_colour["gAMA"] == bodies["gAMA"]
    )
    with pytest.warns(PdecWarning, match="gamma"):
        picture_to_bytes(picture, "jpg")


def test_lost_metadata_is_named():
    with pytest.warns(PdecWarning, match="GIF.*ICC profile, EXIF, XMP, resolution"):
        picture_to_bytes(Picture.of(ramp(1), FULL), "gif")
    with pytest.warns(PdecWarning, match="XMP data is too long"):
        picture_to_bytes(Picture.of(ramp(), Metadata(xmp=bytes(70000))), "jpg")
    with pytest.warns(PdecWarning, match="damaged iCCP chunk"):
        read(with_chunks(saved(ramp(), "PNG"), png_chunk(b"iCCP", b"x\0\0junk")))


@pytest.mark.parametrize("format", HOLDERS)
@pytest.mark.parametrize("exif", [b"junk", camera_exif(6)[6:30], b"II*\0\xff\xff\xff\xff"])
def test_damaged_exif_does_not_cost_the_picture(format, exif):
    warnings.simplefilter("ignore")
    data = picture_to_bytes(Picture.of(ramp(), Metadata(exif=exif)), format)
    assert read(data).pixels.size == ramp().size
    assert as_picture(opened(data), max_pixels=LIMIT).pixels.size == ramp().size


def test_entries():
    metadata = replace(FULL, aspect=(1, 2), maxval=1023, png_colour={"sRGB": b"\0"})
    metadata = metadata.with_extras({"tiff": b"tags", "geo": b"place"})
    assert Metadata.from_entries(metadata.to_entries()) == metadata
    left = {"icc", "dpi", "aspect", "maxval", "sRGB", "geo"}
    assert metadata.stripped().to_entries().keys() == left
    for damaged in ({"dpi": b"1"}, {"dpi": b"\xff" * 16}, {"gAMA": b""}, {"maxval": b"123"}):
        with pytest.raises(FormatError):
            Metadata.from_entries(damaged)


@pytest.mark.parametrize("format", HOLDERS)
@pytest.mark.parametrize("orientation", range(1, 9))
def test_upright_exactly_once(format, orientation):
    xmp = f'<rdf:Description tiff:Orientation="{orientation}"/>'.encode()
    data = saved(ramp(), format, exif=camera_exif(orientation), xmp=xmp)
    shown = ImageOps.exif_transpose(opened(data))
    loaded = opened(data)
    loaded.load()
    images = [opened(data), loaded, shown]
    for picture in (read(data), *(as_picture(image, max_pixels=LIMIT) for image in images)):
        assert_array_equal(picture.pixels, shown)
        again = picture_to_bytes(picture, "png")
        assert_array_equal(ImageOps.exif_transpose(opened(again)), shown)
        assert_array_equal(read(again).pixels, shown)


def test_orientation_in_xmp_alone():
    data = saved(ramp(), "JPEG", xmp=b"<tiff:Orientation>6</tiff:Orientation>")
    picture = read(data)
    assert_allclose(picture.pixels, np.rot90(ramp(), -1), atol=16)
    assert picture.metadata.xmp == b"<tiff:Orientation>1</tiff:Orientation>"


def test_a_quarter_turn_swaps_what_is_measured_across_and_down():
    metadata = read(saved(ramp(), "JPEG", exif=camera_exif(8), dpi=(300, 150))).metadata
    camera = parsed_exif(metadata.exif).get_ifd(0x8769)
    assert (metadata.dpi, camera[0xA002], camera[0xA003]) == ((150, 300), 24, 40)


def test_the_callers_image_is_left_alone():
    image = opened(saved(ramp(), "JPEG", exif=camera_exif(6)))
    as_picture(image, max_pixels=LIMIT)
    assert (image.size, image.getexif()[Image.ExifTags.Base.Orientation]) == ((40, 24), 6)
