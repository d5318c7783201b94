"""Files of data pass through the `pdec` command, and their own libraries find them the same."""

import io
import tempfile
from pathlib import Path

import numpy as np
import pytest
from astropy.wcs import WCS
from data_files import (
    assert_same_to_rasterio,
    assert_same_to_tifffile,
    fits_file,
    geotiff,
    image_hdu,
    npy,
    open_fits,
    open_raster,
    open_tiff,
    same_bits,
    samples,
)
from image_files import LIMIT, ramp, tiff
from pdec.images.read import read_picture

BANDS = np.moveaxis(ramp(4), 2, 0)
SKY = {"CRPIX1": 3.0, "CRPIX2": 5.0, "CDELT1": 0.5, "CDELT2": 0.5}


def round_trip(cli, source, suffix, encoding=("--lossless",), decoding=()):
    Path(f"in{suffix}").write_bytes(source)
    assert cli("encode", f"in{suffix}", "a.pdec", "--strict", *encoding).status == 0
    assert cli("decode", "a.pdec", f"out{suffix}", "--strict", *decoding).status == 0
    return Path(f"out{suffix}").read_bytes()


@pytest.mark.parametrize(
    "source",
    [
        geotiff(BANDS, photometric="rgb", alpha="unspecified"),
        geotiff(BANDS.astype("f4"), nodata=0, interleave="band"),
        geotiff(BANDS[:3], lambda dataset: dataset.write_mask(BANDS[0] > 50), interleave="band"),
        geotiff(BANDS[:2].astype("i2"), nodata=0),
        geotiff(BANDS[:1], photometric="palette"),
    ],
    ids=["fourth band", "planar floats", "mask", "signed", "classes"],
)
def test_geotiff(cli, source):
    data = round_trip(cli, source, ".tif")
    assert_same_to_rasterio(data, source)
    assert_same_to_tifffile(data, source)


def test_a_class_map_is_exact_by_default(cli):
    source = geotiff(BANDS[:1] + samples((1, 24, 40), "u1") % 3, photometric="palette")
    assert_same_to_rasterio(round_trip(cli, source, ".tif", ()), source)


@pytest.mark.parametrize("kind", ["ome", "imagej"])
def test_microscopy(cli, kind):
    source = tiff(samples((3, 2, 5, 7)), metadata={"axes": "ZCYX"}, **{kind: True})
    data = round_trip(cli, source, ".tif")
    assert_same_to_tifffile(data, source)
    assert open_tiff(data).pages[0].description == open_tiff(source).pages[0].description


@pytest.mark.parametrize("shape", [(5, 7, 1), (5, 7, 2), (1, 5, 7), (2, 5, 7, 3)])
@pytest.mark.parametrize("dtype", ["u1", "f2"])
def test_npy(cli, shape, dtype):
    source = npy(samples(shape, dtype))
    assert round_trip(cli, source, ".npy", ()) == source


def test_fits_with_a_bound_in_physical_units(cli):
    stored = samples((2, 24, 40), "u1").astype("i2")
    source = fits_file(image_hdu(stored, BSCALE=0.01, BZERO=5.0), checksum=True)
    hdu = open_fits(round_trip(cli, source, ".fits", ("--max-error", 0.1)), checksum=True)[0]
    assert 0.05 < abs(hdu.data - open_fits(source)[0].data).max() <= 0.1 + 1e-6


@pytest.mark.filterwarnings("ignore:The WCS transformation has more axes")
def test_a_smaller_frame_keeps_its_place(cli):
    smaller = ("--frame", 1, "--scale", 4)
    source = fits_file(image_hdu(BANDS.astype("f4"), **SKY))
    header = open_fits(round_trip(cli, source, ".fits", decoding=smaller))[0].header
    assert WCS(header).all_pix2world([[0, 0, 0]], 0).tolist() == [[-0.25, -1.25, 2]]
    Path("a.pdec").unlink()
    source = geotiff(BANDS.astype("i2"), interleave="band")
    with open_raster(round_trip(cli, source, ".tif", decoding=smaller)) as dataset:
        assert (dataset.shape, dataset.res, dataset.bounds.left) == ((6, 10), (120, 120), 5e5)


@pytest.mark.parametrize("make", [npy, tiff, lambda array: fits_file(image_hdu(array))])
@pytest.mark.parametrize("held", [0, 1])
def test_a_spooled_stream_is_read_and_left_open(make, held):
    with tempfile.SpooledTemporaryFile(held) as file:
        file.write(make(BANDS[0]))
        assert same_bits(read_picture(file, max_pixels=LIMIT).pixels[..., 0], BANDS[0])
        assert file.seek(0, io.SEEK_END)
