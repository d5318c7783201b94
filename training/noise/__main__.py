"""Trains one of the noise networks: `python -m training.noise NETWORK OUTPUT`. Needs PyTorch."""

import argparse
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from tqdm import trange

from . import examples, losses
from .layers import Layers, descend
from .scenes import Random


class Recipe(NamedTuple):
    task: Any
    sources: dict[Callable[[Random], Any], int]
    """How many examples each gives."""
    steps: int
    rate: float


RECIPES = {
    "last_stage": Recipe(
        losses.LastStage,
        {examples.filtered_example: 2400, examples.confocal_example: 1400},
        22000,
        3e-3,
    ),
    "camera": Recipe(
        losses.CameraLoss,
        {examples.grainy_example: 3000, examples.sharp_example: 2000},
        16000,
        3e-3,
    ),
    "meter": Recipe(
        losses.Meter, {examples.grainy_example: 3000, examples.clean_example: 2500}, 2500, 6e-3
    ),
}


def made(source: Callable[[Random], Any], count: int, cache: Path | None) -> list[Any]:
    path = cache and cache / f"{source.__name__}_{count}.pickle"
    if path and path.exists():
        return list(pickle.loads(path.read_bytes()))
    found = [source(np.random.RandomState(seed)) for seed in trange(count, mininterval=10)]
    if path:
        path.write_bytes(pickle.dumps(found))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", choices=RECIPES)
    parser.add_argument("output", type=Path, help="an .npz file, written as training goes on")
    parser.add_argument("--start", type=Path, help="weights to go on from")
    parser.add_argument("--steps", type=int)
    parser.add_argument("--rate", type=float)
    parser.add_argument("--seed", type=int, default=0, help="of the weights and the batches")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the examples between runs")
    arguments = parser.parse_args()
    recipe = RECIPES[arguments.network]
    torch.set_num_threads(1)
    torch.manual_seed(arguments.seed)
    random = np.random.RandomState(arguments.seed)
    task = recipe.task(
        [each for source in recipe.sources.items() for each in made(*source, arguments.cache)]
    )
    layers = Layers(task.shapes)
    if arguments.start:
        layers.load(arguments.start)
    steps, rate = arguments.steps or recipe.steps, arguments.rate or recipe.rate
    descend(layers, lambda: task.loss(layers, random), steps, rate, arguments.output)


if __name__ == "__main__":
    main()
