"""A picture is written as its name asks, and whatever does not fit is said."""

import imagecodecs
import numpy as np
import pytest
from image_files import opened, ramp, random_pixels, read
from numpy.testing import assert_allclose, assert_array_equal
from pdec.errors import ImageError, OptionError, PdecWarning
from pdec.images.picture import Picture
from pdec.images.write import picture_to_bytes
from pdec.samples.hidden import fill_hidden

pytestmark = pytest.mark.filterwarnings("error")


def written(pixels, name):
    return picture_to_bytes(Picture.of(np.asarray(pixels)), name)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("size", [(1, 1), (1, 300), (3, 1), (3, 4), (300, 310)])
def test_full_formats_hold_every_picture(size, channels, dtype):
    pixels = random_pixels(channels, dtype, size)
    for name in ("a.png", "a.tif", "a.pam"):
        assert_array_equal(read(written(pixels, name)).pixels, pixels, strict=True)
    by_libtiff = imagecodecs.tiff_decode(written(pixels, "a.tif"))
    assert_array_equal(by_libtiff.reshape(pixels.shape), pixels)


@pytest.mark.parametrize(
    ("name", "format", "error"),
    [
        ("A.PNG", "PNG", 0),
        ("a.b.jpeg", "JPEG", 4),
        (".tiff", "TIFF", 0),
        ("webp", "WEBP", 0),
        ("a.avif", "AVIF", 6),
        ("a.bmp", "BMP", 0),
        ("a.ppm", "PPM", 0),
        ("a.pnm", "PPM", 0),
    ],
)
@pytest.mark.parametrize("channels", [1, 3])
def test_the_name_picks_the_format(name, format, error, channels):
    image = opened(written(ramp(channels), name))
    assert image.format == format
    difference = np.asarray(image.convert("RGB"), int) - ramp(channels)
    assert abs(difference).max() <= error


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.pnm", "a.bmp"])
def test_any_strides_are_written(name):
    plane = ramp()[..., 0].copy()
    for pixels in (plane[..., None], plane[0][None, :, None], ramp()[::-1, :1]):
        assert_array_equal(read(written(pixels, name)).pixels, pixels)


def test_what_cannot_be_written_is_refused():
    with pytest.raises(OptionError, match=r"a\.xyz.*\.png"):
        written(ramp(), "a.xyz")
    with pytest.raises(ImageError, match="16383"):
        written(np.zeros((1, 20000, 1), np.uint8), "a.webp")


def test_depth_is_scaled_not_clipped():
    with pytest.warns(PdecWarning, match=r"0\.\.65535 was scaled"):
        data = written(ramp(4) * np.uint16(257), "a.webp")
    assert_array_equal(opened(data), ramp(4))
    with pytest.warns(PdecWarning, match=r"0\.\.1023 was scaled"):
        data = written(np.array([[[0], [512], [1023]]], np.uint16), "a.bmp")
    assert np.asarray(opened(data)).tolist() == [[0, 128, 255]]


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
def test_alpha_is_flattened_onto_white(scale):
    pixels = np.array([[[10, 20, 30, 255], [10, 20, 30, 0], [0, 0, 0, 51]]], np.uint8) * scale
    with pytest.warns(PdecWarning, match="flattened onto white"):
        flat = read(written(pixels, "a.ppm")).pixels
    assert_array_equal(flat, np.array([[[10, 20, 30], [255] * 3, [204] * 3]]) * scale)


def test_gif_is_exact_while_the_colours_fit():
    pixels = random_pixels(4, size=(15, 17))
    pixels[..., 3] = np.where(pixels[..., 3] > 60, 255, 0)
    result, visible = read(written(pixels, "a.gif")).pixels, pixels[..., 3] > 0
    assert_array_equal(result[..., 3], pixels[..., 3])
    assert_array_equal(result[visible], pixels[visible])
    with pytest.warns(PdecWarning, match="256 colours"):
        assert_allclose(read(written(ramp(), "a.gif")).pixels, ramp(), atol=24)


def test_narrow_pnm_formats():
    red_and_white = np.array([[[255, 0, 0], [255, 255, 255]]], np.uint8)
    with pytest.warns(PdecWarning, match="converted to grey"):
        assert written(red_and_white, "a.pgm") == b"P5\n2 1\n255\n" + bytes([76, 255])
    with pytest.warns(PdecWarning, match="thresholded"):
        assert written(np.array([[[76], [255]]], np.uint8), "a.pbm") == b"P4\n2 1\n\x80"


@pytest.mark.parametrize(("maxval", "dtype"), [(15, "u1"), (400, ">u2"), (4095, ">u2")])
def test_a_pnm_gets_its_maxval_back(maxval, dtype):
    source = (
        f"P5\n{maxval + 1} 1\n{maxval}\n".encode() + np.arange(maxval + 1, dtype=dtype).tobytes()
    )
    picture = read(source)
    assert picture.pixels.max() == np.iinfo(dtype).max
    assert picture_to_bytes(picture, "a.pgm") == source


@pytest.mark.parametrize("size", [(1, 9), (9, 1), (37, 50)])
def test_hidden_colour_is_replaced_by_the_visible(size):
    alpha = (random_pixels(1, size=size) > 180).astype(np.uint8)
    colour = np.where(alpha, np.uint16([60000, 5, 300]), random_pixels(3, np.uint16, size))
    assert_array_equal(
        fill_hidden(colour, alpha[..., 0] > 0), np.broadcast_to([60000, 5, 300], colour.shape)
    )
    assert not fill_hidden(colour, np.zeros(size, bool)).any()


def test_hidden_colour_is_smooth_and_visible_colour_untouched():
    colour, alpha = ramp(), np.full((24, 40, 1), 255, np.uint8)
    alpha[6:18, 10:30], colour[6:18, 10:30] = 0, 0
    filled = fill_hidden(colour, alpha[..., 0] > 0)
    assert_array_equal(filled[alpha[..., 0] > 0], colour[alpha[..., 0] > 0])
    assert abs(np.diff(filled.astype(int), axis=1)).max() < 25
