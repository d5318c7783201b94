"""One frame, or a reduced picture, still lies where it did on the map, the slide and the sky."""

import warnings
from pathlib import Path

import numpy as np
import pdec
import pytest
import rasterio
from astropy.wcs import WCS
from data_files import (
    PLACE,
    array_of,
    fits_file,
    geotiff,
    image_hdu,
    open_fits,
    open_raster,
    open_tiff,
    picture_of,
    samples,
    through,
    written,
)
from image_files import read, tiff
from numpy.testing import assert_allclose, assert_array_equal
from pdec.errors import PdecWarning
from pdec.images.metadata import Metadata
from pdec.images.placement import one_frame, reduced
from rasterio.control import GroundControlPoint
from rasterio.rpc import RPC
from tifffile import xml2dict

pytestmark = pytest.mark.filterwarnings("error")
SKY = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 80.0, "CRVAL2": 20.0}
SKY |= {"CRPIX1": 3.5, "CRPIX2": 9.0}
MATRIX = {"CD1_1": -0.01, "CD1_2": 0.002, "CD2_1": 0.003, "CD2_2": 0.01}
STEPS = {"CDELT1": -0.01, "CDELT2": 0.02}
SIP = {"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP", "A_ORDER": 2, "B_ORDER": 2}


def quartered(source, name="tif"):
    picture = read(source)
    array, metadata = array_of(picture)[..., ::4, ::4], reduced(picture.metadata, 4)
    return written(picture_of(array, picture.layout.axes, metadata), name)


def frames(source, name, index):
    """Picked on reading, and on writing."""
    return through(source, name, index), written(one_frame(read(source), index), name)


def wcs_of(data, key=" "):
    with warnings.catch_warnings(action="ignore"):
        return WCS(open_fits(data)[0].header, key=key)


def test_a_thumbnail_keeps_its_size_on_paper():
    assert reduced(Metadata(dpi=(300, 150)), 4) == Metadata(dpi=(75, 37.5))
    assert reduced(Metadata(aspect=(1, 2)), 4) == Metadata(aspect=(1, 2))


@pytest.mark.parametrize("kind", ["Area", "Point"])
@pytest.mark.parametrize("angle", [0, 30])
def test_a_map_keeps_its_place(kind, angle):
    warnings.simplefilter("ignore", PendingDeprecationWarning)  # Affine's *, in newer releases
    transform = PLACE["transform"] * rasterio.Affine.rotation(angle)
    valid = np.ones((18, 27), bool)
    valid[5, 26] = False

    def edit(dataset):
        dataset.update_tags(AREA_OR_POINT=kind)
        dataset.update_tags(1, STATISTICS_MAXIMUM="9")
        dataset.write_mask(valid)

    with pytest.warns(PdecWarning, match="statistics"):
        data = quartered(geotiff(samples((1, 18, 27)), edit, transform=transform))
    with open_raster(data) as dataset:
        assert_allclose(dataset.transform, transform * rasterio.Affine.scale(4), atol=1e-6)
        assert dataset.crs == PLACE["crs"] and not dataset.tags(1)
        assert np.argwhere(dataset.read_masks(1) == 0).tolist() == [[1, 6]]


def test_control_points_and_polynomials_follow():
    points = [GroundControlPoint(row, 8, row, 1) for row in (0, 4, 12)]
    terms = [1.0] * 20
    rpcs = RPC(0, 1, 0, 1, terms, terms, 9.5, 8, 0, 1, terms, terms, 13.5, 12)
    source = geotiff(samples((1, 18, 27)), transform=None, gcps=points, rpcs=rpcs)
    with open_raster(quartered(source)) as dataset:
        assert [(each.row, each.col) for each in dataset.gcps[0]] == [(0, 2), (1, 2), (3, 2)]
        new = dataset.rpcs
        assert (new.line_off, new.line_scale, new.samp_off, new.samp_scale) == (2, 2, 3, 3)


def test_a_band_keeps_its_own_description():
    def edit(dataset):
        dataset.descriptions, dataset.scales = ["blue", "green", "red"], [1, 2, 3]

    source = geotiff(samples((3, 5, 7), "i2"), edit, interleave="band", nodata=-1)
    for data in frames(source, "tif", 1):
        with open_raster(data) as dataset:
            assert (dataset.descriptions, dataset.scales, dataset.nodata) == (("green",), (2,), -1)
            assert dataset.transform == PLACE["transform"]


def test_ome_follows():
    stack = samples((3, 2, 18, 27))
    metadata = {"axes": "ZCYX", "PhysicalSizeX": 0.25, "Channel": {"Name": ["DAPI", "GFP"]}}
    source = tiff(stack, ome=True, metadata=metadata | {"Plane": {"PositionZ": list(range(6))}})
    for data in frames(source, "tif", 3):
        pixels = xml2dict(open_tiff(data).ome_metadata)["OME"]["Image"]["Pixels"]
        assert (pixels["Channel"]["Name"], pixels["Plane"]["PositionZ"]) == ("GFP", 3)
        assert (pixels["SizeZ"], pixels["SizeC"], pixels["PhysicalSizeX"]) == (1, 1, 0.25)
        assert_array_equal(open_tiff(data).asarray(), stack[1, 1])
    file = open_tiff(quartered(source))
    pixels = xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
    assert (pixels["SizeX"], pixels["SizeY"], pixels["PhysicalSizeX"]) == (7, 5, 1)
    assert file.series[0].axes == "ZCYX"


def test_imagej_follows():
    metadata = {"axes": "ZYX", "unit": "um", "xorigin": 10}
    source = tiff(samples((3, 18, 27)), imagej=True, metadata=metadata)
    for data in frames(source, "tif", 2):
        said = open_tiff(data).imagej_metadata
        assert (said["images"], said["unit"], "slices" in said) == (1, "um", False)
    file = open_tiff(quartered(source))
    assert (file.pages[0].resolution, file.imagej_metadata["xorigin"]) == ((0.25, 0.25), 2.5)
    source = tiff(samples((18, 27)), imagej=True, metadata={"ROI": b"Iout" + bytes(60)})
    with pytest.warns(PdecWarning, match="outlines"):
        assert "ROI" not in open_tiff(quartered(source)).imagej_metadata


@pytest.mark.parametrize(
    "cards",
    [
        MATRIX,
        STEPS | {"CROTA2": 20.0},
        STEPS | {"PC1_2": 0.3},
        {key.replace("CD", "PC"): value for key, value in MATRIX.items()},
        MATRIX | SIP | {"A_2_0": 0.001, "B_1_1": -0.002},
    ],
)
def test_the_sky_keeps_its_place(cards):
    other = {"CTYPE1A": "X", "CTYPE2A": "Y", "CDELT1A": 2.0, "CRPIX1A": 3.5, "CRPIX2A": 9.0}
    source = fits_file(image_hdu(samples((18, 27)), **(SKY | cards | other)))
    places = np.array([[0, 0], [6, 1], [2, 4]])
    for key in " A":
        expected = wcs_of(source, key).all_pix2world(4 * places + 1.5, 0)
        assert_allclose(wcs_of(quartered(source, "fits"), key).all_pix2world(places, 0), expected)


def test_a_plane_keeps_its_place_in_the_cube():
    third = {"CTYPE3": "FREQ", "CRVAL3": 1e9, "CDELT3": 1e6, "CRPIX3": 1.0}
    source = fits_file(image_hdu(samples((4, 5, 7)), **SKY, **STEPS, **third))
    for data in frames(source, "fits", 2):
        open_fits(data).verify("exception")
        expected = wcs_of(source).all_pix2world([[3, 4, 2]], 0)
        assert_allclose(wcs_of(data).all_pix2world([[3, 4, 0]], 0), expected)


def test_coordinates_that_cannot_follow_are_named():
    source = fits_file(image_hdu(samples((18, 27)), **SKY, AMDX1=67.0, OBJECT="M 13"))
    with pytest.warns(PdecWarning, match="reduced picture: AMDX1"):
        assert "AMDX1" not in open_fits(quartered(source, "fits"))[0].header
    with pytest.warns(PdecWarning, match="CRPIX1"):
        data = written(picture_of(samples((5, 7)), metadata=read(source).metadata), "fits")
    assert "CRPIX1" not in open_fits(data)[0].header and b"M 13" in data


def test_a_frame_keeps_its_place_in_a_cube_however_it_is_picked(cli):
    cube = fits_file(image_hdu(samples((4, 18, 27)), **SKY, **STEPS, CRPIX3=1.0, CRVAL3=7.0))
    Path("cube.fits").write_bytes(cube)
    Path("hdus.pdec").write_bytes(pdec.encode(open_fits(cube), frame=2))
    assert cli("encode", "cube.fits", "named.pdec", "--axes", "ZYX", "--frame", 2).status == 0
    for name in ("hdus", "named"):
        assert cli("decode", f"{name}.pdec", f"{name}.fits", "--strict").status == 0
        place = wcs_of(Path(f"{name}.fits").read_bytes()).all_pix2world([[5, 6, 0]], 0)
        assert_allclose(place, wcs_of(cube).all_pix2world([[5, 6, 2]], 0))


def test_a_band_keeps_its_scale_where_the_axes_are_named(cli):
    def edit(dataset):
        dataset.scales = (1, 2, 3, 4, 5)

    Path("bands.tif").write_bytes(geotiff(samples((5, 18, 27)), edit, interleave="band"))
    assert cli("encode", "bands.tif", "--axes", "SYX", "--frame", 2).status == 0
    assert cli("decode", "bands.pdec", "band.tif", "--strict").status == 0
    with rasterio.open("band.tif") as dataset:
        assert dataset.scales == (3,)
