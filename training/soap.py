"""SOAP (Vyas et al., 2024): Adam along the principal axes of a layer's past gradients.

The networks' inputs are strongly correlated, which slows plain Adam several times over.
"""

import numpy as np
from numpy.typing import NDArray

MOMENTUM = 0.9
MEMORY = 0.99
STEPS_BETWEEN_AXES = 20

Matrix = NDArray[np.float64]


class Moments:
    """Of past gradients: how their rows go together, and how their columns do."""

    def __init__(self, rows: int, columns: int) -> None:
        self.rows, self.columns = np.zeros((rows, rows)), np.zeros((columns, columns))

    def add(self, gradients: Matrix) -> None:
        self.rows += (1 - MEMORY) * (gradients @ gradients.T - self.rows)
        self.columns += (1 - MEMORY) * (gradients.T @ gradients - self.columns)


class Soap:
    def __init__(self, rows: int, columns: int) -> None:
        self.mean, self.square = np.zeros((2, rows, columns))
        self.moments = Moments(rows, columns)
        self.row_axes, self.column_axes = np.eye(rows), np.eye(columns)
        self.steps = 0

    def direction(self, gradients: Matrix) -> Matrix:
        """Where the cost rises, with entries of about 1 at most."""
        self.steps += 1
        forget = max(1 - MEMORY, 1 / self.steps)
        self.moments.add(gradients)
        if self.steps % STEPS_BETWEEN_AXES == 1:
            self._turn_axes()
        self.mean += (1 - MOMENTUM) * (gradients - self.mean)
        self.square += forget * (
            (self.row_axes.T @ gradients @ self.column_axes) ** 2 - self.square
        )
        size = np.sqrt(self.square)
        turned = self.row_axes.T @ self.mean @ self.column_axes / (size + 1e-4 * size.max() + 1e-12)
        return self.row_axes @ turned @ self.column_axes.T

    def _turn_axes(self) -> None:
        rows = np.linalg.eigh(self.moments.rows).eigenvectors
        columns = np.linalg.eigh(self.moments.columns).eigenvectors
        self.square = (
            (rows.T @ self.row_axes) ** 2 @ self.square @ (self.column_axes.T @ columns) ** 2
        )
        self.row_axes, self.column_axes = rows, columns
