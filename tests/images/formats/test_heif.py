"""AVIF and HEIC."""

import io
import struct
import sys

import imagecodecs
import numpy as np
import pytest
from image_files import SRGB, camera_exif, noted, opened, parsed_exif, ramp, read, saved
from numpy.testing import assert_allclose, assert_array_equal
from pdec.errors import ImageError, PdecWarning
from pdec.images.formats.heif.items import Item, Property, build, parse
from pdec.images.losses import Ledger
from pdec.images.metadata import Metadata
from pdec.images.picture import Picture
from pdec.images.write import picture_to_bytes
from PIL import Image

pytestmark = pytest.mark.filterwarnings("error")
PLAIN = saved(ramp(), "AVIF", subsampling="4:4:4", speed=10)
DEEP = ramp().astype(np.uint16) * 4


def with_properties(*properties):
    container = parse(PLAIN, Ledger(""))
    container.primary.properties += properties
    return build(container.brands, container.items)


def crop(width, height, right, lower):
    return Property("clap", struct.pack(">IIIIiIiI", width, 1, height, 1, right, 1, lower, 1), True)


def test_hdr_goes_in_and_out():
    hdr = imagecodecs.avif_encode(DEEP, 90, bitspersample=10, primaries=9, transfer=16, speed=10)
    picture = read(hdr)
    assert b"cICP\x09\x10\0\x01" in picture_to_bytes(picture, "png")
    again = picture_to_bytes(picture, "avif")
    assert b"nclx\0\x09\0\x10" in again
    assert_allclose(imagecodecs.avif_decode(again), DEEP, atol=24)
    assert "cICP" in noted(picture_to_bytes, picture, "jpg")[1]


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_pillow_reads_what_is_written(channels):
    metadata = Metadata(icc=SRGB, exif=camera_exif()[6:], xmp=b"<x/>")
    image = opened(picture_to_bytes(Picture.of(ramp(channels), metadata), "avif"))
    expected = Image.fromarray(ramp(channels).squeeze()).convert("RGBA")
    assert_allclose(np.asarray(image.convert("RGBA"), int), np.asarray(expected), atol=7)
    assert (image.info["icc_profile"], image.info["xmp"]) == (SRGB, b"<x/>")
    assert image.getexif()[0x010F] == "Maker"


def test_the_crop_comes_before_the_turn_and_the_mirror():
    data = with_properties(
        crop(20, 10, -4, 3), Property("irot", b"\1", True), Property("imir", b"\1", True)
    )
    with pytest.warns(PdecWarning, match="outside its crop to 20x10"):
        assert_array_equal(read(data).pixels, np.rot90(read(PLAIN).pixels[10:20, 6:26])[:, ::-1])


@pytest.mark.parametrize(
    ("extra", "said"),
    [(crop(90, 10, 0, 0), "crop, which does not fit"), (Property("abcd", b"?"), "property abcd")],
)
def test_properties_that_are_not_applied_are_named(extra, said):
    with pytest.warns(PdecWarning, match=said):
        assert read(with_properties(extra)).pixels.shape == (24, 40, 3)


@pytest.mark.parametrize(
    ("link", "role", "said"),
    [
        ("auxl", b"urn:mpeg:mpegB:cicp:systems:auxiliary:depth", "a depth map"),
        ("auxl", b"urn:com:apple:photo:2020:aux:hdrgainmap", "HDR gain map"),
        ("auxl", b"urn:matte", "auxiliary picture urn:matte"),
        ("thmb", b"", "a preview"),
        ("", b"", "a further picture"),
    ],
)
def test_other_pictures_are_named(link, role, said):
    brands, (main,), *_ = parse(PLAIN, Ledger(""))
    roles = [Property("auxC", bytes(4) + role + b"\0")] if role else []
    other = Item("av01", main.pieces, properties=main.properties + roles)
    other.links[link] += [main] if link else []
    with pytest.warns(PdecWarning, match=said):
        assert_array_equal(read(build(brands, [main, other])).pixels, read(PLAIN).pixels)


def test_a_gain_map_of_iso_21496_is_named():
    brands, (main,), *_ = parse(PLAIN, Ledger(""))
    gain = Item("av01", main.pieces, is_hidden=True, properties=main.properties)
    mapped = Item("tmap", [memoryview(bytes(62))], links={"dimg": [main, gain]})
    with pytest.warns(PdecWarning, match="AVIF: the HDR gain map$"):
        read(build(brands, [main, gain, mapped]))


def test_premultiplied_alpha_is_a_loss():
    with pytest.warns(PdecWarning, match="premultiplied"):
        read(saved(ramp(4), "AVIF", alpha_premultiplied=True, speed=10))


def heic(*arrays, mode="RGB", **settings):
    heif = pytest.importorskip("pillow_heif").HeifFile()
    for array in arrays:
        heif.add_frombytes(mode, array.shape[1::-1], array.tobytes())
    file = io.BytesIO()
    heif.save(file, quality=-1, chroma=444, matrix_coefficients=0, **settings)
    return file.getvalue()


def test_heic_is_turned_once_and_keeps_its_metadata():
    picture = read(heic(ramp(), exif=camera_exif(6), icc_profile=SRGB, xmp=b"<x/>"))
    assert_array_equal(picture.pixels, np.rot90(ramp(), -1))
    assert (picture.metadata.icc, picture.metadata.xmp) == (SRGB, b"<x/>")
    assert parsed_exif(picture.metadata.exif)[0x0112] == 1


def test_heic_of_any_depth_and_with_alpha():
    assert_array_equal(read(heic(ramp(4), mode="RGBA")).pixels, ramp(4))
    hdr = {"color_primaries": 9, "transfer_characteristics": 18}
    picture = read(heic(DEEP << 6, mode="RGB;16", **hdr))
    assert_array_equal(picture.pixels, np.rint(DEEP * (65535 / 1023)))
    assert picture.metadata.png_colour == {"cICP": bytes([9, 18, 0, 1])}


def test_heic_in_tiles_and_collections():
    large = np.tile(ramp(), (4, 3, 1))
    assert_array_equal(read(heic(large, tile_size=64)).pixels, large)
    data = heic(ramp(), 255 - ramp())
    with pytest.raises(ImageError, match="2 frames"):
        read(data)
    assert_allclose(read(data, 1).pixels, 255 - ramp(), atol=2)


def test_heic_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(ImageError, match=r"pdec-codec\[heic\]"):
        read(b"\0\0\0\x18ftypheic\0\0\0\0mif1heic")
