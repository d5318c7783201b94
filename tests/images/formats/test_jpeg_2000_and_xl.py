import base64
import ctypes
import os
import struct

import imagecodecs
import numpy as np
import pytest
from image_files import box, camera_exif, noted, parsed_exif, ramp, random_pixels, read, saved
from numpy.testing import assert_array_equal
from pdec.errors import ImageError, PdecWarning
from PIL import Image

pytestmark = pytest.mark.filterwarnings("error")
XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")


def jp2(samples, *header_boxes, colour=b"\1\0\0\0\0\0\x10", after=b""):
    size = struct.pack(">IIH4B", *samples.shape, 8 * samples.itemsize - 1, 7, 0, 0)
    stream = imagecodecs.jpeg2k_encode(samples, codecformat="j2k", planar=False)
    head = box(b"jP  ", b"\r\n\x87\n") + box(b"ftyp", b"jp2 \0\0\0\0jp2 ")
    header = box(b"jp2h", box(b"ihdr", size), box(b"colr", colour), *header_boxes)
    return head + header + box(b"jp2c", stream) + after


def roles(last):
    return box(b"cdef", struct.pack(">13H", 4, 0, 0, 1, 1, 0, 2, 2, 0, 3, 3, last, 0))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_samples_are_exact(channels, dtype):
    pixels = random_pixels(channels, dtype)
    pixels[0, 0], pixels[pixels == 0] = np.iinfo(dtype).max, 1
    for data in (
        imagecodecs.jpegxl_encode(pixels, lossless=True),
        imagecodecs.jpeg2k_encode(pixels, planar=False),
        imagecodecs.jpeg2k_encode(pixels, planar=False, codecformat="j2k"),
    ):
        picture = read(data)
        assert_array_equal(picture.pixels, pixels, strict=True)
        assert picture.has_alpha == (channels in (2, 4))


def test_other_depths_and_types():
    counts = random_pixels(3, np.uint16) >> 4
    assert_array_equal(read(imagecodecs.jpeg2k_encode(counts, bitspersample=12)).pixels, counts)
    signed = counts.astype(np.int16) - 2000
    assert_array_equal(read(imagecodecs.jpeg2k_encode(signed)).pixels, signed, strict=True)
    data = imagecodecs.jpegxl_encode(counts, lossless=True, bitspersample=12)
    assert_array_equal(read(data).pixels, np.rint(counts * (65535 / 4095)))
    floats = counts.astype(np.float32) / 1000
    data = imagecodecs.jpegxl_encode(floats, lossless=True)
    assert_array_equal(read(data).pixels, floats, strict=True)


def test_a_jpeg_2000_band_is_not_alpha():
    pixels = np.dstack([ramp(), np.zeros((24, 40), np.uint8)])
    for data in (jp2(pixels), jp2(pixels, roles(65535))):
        picture = read(data)
        assert (picture.has_alpha, picture.layout.bands) == (False, 1)
        assert_array_equal(picture.pixels, pixels)
    assert read(jp2(pixels, roles(1))).has_alpha
    with pytest.warns(PdecWarning, match="premultiplied"):
        read(jp2(pixels, roles(2)))


def test_a_cmyk_jpeg_2000_is_turned_upright():
    inks, cmyk = random_pixels(4), b"\1\0\0\0\0\0\x0c"
    exif = box(b"uuid", b"JpgTiffExif->JP2", camera_exif(6)[6:])
    with pytest.warns(PdecWarning, match="CMYK"):
        stored, turned = (read(jp2(inks, colour=cmyk, after=each)) for each in (b"", exif))
    assert_array_equal(turned.pixels, np.rot90(stored.pixels, -1))
    assert parsed_exif(turned.metadata.exif)[0x0112] == 1


def test_jpeg_2000_keeps_its_metadata_and_is_not_converted():
    icc = imagecodecs.cms_profile("adobergb")
    resolution = box(b"res ", box(b"resc", struct.pack(">4H2b", 5, 1, 10, 1, 3, 3)))
    after = box(b"uuid", XMP, b"<x/>") + box(b"uuid", b"JpgTiffExif->JP2", camera_exif()[6:])
    picture = read(jp2(ramp(), resolution, colour=b"\2\0\0" + icc, after=after))
    assert_array_equal(picture.pixels, ramp())
    metadata = picture.metadata
    assert (metadata.icc, metadata.xmp, metadata.exif) == (icc, b"<x/>", camera_exif()[6:])
    assert metadata.dpi == pytest.approx((254, 127))


def test_jpeg_2000_from_pillow():
    data = saved(ramp(), "JPEG2000", tile_size=(16, 16), comment="dawn")
    assert_array_equal(read(data).pixels, ramp())
    assert b"dawn" in read(data).metadata.extras["comment"]
    bare = saved(ramp(), "JPEG2000", tile_size=(16, 16), no_jp2=True)
    with pytest.raises(ImageError, match="cut off"):
        read(bare[: bare.rindex(b"\xff\x90\0\x0a")])
    luma = saved(Image.fromarray(ramp()).convert("YCbCr"), "JPEG2000")
    assert abs(read(luma).pixels.astype(int) - ramp()).max() <= 4
    picture, notes = noted(read, saved(Image.new("CMYK", (8, 8), (255, 0, 0, 127)), "JPEG2000"))
    assert picture.pixels[0, 0].tolist() == [0, 128, 128] and "CMYK" in notes


def test_jpeg_xl_boxes():
    data = imagecodecs.jpegxl_encode(ramp(), lossless=True, usecontainer=True)
    data += box(b"Exif", bytes(4), camera_exif(6)[6:])
    data += box(b"brob", b"xml ", imagecodecs.brotli_encode(b"<x/>"))
    picture = read(data)
    assert_array_equal(picture.pixels, ramp())  # Only the codestream turns it.
    assert (picture.metadata.xmp, parsed_exif(picture.metadata.exif)[0x0112]) == (b"<x/>", 1)


def test_jpeg_xl_made_of_a_jpeg_keeps_its_profile_and_orientation():
    icc = imagecodecs.cms_profile("adobergb")
    jpeg = saved(ramp(), "JPEG", quality=98, icc_profile=icc, exif=camera_exif(6))
    picture, notes = noted(read, imagecodecs.jpegxl_encode_jpeg(jpeg))
    assert picture.metadata.icc == icc and "restores the JPEG" in notes
    assert abs(picture.pixels.astype(int) - np.rot90(ramp(), -1)).max() < 10


def test_jpeg_xl_frames_and_bands():
    frames = np.stack([ramp(), 255 - ramp()])
    data = imagecodecs.jpegxl_encode(frames, lossless=True)
    with pytest.raises(ImageError, match="2 frames"):
        read(data)
    for index in (0, 1):
        assert_array_equal(read(data, index).pixels, frames[index])
    bands = random_pixels(5)
    planes = np.moveaxis(bands, 2, 0).copy()
    picture = read(
        imagecodecs.jpegxl_encode(planes, lossless=True, planar=True, photometric="gray")
    )
    assert_array_equal(picture.pixels, bands)
    assert not picture.has_alpha


def test_jpeg_xl_says_when_its_header_cannot_be_asked_for(monkeypatch):
    monkeypatch.setattr("pdec.images.formats.jpeg_xl.reader.read_header", lambda stream: None)
    with pytest.warns(PdecWarning, match="colour space"):
        assert_array_equal(read(imagecodecs.jpegxl_encode(ramp(), lossless=True)).pixels, ramp())


def test_a_lossy_jpeg_xl_is_decoded_into_its_profile():
    # `cjxl -d 1` of `ramp()` with an Adobe RGB profile; imagecodecs cannot attach one.
    data = base64.b64decode(
        "/woFCEjhrWJATkwEEFbDbVChxJDN+X6+xHamLnAvP1vEUFt6QcNuA8ZIA8RMA8bX/rGEBe2npCKRicEiE+J7f3iT"
        "jQcAMofNufwEL3EslROSHFzEVQAdeE80tCpkJkdBE5/NYNLxh3wHiU9hKWjZp0VBocNnExqkJoXMUskT8nRAgg8F"
        "FgpoSR9aUEAhDnzYEGJAigkFMixU8kY46WQzeCwOn8TicD7N0QkbBjxYcOBDwn04eQ/8a34ea+5I/O6RXgwvMdw3"
        "oN+U8Ll4uGgaGLAYzqeCsisgUQ/jDwfEdg0AABKIAgCwAl3lEgAAFSqjjBu8nOv58kOHxbSN6wxttW1hSaLIODZJ"
        "J3CYSZBIuwLibgU6QgBSd16douS33yUK84UCBm04lh0dumbiUk0MLwW4ozS7TGhlGj6F4VbdO09csCZJIxrfZ9pG"
        "MQBAhRRIA+CKlRhJRTGSMVIP8g0A9OJBtUcJ+L1xPCGtkbg5+8cj3fiCKPVm2Fyf92kiGxk6o+xSUGMdappt0Uh7"
        "kQafcOBqgE0="
    )
    picture = read(data)
    assert picture.metadata.icc[16:20] == b"RGB " and not picture.metadata.png_colour
    assert abs(picture.pixels.astype(int) - ramp()).mean() < 2


def test_a_cut_off_jpeg_xl_is_called_so():
    data = imagecodecs.jpegxl_encode(random_pixels(3), lossless=True)
    with pytest.raises(ImageError, match="it is cut off"):
        read(data[:-100])


def test_jpeg_2000_keeps_bare_iptc():
    iptc = b"\x1c\x02\x19\0\3key"
    uuid = box(b"uuid", bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38"), iptc)
    picture, notes = noted(read, jp2(ramp(), after=uuid))
    assert (picture.metadata.extras["iptc"], notes) == (b"8BIM\4\4\0\0\0\0\0\x08" + iptc, "")


def jpeg_xl_with(nits, transfer):
    """Through libjxl itself, since imagecodecs sets no intensity target."""
    library = ctypes.CDLL(imagecodecs._jpegxl.__file__)
    library.JxlEncoderCreate.restype = ctypes.c_void_p
    library.JxlEncoderFrameSettingsCreate.restype = ctypes.c_void_p
    encoder = ctypes.c_void_p(library.JxlEncoderCreate(None))
    basic, colour, data = (ctypes.create_string_buffer(4096) for _ in range(3))
    library.JxlEncoderInitBasicInfo(basic)
    struct.pack_into("4If", basic, 4, 8, 8, 8, 0, nits)
    library.JxlColorEncodingSetToSRGB(colour, 0)
    struct.pack_into("I", colour, 80, transfer)
    library.JxlEncoderSetBasicInfo(encoder, basic)
    library.JxlEncoderSetColorEncoding(encoder, colour)
    settings = ctypes.c_void_p(library.JxlEncoderFrameSettingsCreate(encoder, None))
    form = struct.pack("3IN", 3, 2, 0, 0)
    library.JxlEncoderAddImageFrame(settings, form, bytes(192), ctypes.c_size_t(192))
    library.JxlEncoderCloseInput(encoder)
    place, left = ctypes.c_void_p(ctypes.addressof(data)), ctypes.c_size_t(4096)
    assert library.JxlEncoderProcessOutput(encoder, ctypes.byref(place), ctypes.byref(left)) == 0
    library.JxlEncoderDestroy(encoder)
    return data.raw[: 4096 - left.value]


@pytest.mark.skipif(os.name == "nt", reason="libjxl may be linked in without its names")
@pytest.mark.parametrize(
    ("nits", "transfer", "peak", "note"),
    [(0, 13, 0, ""), (0, 16, 0, ""), (0, 18, 0, ""), (600, 16, 600, ""), (600, 8, 0, "600 nits")],
)
def test_jpeg_xls_intensity_target_is_kept_or_named(nits, transfer, peak, note):
    picture, notes = noted(read, jpeg_xl_with(nits, transfer))
    assert int.from_bytes(picture.metadata.png_colour.get("cLLI", b"")[:4]) == peak * 10_000
    assert note in notes and bool(note) == bool(notes)
