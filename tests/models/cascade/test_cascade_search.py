"""The search's model of the decoder: its gradients and its count of bits."""

from collections import deque

import numpy as np
import pytest
from pdec.machine.workers import Workers
from pdec.models.cascade.search import descent as searching
from pdec.models.cascade.search import vision
from pdec.models.cascade.search.colour import tones_of
from pdec.models.cascade.search.efforts import PLANS
from pdec.models.cascade.search.encoder import Encoder
from pdec.models.cascade.search.grid import PAD, SiteGrid, pyramid
from pdec.models.cascade.search.level import Level
from pdec.models.cascade.search.objective import make_objective
from pdec.models.cascade.search.scale_kernel import predict
from pdec.models.cascade.search.tables_kernel import load_tables, make_tables
from pdec.models.cascade.search.writer import Writer
from pdec.samples.geometry import Geometry
from specimens import photo, psnr, with_noise

from training.search import TrainingSearch
from training.tables import RELEASED, Design, read_words

ALONE = Workers(1)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 2), (7, 4), (33, 300)])
def test_restriction_is_the_adjoint_of_the_decoders_prolongation(shape):
    random, fine = np.random.default_rng(0), SiteGrid(*shape)
    coarse = fine.coarser()
    header = (
        Encoder(photo(*shape, 1)[..., None], None, ALONE).header(20, 3)._replace(trims=((96,),))
    )
    levels = [Level(grid, 0, header, load_tables(2), None) for grid in (fine, coarse)]
    state, prolonged = levels[1].states[-1], levels[0].prediction
    state[:] = np.pad(random.integers(-(10**6), 10**6, coarse), PAD, "edge").ravel()
    predict(*levels, ALONE)
    gradients, restricted = (level.change for level in levels)
    fine.inside(gradients)[:], restricted[:] = random.normal(size=fine), 1
    searching.relax_kernel.Relaxation(levels, 0, PLANS[3], (0, 0)).restrict(0)
    assert np.sum(restricted * state) == pytest.approx(np.sum(gradients * prolonged), rel=1e-4)


@pytest.fixture(params=[False, True], ids=["psnr", "visual"])
def finished(request):
    pixels = photo(128, 144)
    header = Encoder(pixels, None, ALONE, visual=request.param).header(20, 3)
    scales, tables = range(len(pyramid(128, 144))), load_tables(header.tables)
    tones = tones_of(pixels, header.space, header.white)
    objective = make_objective(tones, None, header, scales, request.param)
    search = TrainingSearch(objective, scales, header, tables, PLANS[3], ALONE)
    deque(search.run(), maxlen=0)
    return search, header, Geometry.of(pixels)


def test_the_search_sees_the_decoders_picture_and_nearly_its_bits(finished):
    search, header, geometry = finished
    bits = bits_of(search)
    writer = Writer(header, geometry, load_tables(header.tables), search.values(), ALONE)
    assert np.array_equal(writer.state_and_marks()[0], search.levels[0].states[-1])
    assert bits / 8 == pytest.approx(len(writer.payload()), rel=0.05)


def bits_of(search):
    bits = 0
    for level, parent in reversed(search.pairs):
        search.run_keeping_states(level, parent)
        bits += searching.rate_kernel.price_values(
            level.grid, 0, level.grid.height, level, parent, search.objective.bit_price, None
        )
    return bits


def cost_of(search):
    bits = bits_of(search)
    search._measure_error(search.objective)
    errors = search.levels[0].change.copy()
    search.find_error_gradients()
    return (
        np.sum(errors * search.levels[0].change, dtype=float) / 2
        + search.objective.bit_price * bits
    )


@pytest.mark.parametrize("place", [0, 2], ids=["context", "diffusion"])
@pytest.mark.parametrize("scale", [0, 1, 2])
def test_the_gradient_predicts_how_the_cost_changes_with_the_weights(finished, scale, place):
    search, path = finished[0], RELEASED / f"{finished[1].tables}.words"
    search.objective, search.restraint = search.objective._replace(black=-np.inf, white=np.inf), 0
    design, words = Design(path), read_words(path)
    gradients = search.weight_gradients(make_tables(design.lines, words), len(words))[0]
    is_weight = np.zeros_like(words)
    for layer in design.classes[scale][place].layers(is_weight):
        layer[:-1] = 1
    move = (np.sign(gradients) * is_weight * (words != 0)).astype(np.int16)
    costs = []
    for moved in (words + move, words - move):
        search.levels[scale].tables = make_tables(design.lines, moved)
        costs.append(cost_of(search))
    unit = 1 / 16384 if place else search.objective.bit_price / np.log(2) / 2048
    expected = 2 * unit * (gradients * move).sum() / 1024 / 256
    assert costs[0] - costs[1] == pytest.approx(expected, rel=0.25)


def test_refreshes_lower_the_cost():
    pixels, costs = photo(96, 112), []
    header, scales = Encoder(pixels, None, ALONE).header(20, 3), range(len(pyramid(96, 112)))
    for effort in (2, 4, 6):
        objective = make_objective(pixels, None, header, scales)
        search = TrainingSearch(
            objective, scales, header, load_tables(header.tables), PLANS[effort], ALONE
        )
        deque(search.run(), maxlen=0)
        costs.append(cost_of(search))
    assert costs[0] > 1.01 * costs[1] > 1.01**2 * costs[2]


def test_values_of_hundreds_of_steps_are_met_as_closely_as_small_ones():
    y, x = np.indices((96, 96))
    pixels = np.where(np.hypot(y - 40, x - 50) < 30, 50000, 1000) + 100 * np.sin(x / 5 + y / 7)
    pixels = pixels.astype(np.uint16)[..., None]
    decoded = Encoder(pixels, None, ALONE).encode(60, 5).decoded
    assert np.sqrt(np.mean((decoded - pixels.astype(float)) ** 2)) < 0.25 * 60


def test_steep_weights_do_not_make_the_search_diverge(monkeypatch):
    monkeypatch.setattr(vision, "GROWTH", np.full((3, 4), 3.5))
    pixels = with_noise(photo(96, 96), 12)
    encoder = Encoder(pixels, None, ALONE, visual=True)
    assert psnr(pixels, encoder.encode(12, 3).decoded) > 25
