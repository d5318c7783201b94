"""A network's layers, from their stored weights. Images are (row, column, feature)."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...native.kernels import load_kernel
from ..transforms import Floats

kernel = load_kernel(__package__, "layers_kernel")

Layers = Callable[[str, Any], Any]
"""Applies the layer of that name to an image."""

TO_TERMS = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
"""Takes three weights to the six terms of the transform in `layers.h`."""

EVERYWHERE_ALIKE = 7
"""The term that adds the same to each pixel of a tile."""


class Layer:
    """`weights` is (row, column, input, output), 1x1 or 3x3. Beyond an image lie zeros."""

    def __init__(self, weights: Floats, bias: Floats) -> None:
        self.side, _, self.depth, self.outputs = weights.shape
        if self.outputs % 16:
            raise ValueError(f"a layer's outputs come in sixteens, not as {self.outputs}")
        if self.side == 1:
            self.weights, self.bias = weights[0, 0].astype("f4", "C"), bias.astype("f4")
            return
        terms = np.pad(weights.astype("f4"), [(0, 0), (0, 0), (0, -self.depth % 8), (0, 0)])
        for _ in range(2):
            terms = np.einsum("tk,jkio->tjio", TO_TERMS.astype("f4"), terms)
        self.weights = np.ascontiguousarray(terms).reshape(36, -1, self.outputs)
        self.bias = np.zeros((36, self.outputs), np.float32)
        self.bias[EVERYWHERE_ALIKE] = bias

    def __call__(self, image: Floats) -> Floats:
        if image.shape[2] != self.depth:
            raise ValueError(f"a layer of {self.depth} inputs cannot take {image.shape[2]}")
        return self._multiplied(image) if self.side == 1 else self._convolved(image)

    def _multiplied(self, image: Floats) -> Floats:
        height, width, depth = image.shape
        rows = np.ascontiguousarray(image, np.float32).reshape(-1, depth)
        if len(rows) < kernel.FEWEST_ROWS:
            rows = np.resize(rows, (kernel.FEWEST_ROWS, depth))
        results = np.empty((len(rows), self.outputs), np.float32)
        kernel.multiply(rows, self.weights, self.bias, results)
        return results[: height * width].reshape(height, width, -1)

    def _convolved(self, image: Floats) -> Floats:
        height, width, depth = image.shape
        rows, columns = height + -height % 4, width + -width % 4
        padded = np.empty((rows + 2, columns + 2, self.weights.shape[1]), np.float32)
        padded[0] = padded[height + 1 :] = padded[:, 0] = padded[:, width + 1 :] = 0
        padded[..., depth:] = 0
        padded[1 : height + 1, 1 : width + 1, :depth] = image
        results = np.empty((rows, columns, self.outputs), np.float32)
        kernel.convolve(padded, self.weights, self.bias, results)
        return results[:height, :width]


@cache
def stored_layers(network: str) -> Layers:
    with np.load(Path(__file__).with_name(f"{network}.npz")) as stored:
        names = (name for name in stored if not name.endswith("_bias"))
        layers = {name: Layer(stored[name], stored[f"{name}_bias"]) for name in names}
    return lambda name, image: layers[name](image)
