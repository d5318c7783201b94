"""The orthonormal transforms in which noise is measured and removed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

BLOCK = 8
OPPONENT = (np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])).astype("f4")


def dct_matrix(size: int, dtype: type = np.float32) -> NDArray[Any]:
    frequency, position = np.indices((size, size))
    matrix = np.cos(np.pi * frequency * (position + 0.5) / size) * np.sqrt(2 / size)
    matrix[0] /= np.sqrt(2)
    return matrix.astype(dtype)


DCT = dct_matrix(BLOCK)


def mix(matrix: Floats, planes: Floats) -> Floats:
    # Not a matrix product: that would start the threads of the BLAS library.
    return planes if len(planes) == 1 else np.einsum("ij,j...->i...", matrix, planes)


def to_opponent(planes: Floats) -> Floats:
    """Red, green and blue, along the first axis, become brightness and two colour differences."""
    return mix(OPPONENT, planes)


def from_opponent(planes: Floats) -> Floats:
    return mix(OPPONENT.T, planes)


def halve(planes: Floats) -> Floats:
    """Half the size in the last two axes, which must be even. White noise keeps its variance."""
    rows = planes[..., ::2, :] + planes[..., 1::2, :]
    return (rows[..., ::2] + rows[..., 1::2]) * np.float32(0.5)
