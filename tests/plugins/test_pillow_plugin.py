"""Image.open and Image.save behave as they do for Pillow's own formats."""

import io
import pickle

import numpy as np
import pdec
import pytest
from numpy.testing import assert_array_equal
from PIL import ExifTags, Image, ImageFile, ImageSequence
from specimens import METADATA, photo, specimen

pytestmark = pytest.mark.filterwarnings("error")


def opened(data):
    return Image.open(io.BytesIO(data))


def saved(image, **options):
    file = io.BytesIO()
    image.save(file, "PDEC", **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("mode", "channels", "bits"),
    [("L", 1, 8), ("LA", 2, 8), ("RGB", 3, 8), ("RGBA", 4, 8), ("I;16", 1, 16)],
)
def test_round_trip_by_name(tmp_path, mode, channels, bits):
    pixels = photo(channels=channels, bits=bits)
    Image.fromarray(pixels).save(tmp_path / "a.PDEC", lossless=True)
    with Image.open(tmp_path / "a.PDEC") as image:
        assert (image.format, image.mode, image.size) == ("PDEC", mode, (61, 45))
        assert image.get_format_mimetype() == "image/x-pdec"
        assert_array_equal(np.asarray(pickle.loads(pickle.dumps(image))), pixels)


def test_save_takes_the_options_of_encode_and_ignores_those_of_other_formats():
    data = saved(Image.fromarray(photo()), quality=40, denoise=5, optimize=True)
    assert data == pdec.encode(photo(), quality=40, denoise=5)


def test_a_failed_save_leaves_no_file(tmp_path):
    with pytest.raises(pdec.OptionError):
        Image.fromarray(photo()).save(tmp_path / "a.pdec", quality=500)
    assert not list(tmp_path.iterdir())


def test_opening_decodes_nothing(monkeypatch):
    monkeypatch.setattr("pdec.api.decoding.decode_picture", lambda *_, **__: 1 / 0)
    image = opened(specimen("metadata"))
    assert image.info == {
        "icc_profile": METADATA.icc,
        "exif": b"Exif\0\0" + METADATA.exif,
        "xmp": METADATA.xmp,
        "dpi": METADATA.dpi,
    }
    with pytest.raises(ZeroDivisionError):
        image.load()


def test_save_keeps_metadata_and_takes_it_as_keywords():
    source = opened(specimen("metadata"))
    assert opened(saved(source)).info == source.info
    exif = Image.Exif()
    exif[ExifTags.Base.Make] = "Pinhole"
    changed = opened(saved(source, exif=exif, icc_profile=None, dpi=(72, 72)))
    assert changed.getexif()[ExifTags.Base.Make] == "Pinhole"
    assert changed.info["dpi"] == (72, 72)
    assert "icc_profile" not in changed.info
    assert source.info["icc_profile"] == METADATA.icc


def test_save_takes_the_current_frame():
    file = io.BytesIO()
    first, second = (Image.new("L", (4, 4), value) for value in (10, 200))
    first.save(file, "TIFF", save_all=True, append_images=[second])
    with Image.open(file) as pages:
        with pytest.warns(pdec.PdecWarning, match="first of 2 frames"):
            assert pdec.decode(saved(pages, lossless=True))[0, 0] == 10
        pages.seek(1)
        assert pdec.decode(saved(pages, lossless=True))[0, 0] == 200


def test_further_frames_are_refused():
    first, second = (Image.new("L", (4, 4), value) for value in (10, 200))
    assert saved(first, save_all=True) == saved(first)
    for options in ({}, {"save_all": True}):
        with pytest.raises(pdec.ImageError, match="one frame"):
            saved(first.copy(), append_images=[second], **options)


def test_save_takes_a_colour_key():
    data = saved(Image.fromarray(np.uint8([[7, 9]])), transparency=7, lossless=True)
    assert pdec.decode(data).tolist() == [[[7, 0], [9, 255]]]


@pytest.mark.parametrize(
    ("wanted", "scale"), [((61, 45), 1), ((30, 22), 2), ((8, 8), 4), ((1, 1), 8)]
)
def test_draft_picks_a_coarse_scale(wanted, scale):
    data = specimen("cascade-rgb8")
    image = opened(data)
    assert image.draft(None, wanted) == ("RGB", (0, 0, 61 / scale, 45 / scale))
    assert_array_equal(np.asarray(image), pdec.decode(data, scale=scale))


def test_thumbnail_goes_through_draft():
    data = specimen("cascade-rgb8")
    image = opened(data)
    image.thumbnail((7, 5))
    coarse = Image.fromarray(pdec.decode(data, scale=4))
    expected = coarse.resize((7, 5), box=(0, 0, 61 / 4, 45 / 4), reducing_gap=2)
    assert_array_equal(np.asarray(image), np.asarray(expected))


def test_sixteen_bit_colour_is_reduced_with_a_warning():
    with pytest.warns(pdec.PdecWarning, match="8 bits"):
        assert_array_equal(np.asarray(opened(specimen("lossless-rgba16"))), photo(channels=4))


def test_a_cut_off_file_opens_and_fails_to_load_unless_that_is_allowed(monkeypatch):
    data = specimen("cascade-rgb8")[:-40]
    for step in ("load", "verify"):
        with pytest.raises(OSError, match="cut off") as refusal:
            getattr(opened(data), step)()
        assert isinstance(refusal.value, pdec.PdecError)
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    with pytest.warns(pdec.PdecWarning, match="cut off"):
        assert_array_equal(np.asarray(opened(data)), pdec.decode(data, partial=True))


@pytest.mark.parametrize(
    "foreign", [{"method": 6}, {"quality": "keep"}, {"quality": "web_high"}, {"quality": -1}]
)
def test_values_that_are_meant_for_other_formats_are_ignored(foreign):
    image = Image.fromarray(photo())
    assert saved(image, **foreign) == saved(image)
    assert saved(image, **foreign | {"lossless": 1, "quality": 80}) == saved(image, lossless=True)


def test_an_oversized_file_raises_pillows_error_too(monkeypatch):
    monkeypatch.setattr("pdec.plugins.pillow.DEFAULT_MAX_PIXELS", 100)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    with pytest.raises(Image.DecompressionBombError) as refusal:
        opened(specimen("cascade-rgb8"))
    assert isinstance(refusal.value, pdec.LimitError)


@pytest.mark.parametrize(
    ("mode", "samples"),
    [("F", np.float32([[0.5, np.nan], [-1e30, 3]])), ("I", np.int32([[-5, 70000], [0, 1]]))],
)
def test_floats_and_integers_open_and_save_as_data(mode, samples):
    data = saved(Image.fromarray(samples))
    assert_array_equal(pdec.decode(data), samples, strict=True)
    assert opened(data).mode == mode
    assert_array_equal(np.asarray(opened(data)), samples, strict=True)
    assert saved(opened(data)) == data


def test_what_has_no_mode_opens_with_a_warning():
    with pytest.warns(pdec.PdecWarning, match="no float64"):
        assert opened(pdec.encode(np.array([[0.1]]))).getpixel((0, 0)) == np.float32(0.1)
    image = opened(pdec.encode(photo().astype(np.float32)))
    assert image.mode == "RGB"
    with pytest.warns(pdec.PdecWarning, match="scaled linearly"):
        assert np.corrcoef(np.asarray(image).ravel(), photo().ravel())[0, 1] > 0.99


def test_a_stack_opens_as_frames():
    stack = np.arange(60, dtype=np.int16).reshape(3, 4, 5)
    image = opened(pdec.encode(stack, axes="ZYX"))
    assert image.n_frames == 3
    assert_array_equal([np.asarray(frame) for frame in ImageSequence.Iterator(image)], stack)
    image.seek(1)
    assert_array_equal(pdec.decode(saved(image)), stack[1], strict=True)


def test_saving_again_keeps_what_pillow_has_no_place_for():
    again = saved(opened(specimen("metadata")))
    assert pdec.info(again)["metadata"] == pdec.info(specimen("metadata"))["metadata"]


def test_an_opened_image_can_be_drawn_on():
    image = opened(pdec.encode(photo(channels=1), lossless=True))
    image.load()[0, 0] = 7
    assert pdec.decode(saved(image, lossless=True))[0, 0] == 7
