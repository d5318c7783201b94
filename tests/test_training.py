"""The trainer of the cascade's tables, on a few small crops."""

import numpy as np
from pdec.models.cascade.tables import load_tables
from specimens import ROOT

from training.crops import Crops
from training.parameters import Parameters
from training.pruning import prune
from training.trainer import Recipe, Trainer


def grown_from(number):
    parameters = Parameters(load_tables(number).design, np.random.default_rng(0), diffusion=True)
    parameters.grow_from(load_tables(number))
    return parameters


def test_growing_from_a_set_keeps_its_weights_and_its_gaps():
    for old, new in zip(load_tables(3).networks, grown_from(3).tables().networks, strict=True):
        assert np.abs(old.parameters - new.parameters).max() <= 1
        assert np.count_nonzero(new.parameters) <= 1.02 * np.count_nonzero(old.parameters)


def test_pruned_weights_stay_zero_while_the_others_learn():
    parameters = grown_from(3)
    crops = Crops(sorted((ROOT / "samples").glob("coffee.png")), np.random.default_rng(0))
    trainer = Trainer(parameters, crops, Recipe(side=48, side_by_side=2, batch=2, effort=2))
    before = parameters.tables().networks[2].parameters
    for _ in range(4):
        trainer.advance(0.004)
        prune(parameters, parameters.first_density / 2)
    after = parameters.tables().networks[2].parameters
    assert np.count_nonzero(after) < 0.9 * np.count_nonzero(before)
    assert np.count_nonzero(after[before == 0]) < 0.01 * after.size
    assert np.mean((after != before)[after != 0]) > 0.5
