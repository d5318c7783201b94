"""The search's model of the decoder: its slopes and its count of bits."""

from collections import deque

import numpy as np
import pytest
from pdec.machine.workers import Workers
from pdec.models.cascade.grid import Grid, pyramid
from pdec.models.cascade.header import Refinement
from pdec.models.cascade.scale import grid_kernel, prolong
from pdec.models.cascade.search import descent as searching
from pdec.models.cascade.search import vision
from pdec.models.cascade.search.colour import tones_of
from pdec.models.cascade.search.efforts import PLANS
from pdec.models.cascade.search.encoder import Encoder
from pdec.models.cascade.search.target import make_target
from pdec.models.cascade.search.writer import Writer
from pdec.models.cascade.tables import load_tables
from pdec.samples.geometry import Geometry
from specimens import photo, with_noise

ALONE = Workers(1)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 2), (7, 4), (33, 300)])
def test_restriction_is_the_adjoint_of_the_decoders_prolongation(shape):
    random, fine = np.random.default_rng(0), Grid(*shape)
    coarse = fine.coarser()
    state, prolonged = coarse.zeros(1, np.int32), fine.zeros(1, np.int32)
    coarse.inside(state)[:] = random.integers(-(10**6), 10**6, coarse)
    grid_kernel.fill_border(coarse, state)
    prolong(fine, state, Refinement(True, (96,)), prolonged, ALONE)
    slopes, restricted = fine.zeros(1, np.float32), np.ones((1, coarse.size), np.float32)
    fine.inside(slopes)[:] = random.normal(size=fine)
    searching.relax_kernel.restrict(fine, slopes[0], 0.375, restricted[0])
    assert np.sum(restricted * state) == pytest.approx(np.sum(slopes * prolonged), rel=1e-4)


@pytest.fixture(params=[False, True], ids=["psnr", "visual"])
def finished(request):
    pixels = photo(128, 144)
    header = Encoder(pixels, None, ALONE, visual=request.param).header(20, 3)
    scales, tables = range(len(pyramid(128, 144))), load_tables(header.tables)
    tones = tones_of(pixels, header.space, header.white)
    target = make_target(tones, None, header, scales, request.param)
    search = searching.Search(target, scales, header, tables, ALONE)
    deque(search.run(PLANS[3]), maxlen=0)
    return search, Writer(header, Geometry.of(pixels), tables, ALONE)


def test_the_search_sees_the_decoders_picture_and_nearly_its_bits(finished):
    search, writer = finished
    _, bits = search.refresh()
    payload = writer.payload(search.values())
    assert np.array_equal(writer.state, search.levels[0].states[-1])
    assert bits / 8 == pytest.approx(len(payload), rel=0.04)


def half_the_weighted_error(search):
    search.run_decoder()
    search._measure_error(search.target)
    errors = search.levels[0].change.copy()
    for plane in range(3 if search.target.weights else 0):
        search._weigh_error(plane)
    return np.sum(errors * search.levels[0].change, dtype=float) / 2


@pytest.mark.parametrize("scale", [0, 1, 2, 3])
def test_the_slopes_predict_the_change_in_error(finished, scale):
    search, level = finished[0], finished[0].levels[scale]
    search.target = search.target._replace(bit_price=0.0, black=-np.inf, white=np.inf)
    search.refresh()
    move = 0.04 * np.sign(level.slopes)
    own_steps = level.own_steps[np.arange(level.grid.height) >> level.row_shift]
    gains = level.grid.inside(move * level.slopes) * own_steps[:, 4 : 4 + level.grid.width]
    level.values += move
    above = half_the_weighted_error(search)
    level.values -= 2 * move
    assert above - half_the_weighted_error(search) == pytest.approx(2 * gains.sum(), rel=0.15)


def test_steep_weights_do_not_make_the_search_diverge(monkeypatch):
    monkeypatch.setattr(vision, "GROWTH", np.full((3, 4), 3.5))
    pixels = with_noise(photo(96, 96), 12)
    encoder = Encoder(pixels, None, ALONE, visual=True)
    assert encoder.psnr(encoder.encode(12, 3), 255) > 25
