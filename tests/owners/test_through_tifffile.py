"""A microscope's TIFF means to tifffile what it did before."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from data_files import open_tiff, samples, tiff_pages
from numpy.testing import assert_array_equal

GREYS = np.tile(np.arange(256, dtype="u2") * 257, (3, 1))
MARKED = np.where(np.arange(256) == 9, np.c_[[65535, 0, 0]], GREYS)


def with_palette(array, table):
    data = tiff_pages(
        (array, {"extratags": [(320, "H", table.size, table.ravel().tolist(), False)]})
    )
    place = open_tiff(data).pages[0].tags[262].valueoffset
    return data[:place] + b"\3" + data[place + 1 :]


@pytest.mark.parametrize(
    ("dtype", "table"),
    [("u1", GREYS), ("u1", MARKED), ("u2", GREYS), ("u2", GREYS * np.c_[[0, 1, 0]])],
)
def test_a_palette_that_only_displays_counts_leaves_them_as_they_are(dtype, table, round_trip):
    counts = samples((9, 12), dtype)
    page = open_tiff(round_trip(with_palette(counts, table), ".tif", "--lossless")).pages[0]
    assert_array_equal(page.asarray(), counts, strict=True)
    assert_array_equal(page.colormap[:, :256], table)


def test_another_palette_is_applied_with_a_note(round_trip):
    indices, table = samples((9, 12), "u1"), GREYS * np.c_[[0, 1, 0]]
    result = open_tiff(round_trip(with_palette(indices, table), ".tif", "--lossless")).asarray()
    assert_array_equal(result, table.T[indices] // 257)
    assert "replaced by their palette's colours" in round_trip.said


@pytest.fixture
def ome_set(cli):
    planes = samples((3, 8, 8), "u1")
    links = "".join(
        f'<TiffData FirstZ="{z}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="z{z}.ome.tiff">urn:uuid:{z}</UUID></TiffData>'
        for z in range(3)
    )
    Path("set").mkdir()
    for z, plane in enumerate(planes):
        xml = (
            '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="urn:uuid:{z}"><Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" '
            'Type="uint8" SizeX="8" SizeY="8" SizeZ="3" SizeC="1" SizeT="1">'
            f'<Channel ID="Channel:0:0" SamplesPerPixel="1"/>{links}</Pixels></Image></OME>'
        )
        tifffile.imwrite(f"set/z{z}.ome.tiff", plane, description=xml, metadata=None)
    assert cli("encode", "set", "packed", "--lossless", "--strict", "-j", 1).status == 0
    return planes


@pytest.mark.parametrize("format", ["tif", "tiff"])
def test_the_links_of_an_ome_set_hold(format, ome_set, cli):
    result = cli("decode", "packed", "back", "--format", format, "--strict", "-j", 1)
    assert result.status == 0 and ("OME set" in result.err) == (format == "tif")
    for z in range(3):
        assert_array_equal(tifffile.imread(f"back/z{z}.ome.{format}"), ome_set)


def test_another_name_breaks_them_and_is_a_loss(ome_set, cli):
    result = cli("decode", "packed/z1.ome.pdec", "copy.tif", "--strict")
    assert result.failed_with("unless it is named z1.ome.tif")
