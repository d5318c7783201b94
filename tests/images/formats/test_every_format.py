"""The kinds of fault that any format can have."""

import contextlib
import gzip
import io
import warnings

import imagecodecs
import numpy as np
import pytest
from image_files import SRGB, box, camera_exif, noted, ramp, read, saved
from numpy.testing import assert_array_equal
from pdec.errors import ImageError, LimitError, OptionError, PdecError, PdecWarning
from pdec.images.formats.table import BY_SUFFIX
from pdec.images.losses import refusing_losses
from pdec.images.metadata import KINDS, Metadata, pack_list
from pdec.images.picture import Picture
from pdec.images.write import picture_to_bytes

pytestmark = pytest.mark.filterwarnings("error")


def heic():
    file = io.BytesIO()
    pytest.importorskip("pillow_heif").from_bytes("RGB", (40, 24), ramp().tobytes()).save(file)
    return file.getvalue()


MAKERS = {name: lambda name=name: saved(ramp(), name) for name in ("PNG", "JPEG", "WEBP", "AVIF")}
MAKERS |= {name: lambda name=name: saved(ramp(), name) for name in ("BMP", "GIF", "PPM")}
NEW_MAKERS = {
    "JXL": lambda: imagecodecs.jpegxl_encode(ramp(), lossless=True, usecontainer=False),
    "boxed JXL": lambda: imagecodecs.jpegxl_encode(ramp(), lossless=True, usecontainer=True),
    "JP2": lambda: imagecodecs.jpeg2k_encode(ramp(), codecformat="jp2"),
    "J2K": lambda: imagecodecs.jpeg2k_encode(ramp(), codecformat="j2k"),
    "HEIC": heic,
}
MAKERS |= NEW_MAKERS


@pytest.mark.parametrize("format", MAKERS)
def test_bytes_behind_the_end_are_named(format):
    data = bytes(MAKERS[format]())
    with refusing_losses(True):
        pixels = read(data).pixels
        read(data + bytes(7))
        with pytest.raises(ImageError, match="--strict"):
            read(data + b"PK\3\4 an archive")
    with pytest.warns(PdecWarning, match="15 bytes after its"):
        assert_array_equal(read(data + b"PK\3\4 an archive").pixels, pixels)


@pytest.mark.parametrize("format", ["AVIF", "HEIC", "boxed JXL", "JP2"])
def test_unknown_boxes_are_named(format):
    with pytest.warns(PdecWarning, match="the box abcd"):
        read(bytes(MAKERS[format]()) + box(b"abcd", b"?"))


@pytest.mark.parametrize(("format", "length"), [("JPEG", 2), ("PNG", 12), ("GIF", 1), ("J2K", 2)])
def test_a_missing_end_marker_costs_no_pixel(format, length):
    data = bytes(MAKERS[format]())
    for cut in {1, length}:
        with refusing_losses(True), pytest.warns(PdecWarning, match="no end marker"):
            assert_array_equal(read(data[:-cut]).pixels, read(data).pixels)


@pytest.mark.parametrize("format", NEW_MAKERS)
def test_bad_files_raise_nothing_but_pdec_errors(format, capfd):
    warnings.simplefilter("ignore")
    data, random = bytes(MAKERS[format]()), np.random.default_rng(1)
    with pytest.raises(LimitError, match="40x24"):
        read(data, max_pixels=24 * 40 - 1)
    with pytest.raises(OptionError, match="no frame 1"):
        read(data, 1)
    for length in range(0, len(data) - 4, 23):
        with pytest.raises(ImageError):
            read(data[:length])
    for _ in range(40):
        damaged = bytearray(data)
        damaged[random.integers(min(len(data), 400))] = random.integers(256)
        with contextlib.suppress(PdecError):
            assert read(bytes(damaged), max_pixels=10**5).pixels.ndim == 3
    assert capfd.readouterr().err == ""


ENTRIES = {
    "icc": SRGB,
    "exif": camera_exif()[6:],
    "xmp": b"<x:xmpmeta/>",
    "xmp-extended": b"A" * 32 + b"<depth/>" * 10000,
    "iptc": b"8BIM\x04\x04\0\0\0\0\0\x08\x1c\x02\x78\0\x03abc",
    "comment": pack_list([b"taken at dawn"]),
    "text": pack_list([b"tEXtAuthor\0Ann"]),
    "gAMA": (100000).to_bytes(4),
    "cHRM": bytes(range(32)),
    "cICP": bytes([9, 16, 0, 1]),
    "mDCV": bytes(range(24)),
    "cLLI": (10**7).to_bytes(4) + (4 * 10**6).to_bytes(4),
    "bKGD": b"\0\1\0\2\0\3",
    "sBIT": b"\5\6\5",
    **Metadata(dpi=(254, 127), aspect=(1, 2)).to_entries(),
}


@pytest.mark.parametrize(
    "suffix", [".png", ".jpg", ".webp", ".avif", ".bmp", ".gif", ".ppm", ".pam"]
)
def test_each_entry_comes_back_or_is_named(suffix):
    for name, blob in ENTRIES.items():
        source = Picture.of(ramp() // 64, Metadata.from_entries({name: blob}))
        data, notes = noted(picture_to_bytes, source, suffix)
        back = read(data).metadata.to_entries()
        if name not in BY_SUFFIX[suffix].holds:
            assert KINDS[name].label in notes and not back, name
        elif (suffix, name) == (".png", "comment"):
            assert b"tEXtComment\0taken at dawn" in data and not notes
        else:
            assert (back, notes) == ({name: blob}, ""), name


def test_heic_pixels_outlive_the_decoder():
    pixels = read(heic()).pixels
    assert (pixels if pixels.base is None else pixels.base).flags.owndata
    assert abs(pixels.astype(int) - ramp()).mean() < 4


def test_an_archive_is_called_so():
    npz = io.BytesIO()
    np.savez(npz, ramp())
    for data in (npz.getvalue(), gzip.compress(saved(ramp(), "PNG"))):
        with pytest.raises(ImageError, match="archive"):
            read(data)


def test_formats_that_are_only_read_say_so():
    with pytest.raises(OptionError, match=r"reads \.jxl files, but does not write"):
        picture_to_bytes(Picture.of(ramp()), "a.jxl")


@pytest.mark.parametrize("stray", [4300, 65535])
def test_a_few_high_samples_do_not_darken_counts(stray):
    counts = ramp(size=(26, 40)).astype(np.uint16) * 16
    counts[3, 4] = stray
    with pytest.warns(PdecWarning, match=r"0\.\.4095 was scaled.*3 higher samples were clipped"):
        shown = read(picture_to_bytes(Picture.of(counts), "jpg")).pixels
    assert shown.mean() == pytest.approx(ramp(size=(26, 40)).mean(), abs=1.5)


def test_a_dark_16_bit_picture_is_not_taken_for_counts():
    night = np.full((40, 40, 1), 5 * 257, np.uint16)
    night[0, 0] = 65535
    with pytest.warns(PdecWarning, match=r"0\.\.65535 was scaled"):
        assert read(picture_to_bytes(Picture.of(night), "bmp")).pixels[9, 9] == 5
