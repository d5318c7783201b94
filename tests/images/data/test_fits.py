"""A FITS image comes back with its header, as astropy sees both."""

import io
import sys
import warnings

import numpy as np
import pytest
from astropy.io import fits
from data_files import (
    array_of,
    fits_file,
    image_hdu,
    open_fits,
    open_tiff,
    picture_of,
    same_bits,
    samples,
    through,
    written,
)
from image_files import read
from pdec.errors import ImageError, PdecWarning

pytestmark = pytest.mark.filterwarnings("error")
TABLE = fits.BinTableHDU(np.zeros(3, [("flux", "f4")]), name="STARS")


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
@pytest.mark.parametrize("shape", [(9,), (5, 7), (1, 2, 5, 3)])
def test_the_file_comes_back_byte_for_byte(dtype, shape):
    array = samples(shape, dtype)
    hdu = image_hdu(array.copy(), OBJECT=("M 13", "a/b"), LONG="x" * 100, HISTORY="flat-fielded")
    for source in (fits_file(hdu), fits_file(image_hdu(None, A=1), fits.ImageHDU(array.copy()))):
        picture = read(source)
        assert picture.measured and same_bits(array_of(picture), array)
        assert through(source, "fits") == source


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4"])
def test_scaled_samples_stay_stored_or_become_physical(dtype):
    stored = (samples((2, 5, 7), "u1") % 9).astype(dtype)
    blank = {} if dtype == "f4" else {"BLANK": 3}
    source = fits_file(image_hdu(stored, BSCALE=-0.37, BZERO=1500.5, **blank))
    picture = read(source)
    assert (picture.layout.unit, picture.layout.nodata) == (0.37, blank.get("BLANK"))
    assert same_bits(array_of(picture), stored) and through(source, "fits") == source
    with pytest.warns(PdecWarning) as notes:
        as_npy, as_tiff = through(source, "npy"), through(source, "tif")
    assert sum("physical values" in str(each.message) for each in notes) == 2
    for values in (np.load(io.BytesIO(as_npy)), open_tiff(as_tiff).asarray()):
        assert same_bits(values, open_fits(source)[0].data)


def test_blank_follows_the_unsigned_convention():
    data = written(picture_of(samples((5, 7)), nodata=65535), "fits")
    assert open_fits(data)[0].header["BLANK"] == 32767
    assert read(data).layout.nodata == 65535


@pytest.mark.parametrize(
    ("dtype", "compression"), [("u2", "RICE_1"), ("i4", "HCOMPRESS_1"), ("f4", "GZIP_2")]
)
@pytest.mark.parametrize("shape", [(20, 24), (2, 20, 24)])
def test_tile_compressed_images(dtype, compression, shape):
    packed = fits.CompImageHDU(samples(shape, "u2").astype(dtype), compression_type=compression)
    packed.header["OBJECT"] = "M 13"
    source = fits_file(image_hdu(None), packed, checksum=True)
    expected = open_fits(source)[1].data
    assert same_bits(array_of(read(source)), expected)
    new = open_fits(through(source, "fits"), checksum=True)[1]
    assert new.header["OBJECT"] == "M 13" and same_bits(new.data, expected)


def test_a_compressed_images_scaling_and_blank():
    packed = fits.CompImageHDU((samples((20, 24), "u1") % 9).astype("i2"))
    packed.header.update(BSCALE=0.5, BZERO=10.0, BLANK=3)
    source = fits_file(image_hdu(None), packed)
    assert (read(source).layout.unit, read(source).layout.nodata) == (0.5, 3)
    assert same_bits(open_fits(through(source, "fits"))[1].data, open_fits(source)[1].data)


def test_further_hdus_are_named():
    images = (fits.ImageHDU(samples((5, 7)), name=name) for name in ("SCI", "ERR"))
    source = fits_file(image_hdu(np.zeros(3), NEXTEND=3), TABLE, *images)
    with pytest.warns(PdecWarning, match=r"HDU 0 .*HDU 1 \(STARS, a table\), HDU 3 \(ERR, an im"):
        hdus = open_fits(through(source, "fits"))
    assert [hdu.name for hdu in hdus] == ["PRIMARY", "SCI"] and hdus[0].header["NEXTEND"] == 1


@pytest.mark.parametrize("dtype", ["u1", "u2", "f8"])
def test_checksums_are_made_anew(dtype):
    source = fits_file(image_hdu(None), fits.ImageHDU(samples((3, 5, 7), dtype)), checksum=True)
    for frame in (None, 1):
        for hdu in open_fits(through(source, "fits", frame), do_not_scale_image_data=True):
            assert hdu.verify_checksum() == hdu.verify_datasum() == 1
    with pytest.warns(PdecWarning, match="DATASUM"):
        read(source[:5760] + b"changed" + source[5767:])


@pytest.mark.parametrize(
    ("hdus", "cause"),
    [
        ([image_hdu(None), TABLE], "no image"),
        ([image_hdu(np.zeros((5, 7), "i2"), BSCALE=0)], "BSCALE"),
    ],
)
def test_refusals_name_the_cause(hdus, cause):
    with pytest.raises(ImageError, match=cause):
        read(fits_file(*hdus))


def test_without_astropy_the_extra_is_named(monkeypatch):
    source = fits_file(image_hdu(samples((5, 7))))
    monkeypatch.setitem(sys.modules, "astropy.io", None)
    with pytest.raises(ImageError, match=r"pdec-codec\[fits\]"):
        read(source)


def test_the_corpus_comes_back(corpus):
    warnings.filterwarnings("ignore", ".*HDU 1")
    for path in corpus("science", "*.fits") + corpus("science", "*.npy"):
        source = path.read_bytes()
        data = through(source, path.name)
        assert data == source[: len(data)]
        expected = np.load(path) if path.suffix == ".npy" else open_fits(source)[0].data
        with warnings.catch_warnings(action="ignore"):
            assert same_bits(np.load(io.BytesIO(through(source, "npy"))), expected)
