"""Makes files of measured data, and passes them through a `Picture` as a .pdec file would."""

import io
import warnings
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import rasterio
import tifffile
from astropy.io import fits
from image_files import read
from pdec.images.metadata import Metadata
from pdec.images.picture import Picture
from pdec.images.write import picture_to_bytes
from pdec.samples.layout import Layout
from rasterio.io import MemoryFile

PLACE = {"crs": "EPSG:32618", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)}


def samples(shape, dtype="u2"):
    """Any bit pattern, NaNs of all kinds among them."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    return np.frombuffer(np.random.default_rng(size).bytes(size), dtype).reshape(shape).copy()


def picture_of(array, axes=None, metadata=None, **fields):
    layout = replace(Layout.of(array.shape, array.dtype, axes), **fields)
    return Picture.of_array(array, layout, metadata)


def array_of(picture):
    array = np.empty(picture.layout.shape, picture.layout.dtype)
    for index in range(picture.layout.frames):
        picture.layout.frame_of(array, index)[...] = picture.frame(index)
    return array


def same_bits(one, other):
    one, other = (each.astype(each.dtype.newbyteorder("=")) for each in (one, other))
    return (one.shape, one.dtype, one.tobytes()) == (other.shape, other.dtype, other.tobytes())


def written(picture, name):
    """Also holds the writer to asking for each frame once, and in order."""
    asked = []

    def read_frame(index):
        asked.append(index)
        return picture.read_frame(index)

    metadata = Metadata.from_entries(picture.metadata.to_entries())
    data = picture_to_bytes(Picture(picture.layout, read_frame, metadata), name)
    assert asked == list(range(picture.layout.frames))
    return data


def through(data, name="tif", frame=None):
    return written(read(data, frame), name)


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def tiff_pages(*pages, **settings):
    """Each page is an array and tifffile's keywords for it."""
    file = io.BytesIO()
    with tifffile.TiffWriter(file, **settings) as writer:
        for array, keywords in pages:
            writer.write(array, **({"metadata": None} | keywords))
    return file.getvalue()


def open_tiff(data):
    return tifffile.TiffFile(io.BytesIO(data))


def assert_same_to_tifffile(data, source):
    new, old = open_tiff(data).series[0], open_tiff(source).series[0]
    assert new.axes == old.axes
    assert same_bits(new.asarray(), old.asarray())


def geotiff(bands, edit=lambda dataset: None, **settings):
    count, height, width = bands.shape
    size = {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    with warnings.catch_warnings(action="ignore"), MemoryFile() as file:
        with file.open(driver="GTiff", **size, **(PLACE | settings)) as dataset:
            dataset.write(bands)
            edit(dataset)
        return file.read()


@contextmanager
def open_raster(data):
    with warnings.catch_warnings(action="ignore"), MemoryFile(data) as file, file.open() as dataset:
        yield dataset


def assert_same_to_rasterio(data, source, tolerance=0):
    with open_raster(data) as new, open_raster(source) as old:
        names = "crs transform nodatavals colorinterp descriptions scales offsets mask_flag_enums"
        for name in names.split():
            assert repr(getattr(new, name)) == repr(getattr(old, name)), name
        assert all(new.tags(band) == old.tags(band) for band in range(old.count + 1))
        assert (new.read_masks() == old.read_masks()).all()
        if tolerance:
            assert abs(new.read().astype(int) - old.read()).mean() <= tolerance
        else:
            assert same_bits(new.read(), old.read())


def fits_file(*hdus, **settings):
    file = io.BytesIO()
    fits.HDUList(list(hdus)).writeto(file, **settings)
    return file.getvalue()


def image_hdu(array, **cards):
    hdu = fits.PrimaryHDU(array)
    hdu.header.update(cards)
    return hdu


def open_fits(data, **settings):
    return fits.open(io.BytesIO(data), **settings)
