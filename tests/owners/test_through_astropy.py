"""What astropy reads from the output is within the bound of the input, on the same sky."""

import bz2
import gzip
from pathlib import Path

import numpy as np
import pdec
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from data_files import fits_file, image_hdu, open_fits, same_bits, samples, written
from image_files import read
from numpy.testing import assert_allclose, assert_array_equal
from pdec.images.picture import Picture
from pdec.images.scaling import physical_values, stored_bound
from seeds import seeds

pytestmark = pytest.mark.filterwarnings(
    "ignore::astropy.utils.exceptions.AstropyWarning", "ignore:the samples are physical"
)

TYPES = ("u1", "i2", "i4", "i8", "f4", "f8")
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


def least_blank():
    """Older versions of astropy overlook a BLANK of 0."""
    marked = fits_file(image_hdu(np.zeros((1, 1), "i2"), BSCALE=2.0, BLANK=0))
    return 0 if np.isnan(open_fits(marked)[-1].data).all() else 1


@seeds(60)
def test_values(random, round_trip):
    dtype, shape = random.pick(*TYPES), random.pick((200,), (14, 20), (3, 9, 10))
    stored = random.field(shape, dtype, random.pick(100, 2e4), 90)
    scale, zero = random.pick(1, 1, 3.0, 0.01, -0.37), random.pick(0, 1e3, 1e5, 3e7, 32768)
    cards = {"BSCALE": scale, "BZERO": zero}
    if stored.dtype.kind == "f":
        random.scatter(stored, random.pick(np.nan, 1e30))
    elif random.random() < 0.5:
        cards["BLANK"] = random.pick(least_blank(), 99, 255)
        random.scatter(stored, cards["BLANK"])
    if random.random() < 0.2 and dtype in ("i2", "i4"):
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
        assert_array_equal(shown, np.atleast_2d(expected.reshape(-1, *shape[-2:])[0]))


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


@pytest.mark.parametrize(("dtype", "blank"), [("i8", 2**62 + 1), ("u8", -(2**62) - 1)])
@pytest.mark.parametrize("bound", [0, 5])
def test_64_bit_integers_and_their_blank(dtype, blank, bound, round_trip):
    stored = blank + np.arange(-20, 20).reshape(5, 8)
    source = fits_file(image_hdu(stored, BLANK=blank, BSCALE=1, BZERO=2**63 * (dtype == "u8")))
    result = round_trip(source, ".fits", "--max-error", bound)
    assert read(result).layout.dtype == dtype and result[:2880] == source[:2880]
    result = open_fits(result, do_not_scale_image_data=True)[0].data
    assert np.abs(result - stored).max() == bound
    assert_array_equal(result == blank, stored == blank)


def test_a_spectrum_longer_than_a_frame(round_trip):
    source = fits_file(image_hdu(np.arange(1_048_583, dtype="i4") // 999, CRVAL1=4000.0))
    assert round_trip(source, ".fits", "-e", 1) == source


@pytest.fixture
def exposures():
    images = [("SCI", 1), ("ERR", 1), ("SCI", 2)]
    hdus = (fits.ImageHDU(samples((5, n)), name=a, ver=b) for n, (a, b) in enumerate(images, 6))
    return fits_file(image_hdu(None, OBJECT="M 13"), *hdus, fits.BinTableHDU(name="STARS"))


@pytest.mark.parametrize(("hdu", "number"), [(2, 2), ("err", 2), ("SCI", 1), ("SCI,2", 3)])
def test_hdu_picks_an_image(hdu, number, exposures, round_trip):
    expected = open_fits(exposures)[number]
    primary, image = open_fits(round_trip(exposures, ".fits", "--hdu", hdu))
    assert primary.header["OBJECT"] == "M 13" and image.header == expected.header
    assert same_bits(image.data, expected.data)
    data = pdec.encode(open_fits(exposures), hdu=hdu, strict=True)
    assert same_bits(pdec.decode(data), expected.data) and "fits" in pdec.info(data)["metadata"]


def test_hdu_names_the_choices(exposures, cli):
    Path("a.fits").write_bytes(exposures)
    for hdu in (0, 4, 9, "DQ"):
        assert cli("encode", "a.fits", "--hdu", hdu).failed_with("1 (SCI), 2 (ERR), 3 (SCI)")
    assert "--hdu" in cli("encode", "a.fits").err
    np.save("b.npy", np.eye(3))
    assert cli("encode", "b.npy", "--hdu", 1).failed_with("only to FITS", 2)
    with pytest.raises(pdec.OptionError, match="only to"):
        pdec.encode(np.eye(3), hdu=1)


def test_an_hdu_list_is_coded_as_astropy_shows_it():
    noise = np.random.default_rng(0).normal(size=(20, 24)).astype("f4")
    scaled = image_hdu(samples((5, 7), "i2"), BSCALE=0.3, BZERO=7.0)
    hdus = open_fits(fits_file(scaled, fits.CompImageHDU(noise)))
    for number, hdu in enumerate(hdus):
        assert same_bits(pdec.decode(pdec.encode(hdus, hdu=number)), hdu.data)
