"""pdec codes what a Pillow image holds now, and never changes it."""

import copy
import io
import pickle

import imagecodecs
import numpy as np
import pdec
import pytest
import tifffile
from image_files import (
    LIMIT,
    camera_exif,
    exif_with_thumbnail,
    low_bit_png,
    noted,
    opened,
    parsed_exif,
    png_chunk,
    ramp,
    random_pixels,
    read,
    saved,
    tiff,
    with_chunks,
    with_segments,
)
from numpy.testing import assert_array_equal
from pdec.errors import ImageError, PdecWarning
from pdec.images.arguments import as_picture
from PIL import Image

pytestmark = pytest.mark.filterwarnings("error")
GPS, CAMERA, XMP = 0x8825, 0x8769, 700
FORMATS = ["PNG", "JPEG", "TIFF", "WEBP", "AVIF", "GIF", "BMP", "PPM", "JPEG2000", "TGA"]
DEEP = random_pixels(3, np.uint16)


def taken(image, frame=None):
    return as_picture(image, frame=frame, max_pixels=LIMIT)


def through_save(image, **options):
    file = io.BytesIO()
    image.save(file, "PDEC", lossless=True, **options)
    return file.getvalue()


@pytest.mark.parametrize("format", [*FORMATS, "MPO"])
def test_what_was_drawn_is_coded_and_stays(format):
    more = {"save_all": True, "append_images": [Image.new("L", (8, 8))]} if format == "MPO" else {}
    image = opened(saved(ramp(), format, **more))
    image.paste(0, (0, 0, 20, 12))
    drawn = np.asarray(image.convert("RGB"))
    assert_array_equal(noted(taken, image)[0].pixels, drawn)
    assert_array_equal(pdec.decode(noted(through_save, image)[0]), drawn)
    assert_array_equal(image.convert("RGB"), drawn)


@pytest.mark.parametrize("format", ["GIF", "PNG", "TIFF", "WEBP"])
def test_picking_another_frame_does_not_undo_a_drawing(format):
    first, second = (Image.new("RGB", (8, 8), (level, 0, 0)) for level in (40, 200))
    image = opened(saved(first, format, save_all=True, append_images=[second], lossless=True))
    image.paste(0 if format != "GIF" else 9, (0, 0, 4, 4))
    drawn = image.tobytes()
    assert taken(image, 1).pixels[0, 0, 0] == 200
    assert taken(image, 0).pixels[0, 0, 0] == 0
    assert (image.tell(), image.tobytes()) == (0, drawn)


@pytest.mark.parametrize("format", FORMATS)
def test_copies_and_closed_files(format, tmp_path):
    path = tmp_path / "picture"
    path.write_bytes(saved(ramp(), format))
    with Image.open(path) as image:
        expected = np.asarray(image.convert("RGB"))
    with Image.open(path) as unread:
        pass
    in_memory = opened(path.read_bytes())
    copies = [
        each
        for x in (image, in_memory)
        for each in (pickle.loads(pickle.dumps(x)), copy.deepcopy(x))
    ]
    for each in (image, *copies, *([] if format == "TGA" else [unread])):
        assert_array_equal(taken(each).pixels, expected)
    path.write_bytes(saved(255 - ramp(), format))
    assert_array_equal(taken(image).pixels, expected)
    path.unlink()
    for each in (image, *copies):
        assert_array_equal(pdec.decode(through_save(each)), expected)


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP", "AVIF"])
@pytest.mark.parametrize(
    "remove",
    [
        lambda exif: exif.pop(GPS),
        lambda exif: exif.__delitem__(GPS),
        lambda exif: exif.get_ifd(GPS).clear(),
        lambda exif: exif.get_ifd(GPS).pop(27),
    ],
)
def test_deleted_gps_data_stays_deleted(format, remove):
    exif = parsed_exif(camera_exif())
    exif.get_ifd(GPS)[27] = b"secret place"
    xmp = b'<x exif:GPSLatitude="secret"><exif:GPSLongitude>secret</exif:GPSLongitude></x>'
    xmp += b'<y drone-dji:GpsLatitude="secret"/>'
    if format == "TIFF":
        exif[XMP] = xmp
    source = saved(ramp(), format, exif=exif.tobytes(), xmp=xmp)
    if format == "PNG":  # as ImageMagick writes them
        profile = b"Raw profile type xmp\0\nxmp\n%d\n%s" % (len(xmp), xmp.hex().encode())
        texts = b"exif:GPSLatitude\0secret", b"xmp:GPSLatitude\0secret", profile
        source = with_chunks(source, *(png_chunk(b"tEXt", text) for text in texts))
    image = opened(source)
    assert b"secret place" in taken(image).metadata.exif
    remove(image.getexif())
    image.getexif()[0x013B] = "Ann"
    for metadata in (
        taken(image).metadata,
        taken(opened(through_save(image, dpi=(9, 9)))).metadata,
        taken(opened(through_save(image, exif=image.getexif()))).metadata,
        taken(opened(through_save(image, exif=image.getexif().tobytes()))).metadata,
    ):
        assert b"<y/>" in metadata.xmp
        assert not any(b"secret" in blob for blob in metadata.to_entries().values())
        kept = parsed_exif(metadata.exif)
        assert (kept[0x010F], kept[0x013B]) == ("Maker", "Ann")
        assert kept.get_ifd(CAMERA)[0x9003] == "2020:01:02 03:04:05"


def test_xmp_deleted_from_a_tiffs_tags_stays_deleted():
    image = opened(tiff(ramp(), extratags=[(XMP, "B", 9, b"<secret/>")]))
    assert taken(image).metadata.xmp == b"<secret/>"
    del image.getexif()[XMP]
    assert taken(image).metadata.xmp is None


def test_tags_that_pillow_misreads_are_not_asked_for():
    iptc = b"\x1c\x02\x19\0\3key"
    image = opened(tiff(ramp(), extratags=[(33723, "I", 2, np.frombuffer(iptc, "<u4"))]))
    assert taken(image).metadata.extras["iptc"].endswith(iptc)


@pytest.mark.parametrize("load", [False, True])
def test_a_tiff_is_turned_as_its_xmp_says(load):
    xmp = b'<x tiff:Orientation="6"/>'
    data = tiff(ramp(), extratags=[(XMP, "B", len(xmp), xmp)])
    image = opened(data)
    if load:
        image.load()
    for picture in (read(data), taken(image)):
        assert_array_equal(picture.pixels, np.rot90(ramp(), -1))
        assert b'"6"' not in picture.metadata.xmp


def test_exif_that_was_only_looked_at_keeps_its_bytes(tmp_path):
    block = exif_with_thumbnail(1, b"thumbnail")
    (tmp_path / "a.jpg").write_bytes(saved(ramp(), "JPEG", exif=block))
    image = Image.open(tmp_path / "a.jpg")
    image.getexif().get_ifd(GPS)
    image.load()
    assert taken(image).metadata.exif == block[6:]


def test_a_redacted_picture_does_not_live_on_in_its_thumbnail():
    image = opened(saved(ramp(), "JPEG", exif=exif_with_thumbnail(1, b"unredacted")))
    image.paste(0, (0, 0, 9, 9))
    with pytest.warns(PdecWarning, match="thumbnail"):
        assert b"unredacted" not in taken(image).metadata.exif


def test_what_was_taken_out_of_info_stays_out():
    iptc = b"Photoshop 3.0\x008BIM\x04\x04\0\0\0\0\0\x04name"
    jpeg = with_segments(saved(ramp(), "JPEG", exif=camera_exif()), (0xED, iptc), (0xFE, b"name"))
    png = with_chunks(saved(ramp(), "PNG"), png_chunk(b"tEXt", b"Author\0name"))
    for data, names in ((jpeg, {"exif", "iptc", "comment"}), (png, {"text"})):
        image = opened(data)
        for each in (image, image.convert("L")):
            assert taken(each).metadata.to_entries().keys() == names
        image.info.clear()
        assert taken(image).metadata.to_entries() == {}


@pytest.mark.parametrize("format", ["PNG", "TIFF"])
def test_a_changed_orientation_counts(format):
    image = opened(saved(ramp(), format, exif=camera_exif(2)))
    image.getexif()[0x0112] = 3
    assert_array_equal(taken(image).pixels, ramp()[::-1, ::-1])


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_the_colour_key_of_a_shallow_png(bits):
    levels = np.arange(32).reshape(4, 8) % (1 << bits)
    data = low_bit_png(levels, bits, png_chunk(b"tRNS", b"\0\1"))
    drawn = opened(data)
    drawn.putpixel((0, 0), 255)
    for image in (opened(data), opened(data).copy(), drawn):
        assert_array_equal(taken(image).alpha[1:, :, 0], (levels[1:] != 1) * 255)


def test_16_bit_colour_is_kept_or_named(tmp_path):
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(DEEP))
    with Image.open(tmp_path / "a.png") as image:
        assert_array_equal(pdec.decode(through_save(image)), DEEP, strict=True)
        with pytest.warns(PdecWarning, match="only 8 bits"):
            assert_array_equal(taken(image).pixels, image)
        image.putpixel((0, 0), (1, 2, 3))
        with pytest.warns(PdecWarning, match="only 8 bits"):
            assert_array_equal(pdec.decode(through_save(image)), image)
        with pytest.raises(ImageError, match="only 8 bits"):
            through_save(image, strict=True)


def test_16_bit_colour_from_a_closed_stream_is_kept_or_named(tmp_path):
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(DEEP))
    for stream in (io.BytesIO(tiff(DEEP)), (tmp_path / "a.png").open("rb")):
        with stream:
            image = Image.open(stream)
            image.load()
        with pytest.warns(PdecWarning, match="only 8 bits"):
            assert_array_equal(taken(image).pixels, image)
    assert_array_equal(pdec.decode(through_save(image)), DEEP, strict=True)


def test_a_strict_save_refuses_a_stream_whose_depth_pillow_forgets():
    for data in (b"P6 1 1 65535 abcdef", imagecodecs.jpeg2k_encode(DEEP, planar=False)):
        with pytest.raises(ImageError, match="deeper"):
            through_save(opened(data), strict=True)
        assert pdec.info(pdec.encode(opened(data), lossless=True, strict=True))["bits"] == 16
    assert_array_equal(pdec.decode(through_save(opened(saved(ramp(), "PPM")))), ramp())


def test_what_pillow_does_not_show_is_kept_or_named():
    hdr = imagecodecs.avif_encode(DEEP >> 6, bitspersample=10, primaries=9, transfer=16, speed=10)
    picture = taken(opened(hdr))
    assert (picture.pixels.dtype, picture.metadata.png_colour["cICP"][1]) == (np.uint16, 16)
    with pytest.raises(ImageError, match="video"):
        pdec.encode(opened(saved(ramp(), "JPEG") + b"\0\0\0\x18ftypmp42"), strict=True)


def test_a_resolution_given_to_save_leaves_a_tiffs_exif():
    image = opened(through_save(opened(saved(ramp(), "TIFF", exif=camera_exif())), dpi=(300, 150)))
    assert (image.info["dpi"], image.getexif()[0x010F]) == ((300, 150), "Maker")
    assert image.getexif().get_ifd(GPS) == {1: "N"}


def test_a_tiffs_tags_given_to_save_leave_its_storage_behind():
    image = opened(saved(ramp(), "TIFF", exif=camera_exif()))
    assert set(opened(through_save(image, exif=image.getexif())).getexif()) == {0x010F, CAMERA, GPS}


def test_a_tiffs_overview_is_no_frame():
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(ramp(), metadata=None)
        writer.write(ramp()[::2, ::2], subfiletype=1, metadata=None)
    picture, notes = noted(taken, opened(file.getvalue()))
    assert_array_equal(picture.pixels, ramp())
    assert "left out of the TIFF" in notes


def test_a_draft_is_what_is_coded():
    image = opened(saved(ramp(), "JPEG"))
    image.draft("L", (20, 12))
    assert taken(image).pixels.shape == (12, 20, 1)


def test_conversions_that_cannot_be_undone_are_named():
    for mode, said in (("YCbCr", "YCbCr to RGB"), ("RGBa", "premultiplied"), ("CMYK", "CMYK")):
        with pytest.warns(PdecWarning, match=said):
            taken(Image.new(mode, (2, 2)))
