"""What astropy reads from the output is within the bound of the input, on the same sky."""

import bz2
import gzip
from pathlib import Path

import numpy as np
import pdec
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from data_files import fits_file, image_hdu, open_fits, samples, written
from image_files import read
from numpy.testing import assert_allclose, assert_array_equal
from pdec.images.picture import Picture
from pdec.images.scaling import physical_values, stored_bound
from seeds import seeds

pytestmark = pytest.mark.filterwarnings(
    "ignore::astropy.utils.exceptions.AstropyWarning", "ignore:the samples are physical"
)

TYPES = ("u1", "i2", "i4", "f4", "f8")
SKY = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 80.0, "CRVAL2": 20.0}
MATRIX = {(1, 1): -0.01, (1, 2): 0.002, (2, 1): 0.003, (2, 2): 0.01}


def respelt(source, spelling, *keys):
    """`spelling` makes the start of a card, up to its value, of a key."""
    for key in keys:
        if (start := source.find(f"{key:8}= ".encode())) >= 0:
            card = spelling(key).encode() + source[start + 10 : start + 80].strip()
            source = source[:start] + card.ljust(80) + source[start + 80 :]
    return source


SPELLINGS = (
    "{:8}= ".format,
    lambda key: f"{key.lower():8}= ",
    "{}= ".format,
)


def assert_within(result, source, bound):
    assert_array_equal(np.isnan(result), np.isnan(source))
    assert np.nanmax(np.abs(result.astype(np.longdouble) - source), initial=0) <= bound


@seeds(60)
def test_values(random, round_trip):
    dtype, shape = random.pick(*TYPES), random.pick((14, 20), (3, 9, 10))
    stored = random.field(shape, dtype, random.pick(100, 2e4), 90)
    scale, zero = random.pick(1, 1, 3.0, 0.01, -0.37), random.pick(0, 1e3, 1e5, 3e7, 32768)
    cards = {"BSCALE": scale, "BZERO": zero}
    if stored.dtype.kind == "f":
        random.scatter(stored, random.pick(np.nan, 1e30))
    elif random.random() < 0.5:
        cards["BLANK"] = random.pick(0, 99, 255)
        random.scatter(stored, cards["BLANK"])
    if random.random() < 0.2 and dtype[0] == "i":
        packed = fits.CompImageHDU(stored)
        packed.header.update(cards)
        source = fits_file(image_hdu(None), packed)
    else:
        source = respelt(fits_file(image_hdu(stored, **cards)), random.pick(*SPELLINGS), *cards)
    bound = abs(scale) * random.pick(0, 0.003, 1, 2, 3.04, 10)
    expected = open_fits(source)[-1].data
    result = open_fits(round_trip(source, ".fits", "--max-error", bound, "-e", 1))[-1].data
    assert result.dtype.newbyteorder("=") == expected.dtype.newbyteorder("=")
    assert_within(result, expected, bound)
    if (picture := read(source)).metadata.extras.get("scaling"):
        assert_array_equal(pdec.decode(Path("a.pdec").read_bytes()), result)
        shown = physical_values(picture, picture.pixels)[..., 0]
        assert_array_equal(shown, expected.reshape(-1, *shape[-2:])[0])


def test_a_bound_is_tightened_only_as_far_as_rounding_needs():
    stored = np.linspace(-900, 900, 600, dtype="f4").reshape(20, 30)
    near, far = (read(fits_file(image_hdu(stored, BSCALE=2.0, BZERO=x))) for x in (1.0, 1e5))
    assert stored_bound(near, 0.9) == 0.45 * 0.999
    assert 0.43 < stored_bound(far, 0.9) < 0.45 * 0.999


def test_a_repeated_scale_is_taken_as_astropy_takes_it(round_trip):
    source = fits_file(image_hdu(samples((5, 7), "i2"), BSCALE=0.5, BSCALF=40.0))
    source = source.replace(b"BSCALF", b"BSCALE")
    result = round_trip(source, ".fits", "--max-error", 100)
    assert_within(open_fits(result)[0].data, open_fits(source)[0].data, 100)


def test_a_scaling_that_pdec_1_1_overlooked_stays_in_the_header():
    stored = samples((5, 7), "i2")
    source = respelt(fits_file(image_hdu(stored, BSCALE=0.01)), SPELLINGS[1], "BSCALE")
    picture = read(source)
    older = Picture(picture.layout, picture.read_frame, picture.metadata.without("scaling"))
    assert written(older, "fits") == source


@seeds(30)
def test_the_sky(random, round_trip):
    cards = SKY | {"CRPIX1": random.uniform(0, 20), "CRPIX2": random.uniform(0, 20)}
    for form in random.pick([], ["CD"], ["PC"], ["CD", "PC"]):
        name = random.pick("{}{}_{}", "{}{:03}{:03}")
        elements = random.pick(MATRIX, MATRIX, {(1, 1): 0.02}).items()
        cards |= {name.format(form, *place): value for place, value in elements}
    cards |= random.pick({}, {"CDELT1": -0.5, "CDELT2": 0.3})
    cards |= random.pick({}, {"CROTA2": 30.0})
    source = fits_file(image_hdu(samples((16, 24), "u1"), **cards))
    source, scale = respelt(source, random.pick(*SPELLINGS[:2]), *cards), random.pick(2, 4)
    result = round_trip(source, ".fits", "-e", 1, decoding=("--scale", scale))
    old, new = (WCS(open_fits(each)[0].header) for each in (source, result))
    places = random.uniform(0, 4, (5, 2))
    expected = old.all_pix2world(places * scale + (scale - 1) / 2, 0)
    assert_allclose(new.all_pix2world(places, 0), expected, atol=1e-8)


@pytest.mark.parametrize(("suffix", "module"), [(".fits.gz", gzip), (".FIT.bz2", bz2)])
def test_a_packed_file_is_read(suffix, module, cli):
    source = fits_file(image_hdu(samples((3, 5, 7))))
    Path("sky").mkdir()
    Path(f"sky/m13{suffix}").write_bytes(module.compress(source))
    Path("sky/notes.gz").write_bytes(gzip.compress(b"cloudy"))
    assert cli("encode", "sky", "packed", "--strict").status == 0
    assert cli("decode", "packed/m13.pdec", "m13.fits").status == 0
    assert Path("m13.fits").read_bytes() == source
    assert cli("encode", "sky/notes.gz").failed_with("an archive")
    assert cli("encode", "m13.fits", f"sky/m13{suffix}").failed_with("named like an image", 2)
    Path("cut").write_bytes(module.compress(source)[:-9])
    assert cli("encode", "cut").failed_with("damaged archive")


def test_a_packed_file_may_not_swell_without_bound(cli):
    Path("a.fits.gz").write_bytes(gzip.compress(b"SIMPLE  =".ljust(70 << 20), 1))
    assert cli("encode", "a.fits.gz", "--max-pixels", 100).failed_with("unpacks to more than")
