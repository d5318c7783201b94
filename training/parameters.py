"""The tables as real numbers that training can move, and their rounding to the stored words."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from pdec.models.cascade.search.tables_kernel import Tables, make_tables

from .soap import Moments, Soap
from .tables import BLOCK_CONTEXTS, LOGISTIC_SIZE, Design, NetworkShape, Words

WEIGHT_UNIT, BIAS_UNIT = 1024, 256
LARGEST_WEIGHT = 6
DECAY = 0.02
AVERAGED_UPDATES = 150
INHERITED_BLOCKS = 20
PACES = (1, 0.9, 0.6, 0.3)
"""Coarse scales have few sites in a crop, so their gradients are noisier."""

FIRST_CONTEXT = (-2, 0, 1, 0, 0, 0, 0, -1)
"""A context network's first outputs before training: a sparse mask of small values."""


class TrainedLayer:
    """A row of weights for each input, then the biases."""

    def __init__(self, numbers: NDArray[np.float64], pace: float) -> None:
        self.numbers, self.pace = numbers, pace
        self.average = numbers.copy()
        self.alive = np.ones(numbers.shape, bool)
        self.soap, self.moments = Soap(*numbers.shape), Moments(*numbers.shape)

    def learn(self, gradients: NDArray[np.float32], rate: float) -> None:
        matrix = gradients.reshape(self.numbers.shape).astype(np.float64)
        self.moments.add(matrix)
        direction = self.alive * self.soap.direction(self.alive * matrix)
        self.numbers -= rate * (self.pace * direction + DECAY * self.numbers)
        self.numbers.clip(-LARGEST_WEIGHT, LARGEST_WEIGHT, out=self.numbers)
        self.average += (self.numbers - self.average) / min(self.soap.steps, AVERAGED_UPDATES)

    def words(self, averaged: bool) -> NDArray[np.int16]:
        numbers = self.alive * self.average if averaged else self.numbers
        weights = np.rint(WEIGHT_UNIT * numbers[:-1])
        # The kernels pass over what only zeros read, which could then never begin to learn.
        weights[(weights == 0) & self.alive[:-1] & bool(self.pace)] = 1
        return np.append(weights, np.rint(BIAS_UNIT * numbers[-1])).astype(np.int16)


def _grow(
    layers: list[TrainedLayer], shape: NetworkShape, old: NetworkShape, words: Words, depth: int
) -> None:
    """Makes the first `depth` layers compute what `old`'s do. New units start unheard."""
    taps, old_taps = shape.taps, old.taps
    known = [tap in taps for tap in old_taps]
    places = [np.arange(width) for width in old.widths]
    places[0] = np.array([taps.index(tap) for tap in old_taps if tap in taps])
    places[1][old.folded :] += shape.folded - old.folded
    first, *others = old.layers(words)
    stored = [first[[*known, True]], *others]
    for layer, own, (rows, columns) in list(zip(layers, stored, pairwise(places), strict=True))[
        :depth
    ]:
        layer.numbers[:, columns] = 0
        layer.numbers[rows[:, None], columns] = own[:-1] / WEIGHT_UNIT
        layer.numbers[-1, columns] = own[-1] / BIAS_UNIT


class Parameters:
    def __init__(self, design: Design, random: np.random.Generator, diffusion: bool) -> None:
        """Starts with no diffusion at all, and with contexts that expect a sparse mask."""
        self.design = design
        self.networks: list[list[TrainedLayer]] = []
        for shapes, pace in zip(design.classes, PACES, strict=True):
            for place, shape in enumerate(shapes):
                first, second, last = (
                    random.normal(0, inputs**-0.5, (inputs + 1, outputs))
                    for inputs, outputs in pairwise(shape.widths)
                )
                first[-1], second[-1], last[:] = 0, 0.2, 0
                is_context = place < 2
                if is_context:
                    last[-1, : len(FIRST_CONTEXT)] = FIRST_CONTEXT
                learns = diffusion or is_context
                self.networks.append(
                    [TrainedLayer(each, pace * learns) for each in (first, second, last)]
                )
        self.layers = [layer for layers in self.networks for layer in layers]
        self.first_density = 1.0
        self.block_counts = np.full((len(design.classes), 3, BLOCK_CONTEXTS, 2), 0.4)

    def grow_from(self, design: Design, words: Words) -> None:
        """A further step starts idle, with the hidden layers of the last one. In a network of the
        same shape, what was pruned stays so."""
        networks = iter(self.networks)
        for shapes, known, block_odds, counts in zip(
            self.design.classes,
            design.classes,
            design.block_odds(words),
            self.block_counts,
            strict=True,
        ):
            for place, shape in enumerate(shapes):
                layers = next(networks)
                source = known[min(place, len(known) - 1)]
                fits = place < len(known) and source.has_fluxes
                _grow(layers, shape, source, words, 3 if fits else 2)
                for layer in layers if shape.widths == source.widths and fits else ():
                    pairs = layer.numbers[:-1:2].astype(bool) | layer.numbers[1::2].astype(bool)
                    layer.alive[:-1] = pairs.repeat(2, axis=0)
            odds = block_odds / 65536
            counts[:] = INHERITED_BLOCKS * np.stack([1 - odds, odds], axis=-1)
        finest = self.networks[len(self.design.classes[0]) - 1]
        self.first_density = float(
            np.concatenate([each.alive[:-1] for each in finest], None).mean()
        )

    def learn(self, gradients: NDArray[np.float32], rate: float) -> None:
        start = 0
        for layer in self.layers:
            layer.learn(gradients[start : start + layer.numbers.size], rate)
            start += layer.numbers.size

    def words(self, averaged: bool = False) -> NDArray[np.int16]:
        counts = self.block_counts + 0.1
        odds = counts[..., 1] / counts.sum(axis=-1)
        logits = (np.arange(LOGISTIC_SIZE) - (LOGISTIC_SIZE - 1) / 2) / 32
        probabilities = np.append(odds, 1 / (1 + np.exp(-logits)))
        stored = np.rint(65536 * probabilities).clip(1, 65535).astype(np.uint16).view(np.int16)
        bends = np.rint(256 * np.log1p(np.exp(logits[: LOGISTIC_SIZE // 2][::-1]))).astype(np.int16)
        return np.concatenate([*(layer.words(averaged) for layer in self.layers), stored, bends])

    def tables(self) -> Tables:
        return make_tables(self.design.lines, self.words())
