"""Files, arrays and Pillow images become the pixels that they show."""

import contextlib
import struct
import warnings
import zlib

import imagecodecs
import numpy as np
import pytest
from image_files import (
    LIMIT,
    SRGB,
    grey_press_profile,
    opened,
    png_chunk,
    ramp,
    random_pixels,
    read,
    saved,
    tiff,
    with_chunks,
)
from numpy.testing import assert_allclose, assert_array_equal
from pdec.errors import ImageError, LimitError, OptionError, PdecError, PdecWarning
from pdec.images.arguments import as_picture
from PIL import Image

pytestmark = pytest.mark.filterwarnings("error")
FORMATS = ["PNG", "JPEG", "TIFF", "WEBP", "AVIF", "BMP", "GIF", "PPM"]
DEEP_RGB = random_pixels(3, np.uint16)


def pixels_of(image, frame=None):
    return as_picture(image, frame=frame, max_pixels=LIMIT).pixels


@pytest.mark.parametrize("format", FORMATS)
def test_each_format_gives_what_pillow_shows(format):
    data = saved(ramp(), format)
    assert_array_equal(read(data).pixels, opened(data).convert("RGB"))


@pytest.mark.parametrize(
    "data",
    [
        imagecodecs.png_encode(DEEP_RGB),
        tiff(DEEP_RGB, photometric="rgb"),
        tiff(DEEP_RGB, photometric="rgb", byteorder=">", compression="lzw", tile=(16, 16)),
        tiff(np.moveaxis(DEEP_RGB, 2, 0), photometric="rgb", planarconfig="separate"),
        b"P6 17 13 65535\n" + DEEP_RGB.astype(">u2").tobytes(),
        b"P3\n# text\n17 13\n65535\n" + " ".join(map(str, DEEP_RGB.flat)).encode(),
    ],
    ids=["png", "tiff", "tiled tiff", "planar tiff", "ppm", "plain ppm"],
)
def test_16_bit_colour_stays_16_bits(data):
    assert_array_equal(read(data).pixels, DEEP_RGB, strict=True)
    assert_array_equal(pixels_of(opened(data)), DEEP_RGB, strict=True)


@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_deep_avif_fills_16_bits(bits, channels):
    samples = random_pixels(channels, np.uint16) >> 16 - bits
    data = imagecodecs.avif_encode(samples.squeeze(), 100, bitspersample=bits, speed=10)
    assert_array_equal(read(data).pixels, np.rint(samples * (65535 / (2**bits - 1))))


@pytest.mark.parametrize("format", ["PNG", "TIFF", "BMP", "PPM"])
def test_one_bit_becomes_black_and_white(format):
    bits = random_pixels(1)[..., 0] > 127
    assert_array_equal(read(saved(bits, format)).pixels[..., 0], bits * 255)


def test_tiff_variants():
    grey = random_pixels(1)[..., 0]
    assert_array_equal(read(tiff(grey, photometric="miniswhite")).pixels[..., 0], 255 - grey)
    assert_array_equal(read(tiff(grey >> 4, bitspersample=4)).pixels[..., 0], (grey >> 4) * 17)
    fax = saved(grey > 127, "TIFF", compression="group4")
    assert_array_equal(read(fax).pixels[..., 0], (grey > 127) * 255)
    for data in (
        saved(Image.fromarray(ramp()).quantize(20), "TIFF"),
        saved(ramp(), "TIFF", compression="jpeg"),
        tiff(ramp(), compression="jpeg"),
    ):
        assert_allclose(read(data).pixels, opened(data).convert("RGB"), atol=3)
    luma_chroma = Image.fromarray(ramp()).convert("YCbCr")
    assert_allclose(read(saved(luma_chroma, "TIFF")).pixels, luma_chroma.convert("RGB"), atol=3)


def test_premultiplied_tiff_becomes_straight():
    data = tiff(np.full((2, 2, 4), (10, 20, 51, 51), np.uint8), extrasamples=["assocalpha"])
    with pytest.warns(PdecWarning, match="premultiplied"):
        assert read(data).pixels[0, 0].tolist() == [50, 100, 255, 51]


@pytest.mark.parametrize("format", ["PNG", "GIF"])
def test_transparent_palette_entry_becomes_alpha(format):
    data = saved(Image.fromarray(ramp()).quantize(16), format, transparency=3)
    pixels = read(data).pixels
    assert_array_equal(pixels, opened(data).convert("RGBA"))
    assert set(pixels[..., 3].flat) == {0, 255}


@pytest.mark.parametrize(("channels", "dtype"), [(1, np.uint8), (1, np.uint16), (3, np.uint8)])
def test_colour_key_becomes_alpha(channels, dtype):
    colour = random_pixels(channels, dtype)
    key = colour[2, 3].tolist()
    data = saved(colour, "PNG", transparency=key[0] if channels == 1 else tuple(key))
    expected = np.dstack([colour, (colour != key).any(axis=2) * np.iinfo(dtype).max])
    assert_array_equal(read(data).pixels, expected)
    assert_array_equal(pixels_of(opened(data)), expected)


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
def test_cmyk_is_converted_and_loses_its_profile(format):
    inks = Image.new("CMYK", (8, 8), (255, 0, 0, 127))
    with pytest.warns(PdecWarning, match="approximate"):
        assert_allclose(read(saved(inks, format)).pixels[0, 0], (0, 128, 128), atol=2)
    with pytest.warns(PdecWarning, match="through its ICC profile"):
        picture = read(saved(inks, format, icc_profile=grey_press_profile()))
    assert_allclose(picture.pixels[0, 0], (119, 119, 119), atol=2)  # L* = 50 in sRGB
    assert picture.metadata.icc is None
    with pytest.warns(PdecWarning, match="approximate"):
        assert read(saved(inks, format, icc_profile=SRGB)).metadata.icc is None


@pytest.mark.parametrize("format", ["PNG", "GIF", "WEBP", "AVIF", "MPO"])
def test_frames_must_be_chosen(format):
    frames = [Image.new("RGB", (16, 16), (level, 0, 0)) for level in (40, 120, 200)]
    data = saved(frames[0], format, save_all=True, append_images=frames[1:])
    image = opened(data)
    for refused in (lambda: read(data), lambda: pixels_of(image)):
        with pytest.raises(ImageError, match=r"3 frames.*--frame N \(0 to 2\)"):
            refused()
    for index, level in [(0, 40), (1, 120), (2, 200), (1, 120)]:
        assert abs(int(read(data, index).pixels[8, 8, 0]) - level) < 5
        assert abs(int(pixels_of(image, index)[8, 8, 0]) - level) < 5
        assert image.tell() == 0
    with pytest.raises(OptionError, match="no frame 3"):
        read(data, 3)


def test_a_phones_attachments_are_noted_not_refused():
    data = saved(ramp(), "MPO", save_all=True, append_images=[Image.new("L", (20, 12))])
    with pytest.warns(PdecWarning, match="an attached picture"):
        assert read(data).pixels.shape == (24, 40, 3)
    assert read(data, 1).pixels.shape == (12, 20, 1)


def test_pnm_pictures_in_a_row_are_frames_too():
    stack = np.moveaxis(random_pixels(2), 2, 0)
    data = b"".join(b"P5 17 13 255\n" + plane.tobytes() for plane in stack)
    with pytest.raises(ImageError, match="2 frames"):
        read(data)
    assert_array_equal(read(data, 1).pixels[..., 0], stack[1])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\0\0\0\x18ftypcrx \0\0\0\1crx isom", "camera raw.*CR3"),
        (b"FUJIFILMCCD-RAW 0201", "camera raw.*RAF"),
        (b"IIRO\x08\0\0\0", "camera raw.*ORF"),
        (b"IIU\0\x18\0\0\0", "camera raw.*RW2"),
        (tiff(np.zeros((4, 4, 3), np.uint8), photometric="cielab"), "CIELAB"),
        (b"P5 1 1 100\n\xff", "exceeds"),
        (b"P5 0 1 255\n", "empty"),
        (b"", "empty"),
        (b"BMW sales, by month", "not a PNG, JPEG"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(data, cause):
    with pytest.raises(ImageError, match=cause):
        read(data)


@pytest.mark.parametrize("format", FORMATS)
def test_cut_off_files_are_refused_in_silence(format, capfd):
    warnings.simplefilter("ignore")
    data = saved(random_pixels(3), format)
    for length in range(0, len(data) - (12 if format == "PNG" else 4), 7):
        with pytest.raises(ImageError):
            read(data[:length])
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("format", FORMATS)
def test_damage_raises_nothing_but_pdec_errors(format, capfd):
    warnings.simplefilter("ignore")
    data, random = saved(ramp(), format, icc_profile=SRGB), np.random.default_rng(1)
    for _ in range(60):
        damaged = bytearray(data)
        damaged[random.integers(min(len(data), 300))] = random.integers(256)
        with contextlib.suppress(PdecError):
            assert read(bytes(damaged), max_pixels=10**6).pixels.ndim == 3
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("format", FORMATS)
def test_pixel_limit(format):
    data = saved(ramp(), format)
    assert read(data, max_pixels=24 * 40).pixels.shape == (24, 40, 3)
    with pytest.raises(LimitError, match=r"40x24.*--max-pixels"):
        read(data, max_pixels=24 * 40 - 1)


def test_limits_are_checked_before_unpacking():
    png = saved(ramp(), "PNG")
    header = png_chunk(b"IHDR", struct.pack(">IIBBBBB", 90000, 90000, 8, 2, 0, 0, 0))
    with pytest.raises(LimitError, match="90000x90000"):
        read(png[:8] + header + png[33:])
    with pytest.raises(LimitError, match="metadata"):
        read(with_chunks(png, png_chunk(b"iCCP", b"x\0\0" + zlib.compress(bytes(33 << 20), 1))))


def test_arrays_of_any_layout():
    frozen = DEEP_RGB.copy()
    frozen.flags.writeable = False
    for array in (frozen, DEEP_RGB.astype(">u2"), DEEP_RGB[::-2, ::3], np.asfortranarray(DEEP_RGB)):
        pixels = pixels_of(array)
        assert pixels.flags.c_contiguous and pixels.dtype == np.uint16
        assert_array_equal(pixels, array)
    assert pixels_of(np.array([[True, False]])).tolist() == [[[255], [0]]]


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (np.zeros((4, 4), np.complex64), "complex64"),
        (np.zeros((), np.uint8), r"shape \(\)"),
        (np.zeros((0, 4), np.uint8), "empty"),
        ("photo.png", "not str"),
        (Image.new("LAB", (2, 2)), "LAB"),
    ],
)
def test_unsupported_objects_are_named(image, cause):
    with pytest.raises(ImageError, match=cause):
        pixels_of(image)


@pytest.mark.parametrize(
    ("mode", "value", "expected"),
    [
        ("1", 1, [255]),
        ("LA", (7, 9), [7, 9]),
        ("I", 40000, [40000]),
        ("I;16B", 300, [300]),
        ("RGBX", (1, 2, 3, 4), [1, 2, 3]),
        ("I", -70000, [-70000]),
        ("F", 0.25, [0.25]),
    ],
)
def test_pillow_modes(mode, value, expected):
    assert pixels_of(Image.new(mode, (1, 1), value))[0, 0].tolist() == expected
