"""The tables as real numbers that training can move, and their rounding to the stored words."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from pdec.models.cascade.tables import BLOCK_CONTEXTS, LOGISTIC_SIZE, Design, Network, Shape, Tables

from .soap import Soap

WEIGHT_UNIT, BIAS_UNIT = 1024, 256
LARGEST_WEIGHT = 6
DECAY = 0.02
AVERAGED_UPDATES = 150
INHERITED_BLOCKS = 20
PACES = (1, 0.9, 0.6, 0.3)
"""Coarse scales have few sites in a crop, so their slopes are noisier."""

SPARSE_MASK_LOGITS = (-2, 0, -1.5, -1.5, -1, -1, -1, -1)


class Layer:
    """A row of weights for each input, then the biases."""

    def __init__(self, numbers: NDArray[np.float64], pace: float) -> None:
        self.numbers, self.pace = numbers, pace
        self.average = numbers.copy()
        self.soap = Soap(*numbers.shape)

    def learn(self, slopes: NDArray[np.float32], rate: float) -> None:
        direction = self.soap.direction(slopes.reshape(self.numbers.shape).astype(np.float64))
        self.numbers -= rate * (self.pace * direction + DECAY * self.numbers)
        self.numbers.clip(-LARGEST_WEIGHT, LARGEST_WEIGHT, out=self.numbers)
        self.average += (self.numbers - self.average) / min(self.soap.steps, AVERAGED_UPDATES)

    def words(self, averaged: bool) -> NDArray[np.int16]:
        numbers = self.average if averaged else self.numbers
        scaled = np.append(WEIGHT_UNIT * numbers[:-1], BIAS_UNIT * numbers[-1])
        return np.rint(scaled).astype(np.int16)


def _grow(layers: list[Layer], shape: Shape, old: Network, depth: int) -> None:
    """Makes the first `depth` layers compute what `old`'s do. New units start unheard."""
    first = np.arange(old.shape.widths[1])
    first[old.shape.folded :] += shape.folded - old.shape.folded
    places = [np.arange(width) for width in old.shape.widths]
    places[1] = first
    for layer, words, (rows, columns) in list(
        zip(layers, old.layers(), pairwise(places), strict=True)
    )[:depth]:
        layer.numbers[:, columns] = 0
        layer.numbers[rows[:, None], columns] = words[:-1] / WEIGHT_UNIT
        layer.numbers[-1, columns] = words[-1] / BIAS_UNIT


class Parameters:
    def __init__(self, design: Design, random: np.random.Generator, diffusion: bool) -> None:
        """Starts with no diffusion at all, and with contexts that expect a sparse mask."""
        self.design = design
        self.networks: list[list[Layer]] = []
        for shapes, pace in zip(design.classes, PACES, strict=True):
            for shape in shapes:
                first, second, last = (
                    random.normal(0, inputs**-0.5, (inputs + 1, outputs))
                    for inputs, outputs in pairwise(shape.widths)
                )
                first[-1], second[-1], last[:] = 0, 0.2, 0
                is_context = not shape.stencil.fluxes.size
                if is_context:
                    last[-1] = SPARSE_MASK_LOGITS
                learns = diffusion or is_context
                self.networks.append([Layer(each, pace * learns) for each in (first, second, last)])
        self.layers = [layer for layers in self.networks for layer in layers]
        self.block_counts = np.full((len(design.classes), 3, BLOCK_CONTEXTS, 2), 0.4)

    def grow_from(self, tables: Tables) -> None:
        """A further step starts idle, with the hidden layers of the last one if they fit."""
        networks = iter(self.networks)
        for shapes, old, counts in zip(
            self.design.classes, tables.classes, self.block_counts, strict=True
        ):
            known = [old.luma, old.chroma, *old.diffusion]
            for place, shape in enumerate(shapes):
                layers = next(networks)
                if place < len(known):
                    _grow(layers, shape, known[place], 3)
                elif shape.widths[0] >= known[-1].shape.widths[0]:
                    _grow(layers, shape, known[-1], 2)
            odds = old.block_odds / 65536
            counts[:] = INHERITED_BLOCKS * np.stack([1 - odds, odds], axis=-1)

    def learn(self, slopes: NDArray[np.float32], rate: float) -> None:
        start = 0
        for layer in self.layers:
            layer.learn(slopes[start : start + layer.numbers.size], rate)
            start += layer.numbers.size

    def words(self, averaged: bool = False) -> NDArray[np.int16]:
        counts = self.block_counts + 0.1
        odds = counts[..., 1] / counts.sum(axis=-1)
        logits = (np.arange(LOGISTIC_SIZE) - (LOGISTIC_SIZE - 1) / 2) / 32
        probabilities = np.append(odds, 1 / (1 + np.exp(-logits)))
        stored = np.rint(65536 * probabilities).clip(1, 65535).astype(np.uint16).view(np.int16)
        return np.concatenate([*(layer.words(averaged) for layer in self.layers), stored])

    def tables(self) -> Tables:
        return Tables(self.design, self.words())
