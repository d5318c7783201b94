"""What GDAL reads from the output is within the bound of the input, with its mask and place."""

from pathlib import Path

import numpy as np
import pdec
import pytest
import rasterio
from data_files import geotiff, open_raster, open_tiff, same_bits, samples, tiff_pages
from image_files import ramp, read
from numpy.testing import assert_array_equal
from pdec.images.scaling import physical_values
from PIL import Image
from seeds import seeds

TYPES = ("u1", "u1", "i1", "u2", "i2", "u4", "i4", "i8", "u8", "f4", "f4", "f8")


def random_map(random):
    dtype, count = np.dtype(random.pick(*TYPES)), random.pick(1, 1, 2, 3, 4)
    bands = random.field(
        (count, 18, 24), dtype, 60, random.pick(0.01, 55) if dtype.kind == "f" else 55
    )
    settings = {"interleave": random.pick("pixel", "band")}
    if dtype.name.endswith("int64"):  # LERC takes none.
        settings |= random.pick({}, {"compress": "zstd"})
    else:
        settings |= random.pick({}, {"compress": "deflate", "predictor": 2}, {"compress": "lerc"})
    settings |= random.pick({}, {"tiled": True, "blockxsize": 16, "blockysize": 16})
    gaps, tags = random.random(bands.shape[1:]) < 0.1, {}
    marking = random.pick(None, "nodata", "nodata", "pixel", "mask")
    if marking == "nodata":
        far = [np.nan, -3.40282e38, float(np.finfo("f4").min), 0.1] * (dtype.kind == "f")
        bands[:, gaps] = settings["nodata"] = random.pick(0, 60, 127, *far)
    elif marking == "pixel":
        pixel = [random.pick(0, 60, 63) for _ in bands]
        bands[:, gaps], tags["NODATA_VALUES"] = np.c_[pixel], " ".join(map(str, pixel))
    scales = random.pick(None, [random.pick(1, 10, 0.01, -2.5) for _ in bands])

    def edit(dataset):
        dataset.update_tags(**tags)
        if scales:
            dataset.scales, dataset.offsets = scales, [100] * count
        if marking == "mask":
            dataset.write_mask(~gaps)

    return geotiff(bands, edit, **settings)


def scaled(dataset):
    return dataset.read().astype(float) * np.c_[[dataset.scales]].T[..., None]


@seeds(80)
def test_maps(random, round_trip):
    source, bound = random_map(random), random.pick(0, 0.001, 2, 3, 25, None)
    options = ["-q", 60] if bound is None else ["--max-error", bound]
    with (
        open_raster(round_trip(source, ".tif", "-e", 1, *options)) as new,
        open_raster(source) as old,
    ):
        for name in [
            "crs",
            "transform",
            "nodatavals",
            "colorinterp",
            "scales",
            "offsets",
            "dtypes",
        ]:
            assert repr(getattr(new, name)) == repr(getattr(old, name)), name
        assert_array_equal(new.read_masks(), old.read_masks())
        assert new.tags() == old.tags()
        if bound is not None:
            valid = old.read_masks() > 0
            assert np.abs(new.read().astype(float) - old.read())[valid].max(initial=0) <= bound
            assert np.abs(scaled(new) - scaled(old))[valid].max(initial=0) <= bound
            assert ("the bound counts" in round_trip.said) == bool(bound and {*old.scales} != {1})
        if bound == 0:
            assert same_bits(new.read(), old.read())
            assert new.mask_flag_enums == old.mask_flag_enums


@pytest.mark.parametrize("interleave", ["pixel", "band"])
def test_physical_values_are_gdals(interleave):
    def edit(dataset):
        dataset.scales, dataset.offsets = [2, 0.5], [0, 7]

    bands = np.arange(70, dtype="i2").reshape(2, 5, 7)
    picture = read(geotiff(bands, edit, interleave=interleave, nodata=3))
    frames = [physical_values(picture, picture.frame(n), n) for n in range(picture.layout.frames)]
    expected = np.dstack([np.where(bands[0] == 3, np.nan, bands[0] * 2), bands[1] * 0.5 + 7])
    assert_array_equal(np.dstack(frames), expected)


def test_a_small_scale_leaves_the_bound_on_the_stored_numbers(round_trip):
    source = geotiff(samples((1, 9, 9), "i2"), lambda dataset: setattr(dataset, "scales", [0.01]))
    with (
        open_raster(round_trip(source, ".tif", "--max-error", 5)) as new,
        open_raster(source) as old,
    ):
        assert np.abs(new.read().astype(int) - old.read()).max() == 5
    assert "counts stored numbers" in round_trip.said and "at most 0.05" in round_trip.said
    assert "bound in stored units" in round_trip.said


@pytest.mark.parametrize("held", [-3.40282e38, np.finfo("f4").min])
def test_the_text_of_no_data_is_kept(held, round_trip):
    bands = np.ones((1, 9, 9), "f4")
    bands[0, 3] = held
    source = geotiff(bands, nodata=-3.40282e38)
    old, new = (
        open_tiff(x).pages[0].tags[42113].value for x in (source, round_trip(source, ".tif"))
    )
    assert new == old
    assert read(source).layout.nodata == bands[0, 3, 0]


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize("alphas", [[0, 255], [255], [0], [0, 90, 255]])
@pytest.mark.parametrize("compress", ["lerc", "lerc_zstd"])
def test_lerc_with_alpha(count, alphas, compress):
    bands = samples((count, 20, 24), "u1")
    bands[-1] = np.take(alphas, bands[-1], mode="wrap")
    source = geotiff(bands, compress=compress, alpha="yes", blockysize=8)
    with open_raster(source) as dataset:
        assert_array_equal(read(source).pixels, np.moveaxis(dataset.read(), 0, 2))


@pytest.mark.parametrize(
    ("name", "sidecar"),
    [
        ("a.tif", "a.tfw"),
        ("a.tif", "a.tif.aux.xml"),
        ("a.tif", "a.tif.msk"),
        ("a.png", "a.pgw"),
        ("a.png", "a.wld"),
        ("a.jpeg", "a.JGW"),
        ("a.jpg", "a.jpgw"),
    ],
)
def test_a_sidecar_is_a_loss(name, sidecar, cli):
    Image.fromarray(ramp()).save(name)
    Path(sidecar).write_text("<PAMDataset><SRS>EPSG:32633</SRS></PAMDataset>")
    assert sidecar.lower() in cli("encode", name, "a.pdec", "--lossless").err.lower()
    assert cli("encode", name, "b.pdec", "--strict").failed_with("beside the image")
    with Image.open(name) as image, pytest.raises(pdec.ImageError, match="beside the image"):
        pdec.encode(image, strict=True)


def test_a_sidecar_of_statistics_is_none(cli):
    Path("a.tif").write_bytes(geotiff(samples((2, 9, 9))))
    with rasterio.open("a.tif") as dataset:
        dataset.stats()
    assert Path("a.tif.aux.xml").exists()
    assert cli("encode", "a.tif", "--strict").status == 0


@pytest.mark.parametrize("nodata", [2**64 - 1, 2**60 + 1])
def test_a_64_bit_no_data_value_is_not_rounded(nodata, round_trip):
    counts = np.uint64(nodata) - np.arange(35, dtype="u8").reshape(5, 7)
    source = tiff_pages((counts, {"extratags": [(42113, "s", 0, str(nodata), True)]}))
    with open_raster(round_trip(source, ".tif", "--max-error", 4)) as new:
        assert_array_equal(new.read_masks(1) == 0, counts == nodata)
        assert np.abs((new.read(1) - counts).view("i8")).max() == 4
