"""PNG, WebP, GIF, BMP and the Netpbm formats."""

import struct
import zlib

import numpy as np
import pytest
from image_files import SRGB, opened, png_chunk, ramp, random_pixels, read, saved, with_chunks
from numpy.testing import assert_array_equal
from pdec.errors import FormatError, ImageError, PdecWarning
from pdec.images.metadata import Metadata, pack_list, unpack_list
from pdec.images.picture import Picture
from pdec.images.write import picture_to_bytes

pytestmark = pytest.mark.filterwarnings("error")
PNG = saved(ramp(), "PNG")


def test_png_text_comes_back_wherever_it_stood():
    chunks = [
        png_chunk(b"tEXt", b"Copyright\0\xa9 Ann"),
        png_chunk(b"tEXt", b"Copyright\0and Bob"),
        png_chunk(b"zTXt", b"Story\0\0" + zlib.compress(b"long" * 99)),
        png_chunk(b"tIME", b"\x07\xe4\1\2\3\4\5"),
        png_chunk(b"iTXt", "Title\0\0\0ja\0題\0富士".encode()),
    ]
    picture = read(with_chunks(PNG, *chunks[:3])[:-12] + b"".join(chunks[3:]) + PNG[-12:])
    assert b"".join(chunks) in picture_to_bytes(picture, "png")
    assert picture.metadata.stripped().to_entries() == {}


def test_text_cannot_smuggle_in_other_chunks():
    for text in (pack_list([b"IDATx"]), b"\0\0\0\x09tEXt"):
        with pytest.raises(FormatError):
            picture_to_bytes(Picture.of(ramp(), Metadata(extras={"text": text})), "png")


@pytest.mark.parametrize(
    ("chunks", "said"),
    [
        ([png_chunk(b"prVt", b"?")] * 2, r"the chunk prVt"),
        ([png_chunk(b"gAMA", b"?")], "damaged gAMA"),
        ([png_chunk(b"eXIf", b"one"), png_chunk(b"eXIf", b"two")], "further eXIf"),
    ],
)
def test_other_png_chunks_are_named(chunks, said):
    with pytest.warns(PdecWarning, match=said):
        read(with_chunks(PNG, *chunks))


def test_a_png_that_ends_between_its_pixel_chunks_is_refused():
    body = zlib.compress(bytes(121 * 24), 0)
    with pytest.raises(ImageError, match="cut off"):
        read(PNG[:33] + png_chunk(b"IDAT", body[:1000]))


def test_unknown_webp_chunks_are_named():
    body = saved(ramp(), "WEBP", xmp=b"<x/>")[8:] + b"ABCD\1\0\0\0?\0"
    with pytest.warns(PdecWarning, match="the chunk ABCD"):
        assert read(b"RIFF" + struct.pack("<I", len(body)) + body).metadata.xmp == b"<x/>"


def test_gif_extensions():
    data = saved(ramp(), "GIF", comment=b"dawn")
    xmp = b"!\xff\x0bXMP DataXMP<x:xmpmeta/>\x01" + bytes(range(255, -1, -1)) + b"\0"
    icc = b"!\xff\x0bICCRGBG1012\x03abc\x01d\0"
    with pytest.warns(PdecWarning, match="the extension SOMETHING10"):
        metadata = read(data[:-1] + xmp + icc + b"!\xff\x0bSOMETHING10\0;").metadata
    assert (metadata.xmp, metadata.icc) == (b"<x:xmpmeta/>", b"abcd")
    assert unpack_list(metadata.extras["comment"]) == [b"dawn"]


def bmp(rows, width, bits, coding=0, size=40, masks=(), palette=b""):
    """`rows` are bytes, the top one first."""
    header = struct.pack(
        "<IiiHHI12xI4x", size, width, -len(rows), 1, bits, coding, len(palette) // 4
    )
    header = (header + struct.pack(f"<{len(masks)}I", *masks)).ljust(size, b"\0") + palette
    raster = b"".join(row + bytes(-len(row) % 4) for row in rows)
    return struct.pack("<2s8xI", b"BM", 14 + len(header)) + header + raster


@pytest.mark.parametrize(
    ("bits", "coding", "size", "masks", "word", "pixel"),
    [
        (16, 3, 56, (0x7C00, 0x3E0, 0x1F, 0x8000), 0xFC01, [255, 0, 8, 255]),
        (16, 3, 124, (0xF00, 0xF0, 0xF, 0xF000), 0x8123, [17, 34, 51, 136]),
        (16, 3, 40, (0xF800, 0x7E0, 0x1F), 0x07E0, [0, 255, 0]),
        (16, 0, 40, (), 0x03E0, [0, 255, 0]),
        (32, 3, 40, (0xFF000000, 0xFF0, 0xFF0000), 0x01030020, [1, 2, 3]),
        (32, 6, 40, (0xFF, 0xFF00, 0xFF0000, 0xFF000000), 0x04030201, [1, 2, 3, 4]),
        (32, 3, 108, (0x3FF00000, 0xFFC00, 0x3FF, 3 << 30), 0x7FF00001, [65535, 0, 64, 21845]),
    ],
)
def test_bmp_bit_fields(bits, coding, size, masks, word, pixel):
    data = bmp(
        [word.to_bytes(bits // 8, "little") + bytes(bits // 8)], 2, bits, coding, size, masks
    )
    assert read(data).pixels.tolist() == [[pixel, [0] * len(pixel)]]


def test_bmp_palettes_and_runs():
    palette = bytes([0, 0, 0, 0, 1, 2, 3, 0, 4, 5, 6, 0, 7, 8, 9, 0])
    expected = [[[9, 8, 7], [0, 0, 0], [3, 2, 1]]]
    assert read(bmp([b"\xc4"], 3, 2, palette=palette)).pixels.tolist() == expected
    runs = bmp([b"\1\3\1\0\1\1\0\1"], 3, 8, coding=1, palette=palette)
    assert read(runs).pixels.tolist() == expected


def test_a_bmps_unused_byte_is_named_if_it_holds_something():
    with pytest.warns(PdecWarning, match="may be alpha"):
        assert_array_equal(read(saved(ramp(4), "BMP")).pixels, ramp())


def test_bmp_holds_alpha_and_a_profile():
    data = picture_to_bytes(Picture.of(ramp(4), Metadata(icc=SRGB)), "bmp")
    assert_array_equal(opened(data), ramp(4))
    assert_array_equal(read(data).pixels, ramp(4))
    assert read(data).metadata.to_entries() == {"icc": SRGB}
    with pytest.warns(PdecWarning, match="link to a colour profile"):
        read(data.replace(b"DEBM", b"KNIL"))


def pam(pixels, kind):
    height, width, depth = pixels.shape
    lines = f"P7\n # dawn\n  WIDTH {width}\n\tHEIGHT  {height} \r\n\n DEPTH {depth}\n MAXVAL 255\n"
    return f"{lines} TUPLTYPE {kind}\n  ENDHDR\n".encode() + pixels.tobytes()


@pytest.mark.parametrize(
    ("channels", "kind", "alpha", "bands"),
    [
        (4, "RGB_ALPHA", True, 0),
        (4, "RGB", False, 1),
        (2, "GRAYSCALE", False, 1),
        (6, "", False, 5),
    ],
)
def test_an_indented_pam_header_says_what_is_alpha(channels, kind, alpha, bands):
    picture = read(pam(random_pixels(channels), kind))
    assert_array_equal(picture.pixels, random_pixels(channels))
    assert (picture.has_alpha, picture.layout.bands) == (alpha, bands)
    assert unpack_list(picture.metadata.extras["comment"]) == [b"dawn"]


def test_other_pam_types_are_named():
    with pytest.warns(PdecWarning, match="tuple type HEIGHT_SLOPE"):
        assert not read(pam(random_pixels(2), "HEIGHT_SLOPE")).has_alpha
    with pytest.warns(PdecWarning, match="CMYK"):
        assert read(pam(np.uint8([[[255, 0, 0, 127]]]), "CMYK")).pixels.tolist() == [
            [[0, 128, 128]]
        ]


def test_pfm_is_float_data():
    floats = np.float32([[0.5, -3], [np.inf, 1e-9]])
    assert_array_equal(read(saved(floats, "PPM")).pixels[..., 0], floats, strict=True)


def test_a_bmp_that_is_all_transparent_keeps_its_alpha():
    picture = read(bmp([b"\x1f\0"], 1, 16, 3, 56, (0x7C00, 0x3E0, 0x1F, 0x8000)))
    assert picture.pixels.tolist() == [[[0, 0, 255, 0]]]


def test_imagemagicks_gamma_in_a_gif_is_kept():
    data = saved(ramp(1), "GIF")[:-1] + b"!\xff\x0bImageMagick\x0egamma=0.454545\0;"
    assert int.from_bytes(read(data).metadata.png_colour["gAMA"]) in (45454, 45455)
