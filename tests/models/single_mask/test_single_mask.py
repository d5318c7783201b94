from functools import cache

import numpy as np
import pdec
import pytest
import single_mask_reference
from pdec.machine.workers import Workers
from pdec.masks.methods import METHODS
from pdec.models.interface import Job, Raster, Stored
from pdec.models.paper_options import PaperOptions
from pdec.models.table import SINGLE_MASK
from pdec.native.models_kernel import decode_levels
from pdec.pde.equation import PDES
from pdec.samples.geometry import Geometry
from PIL import Image
from specimens import ROOT, chunks_of, photo, psnr

GREY = photo(48, 61, channels=1)
COLOUR = photo(48, 61)


@cache
def sample(name):
    with Image.open(ROOT / "samples" / f"{name}.png") as image:
        return np.asarray(image.reduce(2))


def round_trip(image, **options):
    return pdec.decode(pdec.encode(image, **options))


# The least PSNR on camera and on coffee, about 1 dB under what is reached, in the order of PDES.
FLOORS = {
    "l2-threshold": ((5.5, 18.5, 18.0), (9.0, 15.0, 14.0)),
    "l2": ((12.5, 21.0, 20.0), (14.0, 21.5, 19.5)),
    "h1-threshold": ((5.0, 24.5, 24.5), (8.0, 18.0, 18.0)),
    "h1": ((6.0, 26.0, 26.0), (10.0, 22.0, 22.0)),
    "random": ((9.0, 21.0, 21.0), (10.5, 21.5, 21.5)),
    "btree": ((5.5, 27.0, 26.5), (8.5, 24.5, 24.5)),
    "l2sta": ((14.5, 24.0, 24.0), (16.5, 22.0, 21.0)),
    "l2dec": ((7.0, 24.5, 24.5), (11.0, 18.0, 18.0)),
    "l2inc": ((10.0, 25.5, 22.5), (12.0, 22.0, 20.0)),
    "l2insta": ((11.0, 26.0, 26.0), (15.0, 24.0, 24.0)),
}
FLOORS_OF_A_NEW_METHOD = ((6, 15, 15), (6, 15, 15))


@pytest.mark.parametrize("pde", PDES)
@pytest.mark.parametrize("method", METHODS)
def test_every_method_with_every_pde(method, pde):
    floors = FLOORS.get(method, FLOORS_OF_A_NEW_METHOD)
    for name, floor in zip(("camera", "coffee"), floors, strict=True):
        image = sample(name)
        data = pdec.encode(image, method=method, pde=pde)
        assert psnr(image, pdec.decode(data)) > floor[PDES.index(pde)]
        assert pdec.info(data)["points"] == round(0.1 * image.shape[0] * image.shape[1])
        assert len(data) < 0.14 * image.size


@pytest.mark.parametrize(
    ("image", "options"),
    [
        (GREY, {"method": "l2"}),
        (GREY, {"method": "h1", "density": 0.9, "levels": 3}),
        (GREY, {"method": "l2dec", "optimize_values": True}),
        (photo(90, 100, channels=1), {"method": "h1-threshold", "density": 0.003}),
        (COLOUR, {"method": "l2inc", "levels": 200}),
        (photo(24, 31, bits=16), {"method": "h1", "color_masks": "separate", "levels": 65536}),
        (photo(24, 31, bits=16), {"method": "l2", "optimize_values": True}),
        (np.full((5, 4), 77, np.uint8), {"method": "l2sta"}),
    ],
)
def test_a_decoder_written_from_the_specification_agrees(image, options):
    data = pdec.encode(image, **options)
    geometry = Geometry.of(np.atleast_3d(image))
    exact, tolerance = single_mask_reference.decode(chunks_of(data)["MASK"], *geometry)
    assert np.abs(np.atleast_3d(pdec.decode(data)) - exact).max() <= tolerance


@pytest.mark.parametrize("optimize_values", [False, True])
@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (70, 1), (2, 3), (19, 17)])
@pytest.mark.parametrize("method", ["l2", "h1", "btree", "l2inc"])
def test_the_encoder_reports_the_decoders_pixels(method, shape, optimize_values):
    options = PaperOptions(method, optimize_values=optimize_values)
    with Workers(1) as workers:
        for pixels in (photo(*shape), photo(*shape, channels=1, bits=16)[..., None]):
            coded = SINGLE_MASK.encode(Raster(pixels), Job(options), workers)
            decoded = decode_levels(Stored("MASK", coded.payload, Geometry.of(pixels)), workers)
            assert decoded.dtype == pixels.dtype
            assert np.array_equal(decoded, coded.decoded)


def test_the_file_does_not_depend_on_the_threads():
    image = photo(190, 190)
    assert len({pdec.encode(image, method="l2sta", threads=threads) for threads in (1, 3)}) == 1


@pytest.mark.parametrize("pde", PDES)
@pytest.mark.parametrize(("image", "levels"), [(COLOUR, 256), (GREY * np.uint16(251) + 9, 65536)])
def test_enough_levels_keep_the_masks_pixels_exactly(image, levels, pde):
    mask = np.random.default_rng(0).random(image.shape) < 0.2
    assert (round_trip(image, mask=mask, pde=pde, levels=levels)[mask] == image[mask]).all()


def test_the_levels_span_the_images_own_range():
    dim = GREY.astype(np.uint16) + 30000
    assert np.abs(round_trip(dim, method="h1", density=1) - dim.astype(int)).max() <= 2
    assert len(np.unique(round_trip(GREY, method="h1", density=1, levels=5))) == 5


@pytest.mark.parametrize("pde", PDES)
def test_optimised_values_gain(pde):
    def quality(**options):
        return psnr(GREY, round_trip(GREY, method="l2insta", pde=pde, **options))

    assert quality(optimize_values=True) > quality() + 1
    assert quality(optimize_values=True, levels=2) >= quality(levels=2)


def test_the_stored_stopping_time_is_the_best():
    image = sample("camera")
    mask = pdec.select_mask(image, method="l2inc")
    options = {"mask": mask, "pde": "parabolic", "alpha": 8}
    data = pdec.encode(image, **options)
    best = pdec.info(data)["parameters"]["steps"]
    for steps in (1, best // 2, best - 3, best + 3, 4 * best):
        assert psnr(image, round_trip(image, steps=steps, **options)) < psnr(
            image, pdec.decode(data)
        )


def test_a_late_stopping_time_is_reached_in_longer_steps():
    image, options = sample("camera"), {"method": "random", "density": 0.002}
    data = pdec.encode(image, pde="parabolic", **options)
    assert pdec.info(data)["parameters"]["dt"] > 0.1
    steady = round_trip(image, pde="homogeneous", **options)
    assert psnr(image, pdec.decode(data)) > psnr(image, steady) - 0.02


def test_info_and_overhead():
    data = pdec.encode(COLOUR, method="l2sta", steps=12, alpha=3.61, color_masks="separate")
    info = pdec.info(data)
    assert info["parameters"] == {
        "pde": "parabolic",
        "alpha": 3.61,
        "dt": 0.1,
        "steps": 12,
        "color_masks": "separate",
        "levels": 64,
    }
    assert info["points"] == 3 * 293
    assert len(data) - info["parts"]["mask"] - info["parts"]["values"] <= 40


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "h1", "alpha": 2}, "alpha does not apply to method h1 with the homogeneous"),
        ({"method": "l2", "dt": 1}, "dt does not apply"),
        ({"method": "l2", "steps": 3}, "steps does not apply"),
        ({"method": "l2", "start": "image"}, "start does not apply"),
        ({"method": "l2inc", "seed": 0}, "seed does not apply"),
        ({"method": "random", "presmooth": 1}, "presmooth does not apply"),
        ({"method": "l2", "mask": GREY}, "method does not apply"),
        ({"mask": GREY, "density": 0.1}, "density does not apply"),
        ({"mask": GREY[1:]}, "has shape"),
        ({"mask": GREY * 0}, "at least one pixel"),
        ({"mask": COLOUR > 99}, "image is grey"),
        ({"mask": "mask.png"}, "array of booleans"),
        ({"method": "l2", "density": 0}, "density must be"),
        ({"method": "l2", "density": np.nan}, "density must be"),
        ({"method": "l2", "density": "0.1"}, "density must be"),
        ({"method": "l2", "density": (0.1, 0.2)}, "one number or three"),
        ({"method": "l2", "density": (0.1, 0.2, 0.3)}, "separate"),
        ({"method": "l2", "density": (0.1, 0.2, 0.3), "color_masks": "separate"}, "is grey"),
        ({"method": "l2", "alpha": np.inf}, "alpha must be"),
        ({"method": "l2inc", "steps": 1001}, "steps must be"),
        ({"method": "l2inc", "steps": 2.5}, "steps must be"),
        ({"method": "l2", "levels": 1}, "levels must be"),
        ({"method": "l2", "pde": "wave"}, "pde must be one of"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(pdec.OptionError, match=words):
        pdec.encode(GREY, **options)


@pytest.mark.parametrize(
    ("options", "least", "most"),
    [
        *(
            ({"method": method, "pde": "stationary", "alpha": 3}, 0.9 * norm, 1.1 * norm)
            for method, norm in {
                "l2-threshold": 100.13,
                "l2": 51.66,
                "h1-threshold": 117.80,
                "h1": 93.80,
                "random": 74.58,
            }.items()
        ),
        ({"method": "h1"}, 0, 1.1 * 11.95),
        ({"method": "l2"}, 0, 1.1 * 47.91),
        ({"method": "l2sta"}, 0, 1.1 * 24.50),
        ({"method": "l2dec"}, 0, 1.15 * 31.61),
        ({"method": "l2inc"}, 0, 1.1 * 12.99),
        ({"method": "l2insta"}, 0, 1.1 * 9.63),
    ],
)
def test_the_papers_tables(corpus, options, least, most):
    with Image.open(corpus("paper", "lena256.png")[0]) as file:
        image = np.asarray(file)
    error = round_trip(image, levels=256, **options) / 255 - image / 255
    assert least <= np.linalg.norm(error) <= most
