import struct

import imagecodecs
import numpy as np
import pytest
from image_files import (
    SRGB,
    exif_with_thumbnail,
    noted,
    opened,
    ramp,
    random_pixels,
    read,
    saved,
    with_segments,
)
from numpy.testing import assert_allclose, assert_array_equal
from pdec.errors import ImageError, PdecWarning
from pdec.images.arguments import as_picture
from pdec.images.metadata import Metadata, unpack_list
from pdec.images.picture import Picture
from pdec.images.write import picture_to_bytes
from PIL import Image, IptcImagePlugin

pytestmark = pytest.mark.filterwarnings("error")
PLAIN = saved(ramp(), "JPEG")


def test_comments_iptc_and_extended_xmp_come_back():
    name, packet = b"0123456789ABCDEF" * 2, b"<depth>" + b"x" * 70000 + b"</depth>"
    head = b"http://ns.adobe.com/xmp/extension/\0" + name + struct.pack(">I", len(packet))
    source = with_segments(
        PLAIN,
        (0xE1, b"http://ns.adobe.com/xap/1.0/\0<x HasExtendedXMP='" + name + b"'/>"),
        (0xE1, head + struct.pack(">I", 60000) + packet[60000:]),
        (0xE1, head + bytes(4) + packet[:60000]),
        (0xED, b"Photoshop 3.0\x008BIM\x04\x04\0\0\0\0\0\x08\x1c\x02\x78\0\x03abc"),
        (0xFE, b"one"),
        (0xFE, "zwei Straßen".encode()),
    )
    picture = read(source)
    assert picture.metadata.extras["xmp-extended"] == name + packet
    assert unpack_list(picture.metadata.extras["comment"]) == [b"one", "zwei Straßen".encode()]
    again = picture_to_bytes(picture, "jpg")
    assert read(again).metadata == picture.metadata
    assert IptcImagePlugin.getiptcinfo(opened(again)) == {(2, 120): b"abc"}
    png, notes = noted(picture_to_bytes, picture, "png")
    assert opened(png).text["Comment"] == "zwei Straßen"
    assert "IPTC" in notes and "extended XMP" in notes
    assert picture.metadata.stripped().to_entries() == {}


@pytest.mark.parametrize(
    ("segment", "said"),
    [
        ((0xEB, b"JP\0\1jumb"), r"APP11 \(JP\)"),
        ((0xE0, b"JFXX\0\x10"), r"APP0 \(JFXX\)"),
        ((0xE2, b"ICC_PROFILE\0\1\2half"), "damaged ICC profile"),
        ((0xE1, b"http://ns.adobe.com/xmp/extension/\0" + b"A" * 50), "damaged extended XMP"),
    ],
)
def test_other_segments_are_named(segment, said):
    with pytest.warns(PdecWarning, match=said):
        assert read(with_segments(PLAIN, segment)).metadata.to_entries() == {}


def test_a_long_profile_is_split_and_joined():
    icc = SRGB + bytes(range(256)) * 600
    data = picture_to_bytes(Picture.of(ramp(), Metadata(icc=icc)), "jpg")
    assert read(data).metadata.icc == opened(data).info["icc_profile"] == icc


def test_a_motion_photos_video_is_named():
    data = saved(ramp(), "JPEG", xmp=b'<x GCamera:MicroVideo="1"/>') + b"\0\0\0\x18ftypmp42" * 9
    with pytest.warns(PdecWarning, match="video of a motion photo.*XMP may still point"):
        read(data)


def test_a_gain_map_is_named_even_if_it_is_as_large():
    gain = Image.new("RGB", (40, 24))
    gain.encoderinfo = {"xmp": b'<x hdrgm:Version="1.0"/>'}
    data = saved(ramp(), "MPO", save_all=True, append_images=[gain])
    with pytest.warns(PdecWarning, match="HDR gain map"):
        assert_allclose(read(data).pixels, ramp(), atol=16)


def test_an_index_whose_pictures_are_gone_is_ignored():
    data = saved(ramp(), "MPO", save_all=True, append_images=[Image.new("RGB", (40, 24))])
    assert read(data[: data.index(b"\xff\xd9") + 2]).pixels.shape == (24, 40, 3)


@pytest.mark.parametrize(
    ("tags", "dpi"),
    [
        ({0x010F: "Maker"}, None),
        ({0x011A: 300, 0x011B: 150, 0x0128: 2}, (300, 150)),
        ({0x011A: 100, 0x011B: 50, 0x0128: 3}, (254, 127)),
        ({0x011A: 72, 0x011B: 72, 0x0128: 1}, None),
    ],
)
def test_the_resolution_is_the_stated_one(tags, dpi):
    exif = Image.Exif()
    exif.update(tags)
    data = saved(ramp(), "JPEG", exif=exif)
    assert read(data).metadata.dpi == dpi
    for image in (opened(data), opened(data).copy()):
        assert as_picture(image, max_pixels=10**6).metadata.dpi == dpi


@pytest.mark.parametrize("channels", [1, 3])
def test_12_bits_and_lossless_coding(channels):
    counts = ramp(channels).astype(np.uint16) * 16
    data = imagecodecs.jpeg8_encode(counts, 98, bitspersample=12, subsampling="444")
    assert_allclose(read(data).pixels, counts, atol=16)
    data = imagecodecs.jpeg8_encode(counts * 16, lossless=True, bitspersample=16)
    assert_array_equal(read(data).pixels, counts * 16)


@pytest.mark.parametrize("settings", [{}, {"progressive": True}, {"restart_marker_blocks": 1}])
def test_without_an_end_marker_no_pixel_is_made_up(settings):
    data = saved(random_pixels(3, size=(24, 40)), "JPEG", **settings)
    with pytest.warns(PdecWarning, match="no end marker"):
        assert_array_equal(read(data[:-2]).pixels, opened(data))
    markers = [place for place in range(3, len(data) - 4) if data[place] == 255]
    for length in [*markers, *range(len(data) - 40, len(data) - 4)]:
        with pytest.raises(ImageError, match="cut off"):
            read(data[:length])


def test_a_thumbnail_that_would_lie_on_its_side_is_removed():
    data = saved(ramp(), "JPEG", exif=exif_with_thumbnail(6, b"thumbnail"))
    with pytest.warns(PdecWarning, match="thumbnail was removed"):
        assert b"thumbnail" not in read(data).metadata.exif


def test_a_cut_before_any_restart_marker_is_noticed():
    data = saved(random_pixels(1, size=(24, 24)), "JPEG", restart_marker_blocks=1)
    for marker in range(0xD0, 0xD8):
        with pytest.raises(ImageError, match="cut off"):
            read(data[: data.rindex(bytes([255, marker]))])
