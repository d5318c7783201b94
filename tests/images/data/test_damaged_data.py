"""Damaged files, and damaged entries in a .pdec file, raise nothing but pdec's own errors."""

import contextlib

import numpy as np
import pytest
from astropy.io import fits
from data_files import fits_file, geotiff, image_hdu, npy, samples, tiff_pages
from image_files import camera_exif, ramp, read, saved, tiff
from pdec.errors import FormatError, LimitError, PdecError, PdecWarning
from pdec.images.metadata import Metadata
from pdec.images.picture import Picture
from pdec.images.placement import one_frame, reduced
from pdec.images.write import picture_to_bytes

pytestmark = pytest.mark.filterwarnings("error", "ignore::pdec.errors.PdecWarning")
TRIALS = 60
STACK = samples((2, 5, 7))


def edit(dataset):
    dataset.descriptions = ["a", "b"]
    dataset.write_mask(STACK[0] > 9999)


SKY = {"CRPIX1": 2.0, "CD1_1": 0.1, "PC1_3": 1.0, "A_2_0": 0.1, "XBINNING": 2, "BSCALE": 0.5}
SOURCES = {
    "npy": npy(np.asfortranarray(STACK)),
    "geo": geotiff(STACK, edit, interleave="band", nodata=5, compress="deflate"),
    "classes": geotiff(STACK[:1].astype("u1") % 4, nbits=2, photometric="palette"),
    "ome": tiff(STACK, ome=True, metadata={"PhysicalSizeX": 1, "Plane": {"PositionZ": [0, 1]}}),
    "imagej": tiff(STACK, imagej=True, metadata={"xorigin": 1, "Labels": ["a", "b"]}),
    "shaped": tiff(
        STACK[None], metadata={"axes": "TYXC", "a": 1}, extratags=[(33723, 7, 2, b"ab")]
    ),
    "planar": tiff(samples((1, 3, 5, 7)), photometric="rgb", planarconfig="separate"),
    "exif": saved(ramp(size=(2, 2)), "TIFF", exif=camera_exif(6), dpi=(9, 9)),
    "pyramid": tiff_pages((STACK[0], {"subifds": 1}), (STACK[0, :2], {"subfiletype": 1})),
    "fits": fits_file(image_hdu(STACK.astype("i2"), **SKY, BLANK=1), checksum=True),
    "packed": fits_file(image_hdu(None), fits.CompImageHDU(STACK.copy())),
}


def mutated(data, random):
    damaged = bytearray(data)
    busy = np.flatnonzero(np.convolve(~np.isin(damaged, (0, 32)), np.ones(5), "same"))
    busy = busy[busy < len(data)]
    for place in random.choice(busy, random.integers(1, 4)):
        choices = [random.integers(256), random.integers(18), random.choice(list(b"0123456789-E"))]
        damaged[place] = random.choice(choices)
    return bytes(damaged[: random.integers(len(data))] if random.random() < 0.05 else damaged)


@pytest.mark.parametrize("kind", SOURCES)
def test_damaged_files(kind, capfd):
    random, survivors = np.random.default_rng(1), 0
    for trial in range(TRIALS):
        with contextlib.suppress(PdecError):
            picture = read(mutated(SOURCES[kind], random), (None, None, 1)[trial % 3], 10**4)
            for index in range(picture.layout.frames):
                assert picture.frame(index).shape == picture.layout.frame_shape
            survivors += 1
    assert 0 < survivors < TRIALS and capfd.readouterr().err == ""


@pytest.mark.parametrize("kind", sorted(SOURCES.keys() - {"npy", "pyramid"}))
def test_damaged_entries(kind):
    """Only a damaged FITS entry may cost the picture: it can change what the samples mean."""
    random, source = np.random.default_rng(2), read(SOURCES[kind])
    entries = source.metadata.to_entries()
    name = "fits" if "fits" in entries else "tif"
    for trial in range(TRIALS):
        entry = random.choice(sorted(entries))
        with contextlib.suppress(FormatError):
            metadata = Metadata.from_entries(entries | {entry: mutated(entries[entry], random)})
            picture = Picture(source.layout, source.read_frame, metadata)
            if trial % 4 == 1:
                picture = one_frame(picture, source.layout.frames - 1)
            if trial % 4 == 2:
                picture = Picture(source.layout, source.read_frame, reduced(metadata, 2))
            assert picture_to_bytes(picture, "png" if trial % 4 == 3 else name)


def test_ome_entities_are_never_expanded():
    xml = b'<!DOCTYPE OME [<!ENTITY a "aaaa">]><OME>&a;</OME>'
    with pytest.warns(PdecWarning, match="OME-XML"):
        assert xml not in picture_to_bytes(Picture.of(ramp(), Metadata(extras={"ome": xml})), "tif")


@pytest.mark.parametrize(
    "data",
    [
        SOURCES["npy"].replace(b"(2, 5, 7), }      ", b"(2000000, 5, 7), }"),
        SOURCES["fits"].replace(b"=                    2 ", b"=              2000000 ", 1),
    ],
    ids=["npy", "fits"],
)
def test_limits_are_checked_before_reading(data):
    with pytest.raises(LimitError, match="2,000,000 planes"):
        read(data, max_pixels=10**6)
