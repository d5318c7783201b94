"""Every page, band and sample of a TIFF is kept, named in a note, or refused."""

import struct
import warnings

import imagecodecs
import numpy as np
import pytest
import rasterio
from data_files import (
    array_of,
    assert_same_to_rasterio,
    assert_same_to_tifffile,
    geotiff,
    open_raster,
    open_tiff,
    picture_of,
    same_bits,
    samples,
    through,
    tiff_pages,
    written,
)
from image_files import opened, ramp, read, saved, tiff
from numpy.testing import assert_allclose, assert_array_equal
from pdec.errors import ImageError, PdecWarning
from pdec.images.formats.tiff import writer
from pdec.images.write import picture_to_bytes
from PIL import Image

pytestmark = pytest.mark.filterwarnings("error")
GREY, APART = {"photometric": "minisblack"}, {"planarconfig": "separate"}
RGB = {"photometric": "rgb"}
THUMBNAIL = ramp(size=(8, 8))


@pytest.mark.parametrize(
    ("shape", "dtype", "settings", "axes"),
    [
        ((5, 20, 24), "f4", {"metadata": None}, "IYX"),
        ((5, 20, 24), "i2", {"byteorder": ">", "bigtiff": True}, "QYX"),
        ((2, 5, 20, 24), "f8", {"metadata": {"axes": "TZYX"}, "compression": "zstd"}, "TZYX"),
        ((2, 3, 2, 20, 24), "u2", {"imagej": True}, "TZCYX"),
        ((5, 20, 24), "u2", {"imagej": True, "truncate": True, "byteorder": ">"}, "CYX"),
        ((5, 20, 24), "u1", {"truncate": True}, "QYX"),
        ((2, 5, 20, 24), "u2", {"ome": True, "metadata": {"axes": "ZTYX"}}, "ZTYX"),
        ((2, 20, 24, 3), "u1", {"ome": True, "metadata": {"axes": "ZYXS"}}, "ZYXS"),
        ((5, 20, 24), "u2", {"volumetric": True, "tile": (2, 16, 16)}, "ZYX"),
        ((5, 20, 24), "u2", {"volumetric": True, "compression": "zlib"}, "ZYX"),
        ((5, 20, 24), "u1", GREY | APART | {"tile": (16, 16), "compression": "lzw"}, "SYX"),
        ((2, 5, 20, 24), "i4", GREY | APART | {"rowsperstrip": 3}, "QSYX"),
        ((3, 20, 24), "f4", RGB | APART, "SYX"),
        ((3, 20, 24), "f4", RGB | APART | {"metadata": {"axes": "ZYX"}}, "ZYX"),
        ((3, 20, 24), "u1", RGB | APART, "YXS"),
        ((2, 4, 20, 24), "u2", RGB | APART, "QYXS"),
        ((20, 24, 5), "f2", GREY | {"planarconfig": "contig"}, "YXS"),
        ((20, 24, 4), "f4", RGB | {"extrasamples": [1]}, "YXS"),
        ((1, 20, 24, 1), "u1", {}, "YX"),
        ((20, 24), "f4", {"compression": "zlib", "predictor": True}, "YX"),
        ((20, 24), "u2", {"photometric": "miniswhite"}, "YX"),
        ((20, 24), "i2", {"photometric": "miniswhite"}, "YX"),
    ],
)
def test_tifffile_sees_the_same_array(shape, dtype, settings, axes):
    source = tiff(samples(shape, dtype), **settings)
    assert read(source).layout.axes == axes
    data = through(source)
    assert_same_to_tifffile(data, source)
    new, old = open_tiff(data).pages[0], open_tiff(source).pages[0]
    assert (new.photometric, new.extrasamples) == (old.photometric, old.extrasamples)


@pytest.mark.parametrize(
    ("extras", "alpha"), [([0], False), ([2], True), ([0, 2], False), ([2, 0, 0], True)]
)
@pytest.mark.parametrize("colours", [1, 3])
def test_only_alpha_is_called_alpha(colours, extras, alpha):
    array = samples((5, 7, colours + len(extras)), "u1")
    kind = RGB if colours == 3 else GREY
    source = tiff(array, extrasamples=extras, planarconfig="contig", **kind)
    layout = read(source).layout
    assert (layout.colours, layout.alpha, layout.bands) == (colours, alpha, len(extras) - alpha)
    assert same_bits(read(source).pixels, array)
    assert open_tiff(through(source)).pages[0].extrasamples == tuple(extras)


def test_unlike_pages_must_be_chosen():
    pages = samples((5, 7)), samples((5, 7), "f4"), samples((6, 7))
    data = tiff_pages(*((page, {}) for page in pages))
    with pytest.raises(ImageError, match=r"3 pages differ.*--frame N \(0 to 2\)"):
        read(data)
    assert all(same_bits(array_of(read(data, n)), page) for n, page in enumerate(pages))


def test_pages_may_differ_in_compression_and_palette():
    images = [Image.fromarray(np.roll(ramp(), n, axis=2)).quantize(9) for n in range(3)]
    data = saved(images[0], "TIFF", save_all=True, append_images=images[1:])
    assert_array_equal(array_of(read(data)), [image.convert("RGB") for image in images])
    stack = samples((3, 5, 7))
    data = tiff_pages((stack[0], {}), (stack[1], {"compression": "lzw"}), (stack[2], {}))
    assert same_bits(array_of(read(data)), stack)


def test_several_series_are_not_merged_in_silence():
    part = samples((2, 5, 7)), {"metadata": {"axes": "ZYX"}}
    with pytest.warns(PdecWarning, match="division of its pages"):
        assert read(tiff_pages(part, part)).layout.shape == (4, 5, 7)
    part[1]["truncate"] = True
    with pytest.raises(ImageError, match="several stacks"):
        read(tiff_pages(part, part))


@pytest.mark.parametrize(
    "pages",
    [
        [(ramp(), {}), (THUMBNAIL, {"subfiletype": 1})],
        [(THUMBNAIL, {"subfiletype": 1}), (ramp(), {})],
        [(ramp(), {"subifds": 1}), (THUMBNAIL, {})],
        [(THUMBNAIL, {"subifds": 1, "subfiletype": 1}), (ramp(), {})],
    ],
)
def test_a_preview_is_never_the_picture(pages):
    with pytest.warns(PdecWarning, match="overview or thumbnail"):
        assert_array_equal(read(tiff_pages(*pages)).pixels, ramp())


def test_a_larger_picture_below_an_unmarked_thumbnail_is_seen():
    data = tiff_pages((THUMBNAIL, {"subifds": 1}), (ramp(), {}))
    with pytest.raises(ImageError, match="--frame"):
        read(data)
    assert_array_equal(read(data, 1).pixels, ramp())


@pytest.mark.parametrize(
    "data",
    [
        tiff_pages((THUMBNAIL, {"subifds": 1}), (samples((9, 9)), {"photometric": "cfa"})),
        tiff_pages((ramp(), {}), (ramp(), {"photometric": "linear_raw"})),
        tiff(ramp(), extratags=[(50706, "B", 4, b"\1\4\0\0")]),
        tiff(THUMBNAIL, subfiletype=1, extratags=[(271, "s", 0, "Maker")]),
        tiff(ramp()).replace(*(struct.pack("<HHIH", 259, 3, 1, n) for n in (1, 34713))),
        b"II*\0\x10\0\0\0CR\2\0" + bytes(20),
        b"IIRO" + bytes(20),
        b"IIU\0" + bytes(20),
        b"II*\0\x10\0\0\0IIIICwaR" + bytes(20),
    ],
    ids=["mosaic", "linear", "DNG", "preview alone", "NEF", "CR2", "ORF", "RW2", "IIQ"],
)
@pytest.mark.parametrize("frame", [None, 0])
def test_camera_raws_are_refused_by_name(data, frame):
    with pytest.raises(ImageError, match="camera raw"):
        read(data, frame)


@pytest.mark.parametrize("level", b"IM")
def test_pixels_behind_the_header_are_not_a_raws_mark(level):
    grey = np.full((4, 4, 1), level, np.uint8)
    numbers = {256: 4, 257: 4, 258: 8, 262: 1, 273: 8, 278: 4, 279: 16}
    entries = b"".join(struct.pack("<HHII", tag, 3, 1, number) for tag, number in numbers.items())
    data = b"II*\0\x18\0\0\0" + grey.tobytes() + b"\7\0" + entries + bytes(4)
    assert_array_equal(read(data).pixels, grey)


@pytest.mark.parametrize("weights", [(299, 587, 114), (213, 715, 72)])
def test_ycbcr_levels_and_weights_count(weights):
    tags = [(529, "2I", 3, [n for weight in weights for n in (weight, 1000)])]
    source = tiff(ramp(), photometric="ycbcr", subsampling=(1, 1), extratags=tags)
    full, studio = (
        struct.pack("<12I", *(n for level in levels for n in (level, 1)))
        for levels in [(0, 255, 128, 255, 128, 255), (16, 235, 128, 240, 128, 240)]
    )
    assert full in source
    for data in (source, source.replace(full, studio)):
        by_libtiff = imagecodecs.tiff_decode(data, asrgb=True)[..., :3]
        assert_allclose(read(data).pixels, by_libtiff, atol=3)


@pytest.mark.parametrize("space", ["rgb", "ycbcr"])
def test_planar_jpeg(space):
    stored = np.asarray(Image.fromarray(ramp()).convert("RGB" if space == "rgb" else "YCbCr"))
    settings = {"compression": "jpeg", "subsampling": (1, 1), "photometric": space}
    data = tiff(np.moveaxis(stored, 2, 0), **APART, **settings)
    assert_allclose(read(data).pixels, ramp(), atol=8)
    data = geotiff(np.moveaxis(ramp(), 2, 0), compress="jpeg", interleave="band")
    assert_allclose(read(data).pixels, ramp(), atol=8)


def described(dataset):
    dataset.descriptions = [f"Kanal {n} ü" for n in dataset.indexes]
    dataset.scales = [n / 4 for n in dataset.indexes]
    dataset.update_tags(1, wavelength="490")


def masked(dataset):
    dataset.write_mask(samples(dataset.shape, "u1") > 99)


@pytest.mark.parametrize(
    ("count", "dtype", "settings"),
    [
        (1, "f4", {"nodata": np.nan}),
        (1, "f4", {"nodata": np.finfo("f4").min}),
        (1, "f8", {"nodata": -9999.9}),
        (1, "i1", {"nodata": -128}),
        (1, "u4", {"nodata": 2**32 - 1, "endianness": "big"}),
        (1, "u2", {"nodata": 7, "photometric": "miniswhite"}),
        (2, "u1", {"edit": masked}),
        (3, "u2", {"edit": described}),
        (3, "u1", {"edit": masked, "interleave": "band"}),
        (4, "u1", {}),
        (4, "u1", {"alpha": "unspecified", "photometric": "rgb", "nodata": 0}),
        (4, "f4", {"alpha": "yes", "photometric": "rgb", "interleave": "band"}),
        (7, "i2", {"edit": described, "interleave": "band", "nodata": -1}),
        (7, "i2", {"edit": masked, "interleave": "band", "tiled": True, "compress": "deflate"}),
    ],
)
def test_rasterio_sees_the_same_map(count, dtype, settings):
    source = geotiff(samples((count, 20, 27), dtype), **settings)
    assert_same_to_rasterio(through(source), source)
    assert_same_to_tifffile(through(source), source)


@pytest.mark.parametrize(
    ("text", "dtype", "nodata"),
    [
        ("65535", "u2", 65535),
        ("-9999", "u2", None),
        ("0.5", "i2", None),
        ("junk", "f4", None),
        ("0.1", "f4", float(np.float32(0.1))),
        ("-3.40282e+38", "f4", float(np.finfo("f4").min)),
        ("1e300", "f4", None),
    ],
)
def test_no_data_is_held_as_the_type_holds_it(text, dtype, nodata):
    source = tiff(samples((5, 7), dtype), extratags=[(42113, "s", 0, text)])
    assert read(source).layout.nodata == read(through(source)).layout.nodata == nodata
    assert nodata is not None or open_tiff(through(source)).pages[0].tags[42113].value == text


def test_tiles_that_gdal_leaves_out_are_no_data():
    bands = np.full((1, 32, 32), -3.4e38, "f4")
    bands[0, 20:, 20:] = 1
    tiles = {"tiled": True, "blockxsize": 16, "blockysize": 16, "sparse_ok": True}
    source = geotiff(bands, nodata=-3.4e38, **tiles)
    assert 0 in open_tiff(source).pages[0].dataoffsets
    assert same_bits(array_of(read(source)), bands[0])


@pytest.mark.parametrize("bits", [2, 8])
def test_a_class_map_keeps_its_indices(bits):
    classes = samples((1, 5, 7), "u1") % 4
    colours = {0: (0, 0, 0, 255), 1: (9, 200, 9, 255), 2: (9, 200, 9, 255), 3: (1, 2, 250, 255)}
    source = geotiff(classes, lambda dataset: dataset.write_colormap(1, colours), nbits=bits)
    picture = read(source)
    assert picture.measured and same_bits(array_of(picture), classes[0])
    with open_raster(through(source)) as dataset:
        assert same_bits(dataset.read(), classes)
        assert dataset.colormap(1).items() >= colours.items()
    with pytest.warns(PdecWarning) as notes:
        shown = opened(picture_to_bytes(picture, "png"))
        written(picture, "npy")
    assert_array_equal(shown, np.array(list(colours.values()))[classes[0], :3])
    said = " ".join(str(each.message) for each in notes)
    assert "palette's colours" in said and "colour table" in said


def test_data_keeps_its_orientation_as_a_tag():
    stack = samples((2, 5, 7), "u1")
    source = tiff(stack, extratags=[(274, "H", 1, 6, False)])
    assert_same_to_tifffile(through(source), source)
    assert open_tiff(through(source)).pages[1].tags[274].value == 6
    with pytest.warns(PdecWarning, match="first of 2 frames"):
        assert_array_equal(opened(picture_to_bytes(read(source), "png")), np.rot90(stack[0], -1))
    assert_array_equal(array_of(read(source, 1)), np.rot90(stack[1], -1))


def test_a_large_file_becomes_bigtiff(monkeypatch):
    array = samples((3, 50, 70), "f4")
    assert not open_tiff(written(picture_of(array), "tif")).is_bigtiff
    monkeypatch.setattr(writer, "CLASSIC_BYTES", array.nbytes)
    data = written(picture_of(array, "SYX"), "tif")
    with open_raster(data) as dataset:
        assert open_tiff(data).is_bigtiff and same_bits(dataset.read(), array)


def test_the_corpus_comes_back(corpus):
    warnings.filterwarnings("ignore", ".*overview")
    for path in corpus("tiff", "*.tif*") + corpus("microscopy", "*.tif"):
        source = path.read_bytes()
        data = through(source)
        assert_same_to_tifffile(data, source)
        assert open_tiff(data).ome_metadata == open_tiff(source).ome_metadata
        if open_tiff(source).is_geotiff:  # JPEG decoders differ in how they enlarge chroma.
            assert_same_to_rasterio(data, source, open_tiff(source).pages[0].compression == 7)


@pytest.mark.parametrize("compression", ["lerc", "lerc_zstd", "lerc_deflate", "lzw", "packbits"])
@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("interleave", ["band", "pixel"])
def test_gdals_compressions_keep_nan(compression, count, interleave):
    is_old = tuple(map(int, rasterio.__gdal_version__.split(".")[:2])) < (3, 10)
    if is_old and compression.startswith("lerc") and (count, interleave) == (2, "pixel"):
        pytest.skip("this GDAL cannot read such a file of its own")
    bands = samples((count, 20, 27), "u1").astype("f4")
    bands[:, 3:9, 4] = np.nan
    if compression != "lerc":
        bands[0, 15, 20] = np.nan
    tiles = {"tiled": True, "blockxsize": 16, "blockysize": 16} if count == 1 else {}
    source = geotiff(bands, compress=compression, interleave=interleave, **tiles)
    with open_raster(through(source)) as dataset:
        assert_array_equal(dataset.read(), bands)
