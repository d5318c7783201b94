"""Removes the weights that do least for their time, in the pairs that the kernels work on.

What a pair does is judged as by Optimal Brain Surgeon (Hassibi and Stork, 1993): by the cost's rise
once the unit's other weights have made up for it. The gradients' moments stand for the curvature.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .parameters import Parameters, TrainedLayer

EXPONENTS = (1, 0.8, 0.55, 0.2)
"""Of the density, for each class of scales: the coarser ones take little time anyway."""

UNIT_TIME = 2.0
INPUTS_TIME = (6.0, 4.0, 4.0)
"""In those of one pair of weights: what a unit takes, and a pair of each layer's inputs."""

RIDGE = 1e-3

Floats = NDArray[np.float64]


def prune(parameters: Parameters, density: float) -> None:
    networks = iter(parameters.networks)
    for shapes, exponent in zip(parameters.design.classes, EXPONENTS, strict=True):
        for _ in shapes:
            _prune_network(next(networks), density**exponent)


def _pairs(layer: TrainedLayer) -> NDArray[np.bool_]:
    return layer.alive[:-1:2]


def _prune_network(layers: list[TrainedLayer], density: float) -> None:
    """At most one pair of each unit goes at a time, since two may each stand in for the other."""
    surplus = sum(_pairs(layer).sum() - density * _pairs(layer).size for layer in layers)
    if surplus < 1 or not layers[0].pace:
        return
    inverses = [_inverse_curvatures(layer) for layer in layers]
    candidates = []
    for depth, (layer, inverse) in enumerate(zip(layers, inverses, strict=True)):
        alive = _pairs(layer)
        times = 1 + INPUTS_TIME[depth] / alive.sum(axis=1, keepdims=True).clip(1)
        times = times + UNIT_TIME / alive.sum(axis=0).clip(1) * (depth < len(layers) - 1)
        worths = np.where(alive, _rises(layer, inverse) / times, np.inf)
        candidates += [
            (worths[pair, unit], depth, pair, unit)
            for unit, pair in enumerate(worths.argmin(axis=0))
        ]
    for _, depth, pair, unit in sorted(candidates)[: min(int(surplus), len(candidates) // 4)]:
        _remove(layers[depth], inverses[depth][unit], slice(2 * pair, 2 * pair + 2), unit)
    for layer, following in reversed(list(pairwise(layers))):
        layer.alive[:-1] &= following.alive[:-1].any(axis=1)
        layer.numbers *= layer.alive


def _inverse_curvatures(layer: TrainedLayer) -> Floats:
    """For each unit, over its living weights and its bias; but for a factor."""
    moments = layer.moments.rows / (layer.moments.rows.trace() + 1e-30)
    both = layer.alive.T[:, :, None] & layer.alive.T[:, None, :]
    return np.linalg.inv(moments * both + np.eye(len(moments)) * RIDGE / len(moments))


def _rises(layer: TrainedLayer, inverse: Floats) -> Floats:
    first, second = layer.numbers[:-1:2], layer.numbers[1::2]
    diagonal, beside = inverse.diagonal(0, 1, 2).T, inverse.diagonal(1, 1, 2).T[::2]
    a, b = diagonal[:-1:2], diagonal[1::2]
    squares = (b * first**2 - 2 * beside * first * second + a * second**2) / (a * b - beside**2)
    return squares * layer.moments.columns.diagonal()


def _remove(layer: TrainedLayer, inverse: Floats, pair: slice, unit: int) -> None:
    for numbers in (layer.numbers, layer.average):
        numbers[:, unit] -= inverse[:, pair] @ np.linalg.solve(
            inverse[pair, pair], numbers[pair, unit]
        )
    layer.alive[pair, unit] = False
    layer.numbers *= layer.alive
