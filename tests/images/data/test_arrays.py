"""Every layout passes through every format for data, bit for bit and a frame at a time."""

import io
import tracemalloc
import warnings

import numpy as np
import pytest
from data_files import (
    array_of,
    fits_file,
    image_hdu,
    npy,
    open_fits,
    open_tiff,
    picture_of,
    same_bits,
    samples,
    written,
)
from image_files import LIMIT, read, tiff
from pdec.errors import ImageError, LimitError, OptionError, PdecWarning
from pdec.images.formats import arrays
from pdec.images.picture import Picture
from pdec.images.read import read_picture
from pdec.images.write import write_picture
from pdec.samples.layout import Layout
from pdec.samples.types import TYPES

pytestmark = pytest.mark.filterwarnings("error")
LAYOUTS = {
    "YX": (5, 7),
    "XY": (5, 7),
    "YXS": (5, 7, 1),
    "SYX": (3, 5, 7),
    "QYX": (1, 5, 7),
    "ZYX": (4, 5, 3),
    "YXC": (5, 7, 6),
    "TYXS": (2, 5, 7, 3),
    "IYXS": (2, 5, 7, 9),
    "TSYX": (2, 2, 5, 7),
    "ZYCX": (2, 5, 3, 7),
    "YXZT": (5, 7, 2, 3),
    "TYXCS": (2, 5, 7, 2, 3),
    "TZCYX": (2, 1, 3, 1, 7),
}
MAKERS = {
    "npy": npy,
    "fortran": lambda array: npy(np.asfortranarray(array)),
    "fits": lambda array: fits_file(image_hdu(array)),
    "pages": lambda array: tiff(array, photometric="minisblack"),
    "bands": lambda array: tiff(array, photometric="minisblack", planarconfig="separate"),
    "imagej": lambda array: tiff(array, imagej=True, truncate=True),
}


@pytest.mark.parametrize(
    ("axes", "dtype"),
    [*zip(LAYOUTS, 2 * TYPES, strict=False), *(("TYXS", each) for each in TYPES)],
    ids=str,
)
def test_the_libraries_read_what_is_written(axes, dtype, monkeypatch):
    warnings.simplefilter("ignore", PdecWarning)
    monkeypatch.setattr(arrays, "BATCH_BYTES", 200)
    array = samples(LAYOUTS[axes], dtype)
    picture = picture_of(array, axes)
    assert same_bits(np.load(io.BytesIO(written(picture, "npy"))), array)
    data = written(picture, "tif")
    series = open_tiff(data).series[0]
    assert series.axes == axes and same_bits(series.asarray(), array)
    assert same_bits(open_tiff(written(read(data), "tif")).asarray(), array)
    assert same_bits(array_of(read(data)).squeeze(), array.squeeze())
    data = written(picture, "fits")
    expected = array.astype("f4") if dtype == "f2" else array
    assert same_bits(open_fits(data)[0].data, expected)
    assert same_bits(array_of(read(data)), expected)


@pytest.mark.parametrize("shape", [(5, 7), (5, 7, 1), (5, 7, 3), (6, 5, 7), (2, 3, 5, 7, 4)])
@pytest.mark.parametrize("dtype", ["<f4", ">f8", ">i2", "u1"])
@pytest.mark.parametrize("order", "CF")
def test_npy_in_any_order(shape, dtype, order, monkeypatch):
    monkeypatch.setattr(arrays, "BATCH_BYTES", 600)
    array = np.asarray(samples(shape, dtype), order=order)
    picture = read(npy(array))
    assert picture.measured and same_bits(array_of(picture), array)
    assert same_bits(picture.frame(0), picture.layout.frame_of(array, 0))


def test_bool_becomes_black_and_white():
    with pytest.warns(PdecWarning, match="True is 255"):
        assert array_of(read(npy(np.array([[True, False]])))).tolist() == [[255, 0]]


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([[None]]), "pickled"),
        (np.zeros((2, 2), "c8"), "complex64"),
        (np.zeros((2, 2), "U1"), "U1"),
        (np.zeros((2, 2), [("a", "u1")]), "'a'"),
        (np.zeros((), "u1"), r"shape \(\)"),
        (np.zeros((0, 5, 7), "u1"), "empty"),
    ],
)
def test_unsupported_arrays_are_named(array, cause):
    with pytest.raises(ImageError, match=cause):
        read(npy(array))


@pytest.mark.parametrize("kind", MAKERS)
def test_the_limit_counts_the_frames_that_are_read(kind):
    array = samples((6, 5, 7))
    data = MAKERS[kind](array)
    assert read(data, max_pixels=210).layout.frames == 6
    with pytest.raises(LimitError, match="7x5 in each of 6 planes"):
        read(data, max_pixels=209)
    assert same_bits(array_of(read(data, 4, max_pixels=35)), array[4])
    with pytest.raises(OptionError, match="no frame 6"):
        read(data, 6)


@pytest.mark.parametrize("kind", MAKERS)
def test_a_cut_stack_is_refused_and_a_tail_is_named(kind):
    data = MAKERS[kind](samples((6, 40, 40)))
    for length in (len(data) // 4, len(data) // 2, len(data) * 7 // 8):
        with pytest.raises(ImageError, match="cut off"):
            read(data[:length])
    with pytest.warns(PdecWarning, match=r"\d+ bytes after its end"):
        read(data + b"something else")


@pytest.mark.parametrize("kind", MAKERS)
def test_a_file_that_shrinks_later_gives_an_image_error(kind):
    file = io.BytesIO(MAKERS[kind](samples((6, 40, 40))))
    picture = read_picture(file, max_pixels=LIMIT)
    file.truncate(8000)
    with pytest.raises(ImageError):
        picture.frame(5)


@pytest.mark.parametrize("name", ["a.npy", "a.tif", "a.fits"])
@pytest.mark.parametrize("axes", ["QYX", "SYX", "YXQ"])
def test_memory_follows_a_few_frames(name, axes, tmp_path, monkeypatch):
    warnings.simplefilter("ignore", PdecWarning)
    monkeypatch.setattr(arrays, "BATCH_BYTES", 1 << 20)
    shape = tuple({"Y": 128, "X": 256}.get(axis, 96) for axis in axes)
    frame = np.zeros((128, 256, 1), "f4")
    read(MAKERS["fits"](frame))  # Importing astropy is not what is measured.
    tracemalloc.start()
    with open(tmp_path / name, "w+b") as file:
        write_picture(Picture(Layout.of(shape, frame.dtype, axes), frame.__add__), file, name)
        if axes != "YXQ":
            picture = read_picture(file, max_pixels=LIMIT)
            assert [picture.frame(index)[0, 0, 0] for index in range(96)] == list(range(96))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 24 * frame.nbytes


@pytest.mark.parametrize("name", ["npy", "fits"])
def test_a_bare_array_names_what_it_loses(name):
    array = samples((2, 5, 7), "f4")
    written(picture_of(array, "IYX", nodata=np.nan), name)
    with pytest.warns(PdecWarning, match="names ZYX, the no-data value -9999"):
        written(picture_of(array, "ZYX", nodata=-9999), name)
