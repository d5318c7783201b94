"""The readers against public conformance images."""

import imagecodecs
import numpy as np
import pytest
from image_files import noted, read
from numpy.testing import assert_array_equal
from pdec.errors import ImageError
from pdec.images.write import picture_to_bytes
from PIL import Image

pytestmark = pytest.mark.filterwarnings("error")


def test_pngsuite_is_read_as_libpng_reads_it_and_written_back(corpus, capfd):
    for path in corpus("pngsuite", "[!x]*.png"):
        picture, notes = noted(read, path.read_bytes())
        assert bool(notes) == path.name.startswith(("ch", "pp", "ps")), path.name  # palette hints
        expected = np.atleast_3d(imagecodecs.png_decode(path.read_bytes()))
        assert_array_equal(picture.pixels, expected, path.name, strict=True)
        again = read(picture_to_bytes(picture, path.name))
        assert_array_equal(again.pixels, expected, path.name, strict=True)
        assert again.metadata == picture.metadata
    assert capfd.readouterr().err == ""


def test_pngsuite_agrees_with_pillow_up_to_8_bits(corpus):
    for path in corpus("pngsuite", "bas*0[1248].png"):
        with Image.open(path) as image:
            shown = Image.fromarray(read(path.read_bytes()).pixels.squeeze()).convert("RGBA")
            assert_array_equal(shown, image.convert("RGBA"), path.name)


def test_damaged_pngsuite_files_are_refused(corpus, capfd):
    for path in corpus("pngsuite", "x*.png"):
        with pytest.raises(ImageError):
            read(path.read_bytes())
    assert capfd.readouterr().err == ""


def test_all_eight_orientations_give_one_picture(corpus):
    first, *others = (read(path.read_bytes()).pixels for path in corpus("orientation", "*.jpg"))
    assert len(others) == 7
    for pixels in others:
        assert pixels.shape == first.shape
        assert abs(pixels[::4, ::4].astype(int) - first[::4, ::4]).mean() < 5  # the digit differs
