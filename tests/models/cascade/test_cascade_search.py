"""The search's model of the decoder: its slopes and its count of bits."""

from collections import deque

import numpy as np
import pytest
from pdec.machine.workers import Workers
from pdec.models.cascade.grid import Grid, pyramid
from pdec.models.cascade.scale import grid_kernel, prolong
from pdec.models.cascade.search import descent as searching
from pdec.models.cascade.search.efforts import PLANS
from pdec.models.cascade.search.encoder import Encoder
from pdec.models.cascade.search.windows import make_target
from pdec.models.cascade.search.writer import Writer
from pdec.samples.geometry import Geometry
from specimens import photo

ALONE = Workers(1)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 2), (7, 4), (33, 300)])
def test_restriction_is_the_adjoint_of_the_decoders_prolongation(shape):
    random, fine = np.random.default_rng(0), Grid(*shape)
    coarse = fine.coarser()
    state, prolonged = coarse.zeros(1, np.int32), fine.zeros(1, np.int32)
    coarse.inside(state)[:] = random.integers(-(10**6), 10**6, coarse)
    grid_kernel.fill_border(coarse, state)
    prolong(fine, state, True, prolonged, ALONE)
    slopes, restricted = fine.zeros(1, np.float32), np.ones((1, coarse.size), np.float32)
    fine.inside(slopes)[:] = random.normal(size=fine)
    searching.relax_kernel.restrict(fine, slopes[0], 0.5, restricted[0])
    assert np.sum(restricted * state) == pytest.approx(np.sum(slopes * prolonged), rel=1e-4)


@pytest.fixture
def finished():
    pixels = photo(128, 144)
    encoder = Encoder(pixels, None, ALONE)
    header = encoder.header(20)
    target, scales = make_target(pixels, None, header), range(len(pyramid(128, 144)))
    search = searching.Search(target, scales, header.doublings, encoder.tables, ALONE)
    deque(search.run(PLANS[3]), maxlen=0)
    return search, Writer(header, Geometry.of(pixels), encoder.tables, ALONE)


def test_the_search_sees_the_decoders_picture_and_nearly_its_bits(finished):
    search, writer = finished
    _, bits = search.refresh()
    payload = writer.payload(search.values())
    assert np.array_equal(writer.state, search.levels[0].states[-1])
    assert bits / 8 == pytest.approx(len(payload), rel=0.04)


@pytest.mark.parametrize("scale", [0, 1, 2, 3])
def test_the_slopes_predict_the_change_in_error(finished, monkeypatch, scale):
    monkeypatch.setattr(searching, "BIT_PRICE", 0.0)
    search, level = finished[0], finished[0].levels[scale]
    search.refresh()
    move = 0.04 * np.sign(level.slopes)
    predicted = 2 * np.sum(move * level.slopes)
    level.values += move
    above, _ = search.refresh()
    level.values -= 2 * move
    below, _ = search.refresh()
    assert (above - below) / 2 == pytest.approx(predicted, rel=0.15)
