import doctest

import numpy as np
import pdec
import pytest
from direct_solve import direct_solve
from pdec.api import research
from pdec.masks.methods import METHODS
from pdec.masks.picking import halftone, threshold
from scipy.ndimage import laplace
from specimens import photo, with_noise

GREY = photo(64, 75, channels=1)
# Without ties in any criterion, so that one mask is the right one.
UNTIED = np.random.default_rng(0).integers(0, 65536, (20, 25)).astype(np.uint16)
AWKWARD = {
    "black": np.zeros((20, 30), np.uint8),
    "one dot": np.pad(np.uint8([[255]]), 40),
    "pixel": GREY[:1, :1],
    "row": GREY[:1],
    "column": GREY[:, :1],
    "photo": GREY,
}


def highest(criterion, count):
    return criterion >= np.sort(criterion, axis=None)[-count]


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("method", METHODS)
def test_the_density_is_met_to_the_pixel(method, name):
    image = AWKWARD[name]
    for density in (0.0001, 0.1, 0.9, 1):
        mask = pdec.select_mask(image, method=method, density=density)
        assert mask.shape == image.shape
        assert mask.sum() == max(round(density * image.size), 1)


def test_thresholds_keep_the_highest_of_the_papers_criteria():
    f = UNTIED.astype(float)
    l2 = pdec.select_mask(UNTIED, method="l2-threshold", alpha=2)
    assert (l2 == highest((f - 2 * laplace(f)) ** 2, 50)).all()
    assert (pdec.select_mask(UNTIED, method="h1-threshold") == highest(laplace(f) ** 2, 50)).all()


@pytest.mark.parametrize("start", ["zero", "image"])
@pytest.mark.parametrize("method", ["l2dec", "l2inc"])
def test_time_dependent_masks_follow_the_appendix(method, start):
    f, steps, duration = UNTIED.astype(float), 5, 0.8
    u = f * (start == "image")
    mask = np.full(f.shape, method == "l2dec")
    operator = np.array(
        [(e - duration * laplace(e)).ravel() for e in np.eye(500).reshape(-1, 20, 25)]
    )
    for step in range(1, steps + 1):
        criterion = (f - duration * laplace(f) - u) ** 2
        if method == "l2dec":
            mask = highest(criterion * mask, 500 - 90 * step)
        else:
            mask |= highest(criterion * ~mask, 10)
        rows = np.where(mask.reshape(-1, 1), np.eye(500), operator)
        u = np.linalg.solve(rows, np.where(mask, f, u).ravel()).reshape(f.shape)
    chosen = pdec.select_mask(UNTIED, method=method, alpha=8, steps=steps, start=start)
    assert (chosen == mask).all()


def test_a_start_from_the_image_begins_with_the_h1_mask():
    h1 = pdec.select_mask(GREY, method="h1")
    assert (pdec.select_mask(GREY, method="l2insta", start="image", steps=1) == h1).all()
    assert (pdec.select_mask(GREY, method="l2sta", start="image", alpha=1) == h1).all()


@pytest.mark.parametrize(
    ("method", "option"), [(name, option) for name in METHODS for option in METHODS[name].reads]
)
def test_each_option_that_a_method_takes_changes_its_mask(method, option):
    value = {"presmooth": 1.5, "alpha": 0.2, "dt": 0.001, "steps": 1, "start": "image", "seed": 5}
    base = {"steps": 2} if method == "l2dec" and option != "steps" else {}
    usual = pdec.select_mask(GREY, method=method, **base)
    assert (pdec.select_mask(GREY, method=method, **base) == usual).all()
    assert (pdec.select_mask(GREY, method=method, **base, **{option: value[option]}) != usual).any()


def test_halftoning_keeps_the_local_density():
    ramp = np.tile(np.linspace(0, 1, 200, dtype=np.float32), (100, 1))
    bands = halftone(ramp, 4000).reshape(100, 10, 20).mean(axis=(0, 2))
    assert np.abs(bands - np.linspace(0.02, 0.38, 10)).max() < 0.01


def test_ties_are_spread_over_the_image():
    quarters = threshold(np.zeros((100, 100), np.float32), 1000).reshape(4, -1).sum(axis=1)
    assert quarters.min() > 200


def test_the_btree_divides_a_flat_image_evenly_and_an_edge_finely():
    image = np.zeros((33, 33), np.uint8)
    lattice = pdec.select_mask(image, method="btree", density=25 / 33**2)
    assert lattice[::8, ::8].all()
    image[:, 21:] = 255
    assert pdec.select_mask(image, method="btree", density=0.15)[:, 20:22].mean() > 0.7


def test_presmoothing_keeps_the_mask_off_the_noise():
    image = np.full((64, 64), 60, np.uint8)
    image[:, 32:] = 160
    noisy = with_noise(image, 25)
    on_the_edge = [
        pdec.select_mask(noisy, method="h1-threshold", density=0.05, presmooth=sigma)[
            :, 28:36
        ].sum()
        for sigma in (0, 2)
    ]
    assert on_the_edge[1] > 2 * on_the_edge[0]


def test_colour_strategies():
    colour = photo(40, 50)
    assert pdec.select_mask(colour).shape == (40, 50)
    masks = pdec.select_mask(colour, method="h1", color_masks="separate", density=(0.1, 0.2, 0.05))
    assert masks.sum(axis=(0, 1)).tolist() == [200, 400, 100]
    assert (masks[..., 1] == pdec.select_mask(colour[..., 1], method="h1", density=0.2)).all()


@pytest.mark.parametrize(
    ("options", "shift", "steps"),
    [({}, 0, 1), ({"pde": "stationary"}, 1 / 3, 1), ({"pde": "parabolic", "steps": 9}, 1 / 0.3, 9)],
)
def test_inpaint_reads_only_the_mask_and_solves_its_equation(options, shift, steps):
    mask = pdec.select_mask(GREY, method="random")
    restored = pdec.inpaint(GREY * mask, mask, **options)
    assert restored.dtype == np.uint8
    assert np.abs(restored - direct_solve(mask, GREY[mask], shift, steps)).max() < 0.55


@pytest.mark.parametrize("image", [GREY, GREY[..., None], photo(64, 75, bits=16)])
def test_inpaint_gives_what_a_file_gives(image):
    mask = pdec.select_mask(image, method="h1")
    restored = pdec.inpaint(image, mask, pde="parabolic")
    decoded = pdec.decode(pdec.encode(image, mask=mask, pde="parabolic", levels=65536))
    assert restored.shape == image.shape
    assert (restored.squeeze() == decoded).all()


def test_the_research_functions_name_what_they_refuse():
    with pytest.raises(pdec.OptionError, match="alpha does not apply"):
        pdec.select_mask(GREY, method="random", alpha=2)
    with pytest.raises(pdec.ImageError, match="alpha channel"):
        pdec.select_mask(photo(channels=4))
    with pytest.raises(pdec.OptionError, match="not None"):
        pdec.inpaint(GREY, None)


def test_the_docstrings():
    result = doctest.testmod(research)
    assert result.attempted and not result.failed
