"""Trains a set of cascade tables: `python -m training OUTPUT.words`, to OUTPUT.design."""

import argparse
import pickle
from pathlib import Path

import numpy as np
from tqdm import trange

from .corpus import corpus
from .crops import Crops
from .parameters import Parameters
from .pruning import prune
from .tables import Design, read_words, write_words
from .trainer import TableRecipe, Trainer

WARM_UP_CROPS = 10
COOLING_SHARE = 0.6
PRUNING = 0.05, 0.65
"""The shares of the run at which it starts and ends."""
PRUNE_EVERY, SAVE_EVERY = 3, 50


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("output", type=Path)
    add("--start", type=Path, help="tables to grow from; their outputs must come first")
    add("--crops", type=int, default=2400)
    add("--rate", type=float, default=0.004, help="the learning rate at its peak")
    add("--density", type=float, default=1, help="the share of the finest weights that stay")
    add("--no-diffusion", dest="diffusion", action="store_false", help="for the ablation")
    for name, default in TableRecipe._field_defaults.items():
        add(f"--{name.replace('_', '-')}", type=type(default), default=default)
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    checkpoint = arguments.output.with_suffix(".checkpoint")
    if checkpoint.exists():
        first, parameters = pickle.loads(checkpoint.read_bytes())
    else:
        design = Design(arguments.output)
        first, parameters = 0, Parameters(design, np.random.default_rng(0), arguments.diffusion)
        if arguments.start:
            parameters.grow_from(Design(arguments.start), read_words(arguments.start))
    recipe = TableRecipe(*(getattr(arguments, name) for name in TableRecipe._fields))
    crops = Crops(corpus("train"), np.random.default_rng([first, arguments.crops]))
    trainer = Trainer(parameters, crops, recipe)
    for done in trange(first + 1, arguments.crops + 1, unit="crop", mininterval=20):
        remaining = 1 - (done - 1) / arguments.crops
        trainer.advance(arguments.rate * min(done / WARM_UP_CROPS, 1, remaining / COOLING_SHARE))
        if done % PRUNE_EVERY == 0 and done > PRUNING[0] * arguments.crops + recipe.side_by_side:
            unpruned = np.interp(done / arguments.crops, PRUNING, (1, 0)) ** 2
            prune(
                parameters,
                arguments.density + (parameters.first_density - arguments.density) * unpruned,
            )
        if done % SAVE_EVERY == 0 or done == arguments.crops:
            write_words(arguments.output, parameters.words(averaged=True))
            checkpoint.write_bytes(pickle.dumps((done, parameters)))


if __name__ == "__main__":
    main()
