# pdec: also built for AVX2
# mypy: disable-error-code="valid-type, index, operator"
"""The layers of a convolutional network, on one thread. Images are (row, column, feature)."""

import cython
import numpy as np
from cython.cimports.codec.noise.trained.layers import RUN, gather_tile, multiply_run, spread_tile

Index = cython.typedef(cython.Py_ssize_t)

FEWEST_ROWS = RUN


def multiply(
    inputs: cython.float[:, ::1],
    weights: cython.float[:, ::1],
    bias: cython.float[::1],
    results: cython.float[:, ::1],
) -> None:
    """results = inputs x weights + bias, for at least `FEWEST_ROWS` rows."""
    run: Index
    with cython.nogil:
        for run in range((inputs.shape[0] + RUN - 1) // RUN):
            row: Index = min(run * RUN, inputs.shape[0] - RUN)
            multiply_run(
                cython.address(inputs[row, 0]),
                inputs.shape[1],
                cython.address(weights[0, 0]),
                cython.address(bias[0]),
                results.shape[1],
                cython.address(results[row, 0]),
            )


def convolve(
    inputs: cython.float[:, :, ::1],
    weights: cython.float[:, :, ::1],
    biases: cython.float[:, ::1],
    results: cython.float[:, :, ::1],
) -> None:
    """`results` is made of whole 4x4 tiles, and `inputs` has a border of one pixel around that.

    There are weights and a bias for each of the 36 terms of a transformed tile.
    """
    depth: Index = inputs.shape[2]
    outputs: Index = results.shape[2]
    across: Index = results.shape[1] // 4
    tiles: Index = results.shape[0] // 4 * across
    batch: Index = 3 * RUN
    terms: cython.float[:, :, ::1] = np.zeros((36, batch, depth), np.float32)
    products: cython.float[:, :, ::1] = np.empty((36, batch, outputs), np.float32)
    turn: Index
    tile: Index
    term: Index
    run: Index
    with cython.nogil:
        for turn in range((tiles + batch - 1) // batch):
            first: Index = turn * batch
            last: Index = min(first + batch, tiles)
            for tile in range(first, last):
                spread_tile(
                    cython.address(inputs[tile // across * 4, tile % across * 4, 0]),
                    inputs.shape[1] * depth,
                    depth,
                    cython.address(terms[0, tile - first, 0]),
                    terms.shape[1] * depth,
                )
            for term in range(36):
                for run in range(batch // RUN):
                    multiply_run(
                        cython.address(terms[term, run * RUN, 0]),
                        depth,
                        cython.address(weights[term, 0, 0]),
                        cython.address(biases[term, 0]),
                        outputs,
                        cython.address(products[term, run * RUN, 0]),
                    )
            for tile in range(first, last):
                gather_tile(
                    cython.address(products[0, tile - first, 0]),
                    products.shape[1] * outputs,
                    outputs,
                    cython.address(results[tile // across * 4, tile % across * 4, 0]),
                    results.shape[1] * outputs,
                )
