"""The trainer of the cascade's tables, on a few small crops."""

import numpy as np
from specimens import ROOT

from training.crops import Crops
from training.parameters import Parameters
from training.pruning import prune
from training.tables import RELEASED, Design, read_words, write_words
from training.trainer import TableRecipe, Trainer

SET = RELEASED / "3.words"


def grown():
    parameters = Parameters(Design(SET), np.random.default_rng(0), diffusion=True)
    parameters.grow_from(Design(SET), read_words(SET))
    return parameters


def test_words_are_written_as_the_released_ones_are(tmp_path):
    write_words(tmp_path / "3.words", read_words(SET))
    assert (tmp_path / "3.words").read_text() == SET.read_text()


def test_growing_from_a_set_keeps_its_weights_and_its_gaps():
    old, new = read_words(SET), grown().words()
    for place in (shape.place for shapes in Design(SET).classes for shape in shapes):
        assert np.abs(old[place] - new[place]).max() <= 1
        assert np.count_nonzero(new[place]) <= 1.02 * np.count_nonzero(old[place])


def test_pruned_weights_stay_zero_while_the_others_learn():
    parameters = grown()
    crops = Crops(sorted((ROOT / "samples").glob("coffee.png")), np.random.default_rng(0))
    trainer = Trainer(parameters, crops, TableRecipe(side=48, side_by_side=2, batch=2, effort=2))
    before = parameters.words()[parameters.design.classes[0][2].place]
    for _ in range(4):
        trainer.advance(0.004)
        prune(parameters, parameters.first_density / 2)
    after = parameters.words()[parameters.design.classes[0][2].place]
    assert np.count_nonzero(after) < 0.9 * np.count_nonzero(before)
    assert np.count_nonzero(after[before == 0]) < 0.01 * after.size
    assert np.mean((after != before)[after != 0]) > 0.5
