"""Data in a format for pictures can be seen, and a note says how it was changed."""

import numpy as np
import pytest
from data_files import fits_file, image_hdu, picture_of, samples
from image_files import ramp, read
from numpy.testing import assert_allclose, assert_array_equal
from pdec.errors import PdecWarning
from pdec.images.picture import Picture
from pdec.images.preview import DisplayRange, as_ordinary
from pdec.images.write import picture_to_bytes
from pdec.samples.types import TYPES

pytestmark = pytest.mark.filterwarnings("error")
SLOPE = np.arange(1001.0).reshape(77, 13)


def shown(picture, name):
    with pytest.warns(PdecWarning) as notes:
        pixels = read(picture_to_bytes(picture, name)).pixels
    return pixels, " ".join(str(each.message) for each in notes)


def test_an_ordinary_picture_is_left_alone():
    picture = Picture.of(ramp(4))
    assert as_ordinary(picture, "PNG") is picture
    pixels, said = shown(picture_of(SLOPE.astype("u2"), nodata=7), "png")
    assert_array_equal(pixels[..., 0], SLOPE)
    assert "no-data value 7" in said


@pytest.mark.parametrize(("name", "top"), [("png", 65535), ("bmp", 255)])
def test_the_note_gives_the_scaling(name, top):
    values = SLOPE.copy()
    values[-1, -1] = 1e30
    pixels, said = shown(picture_of(values), name)
    assert f"from 5 to 995 were scaled linearly to 0..{top}" in said
    assert_allclose(pixels[..., 0], np.clip((SLOPE - 5) / 990, 0, 1) * top, atol=0.51)


def test_pixels_without_data_count_for_nothing():
    holes = np.repeat([[np.nan], [np.inf], [-np.inf], [-9999]], 13, axis=1)
    picture = picture_of(np.vstack([SLOPE, holes]), nodata=-9999)
    pixels, said = shown(picture, "png")
    assert "from 5 to 995" in said and "transparent" in said
    assert pixels[:77, :, 1].min() == 65535 and not pixels[77:].any()
    pixels, said = shown(picture, "ppm")
    assert "black" in said and not pixels[77:].any()


def test_bands_and_frames_that_are_not_shown_are_named():
    stack = samples((2, 5, 7, 5), "u1")
    pixels, said = shown(picture_of(stack, "TYXS", colours=3), "png")
    assert_array_equal(pixels, stack[0, ..., :3])
    assert "--frame" in said and "2 further bands" in said


def test_fits_is_shown_bottom_up_in_its_own_units():
    source = fits_file(image_hdu(SLOPE.astype("i2"), BSCALE=2, BZERO=100))
    pixels, said = shown(read(source), "png")
    assert "from 110 to 2090" in said and (pixels[0, -1, 0], pixels[-1, 0, 0]) == (65535, 0)
    pixels, _ = shown(read(fits_file(image_hdu(SLOPE.astype("u2"), ROWORDER="TOP-DOWN"))), "png")
    assert (pixels[0, 0, 0], pixels[-1, -1, 0]) == (0, 65535)


@pytest.mark.parametrize("dtype", TYPES, ids=str)
@pytest.mark.parametrize("name", ["png", "jpg", "gif"])
def test_any_bit_pattern_can_be_shown(dtype, name):
    pixels, _ = shown(picture_of(samples((2, 20, 24), dtype)), name)
    assert pixels.shape[:2] == (20, 24) and pixels[..., 0].std() > 0


@pytest.mark.parametrize(
    ("values", "expected"),
    [([3, 3], [128, 128]), ([np.nan] * 2, [0, 0]), ([-1.7e308, 1.7e308], [0, 255])],
)
def test_odd_windows(values, expected):
    values = np.array([values], float)
    assert DisplayRange.of(values).apply(values).tolist() == [expected]


def test_a_lone_spot_is_visible():
    values = np.zeros((40, 40))
    values[3, 4] = 1e-9
    assert DisplayRange.of(values) == (0, 1e-9)
