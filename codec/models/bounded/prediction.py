"""Chooses how each plane of a stack is predicted from two that the decoder has."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...samples.geometry import Pixels, Visible
from ...samples.range import spacing_for
from .header import Header, planes_of_pass

GAIN_UNIT, TILT_UNIT = 128, 16
MAX_GAIN, MAX_TILT = 4096, 256
FITTED_SAMPLES = 1 << 14
BIT_PRICE = 6
"""The squared error, in squared bounds, that is taken on to save a bit of a weight."""
LEAST_LIKENESS = 0.35
"""The correlation of two planes' detail from which one is worth predicting from the other."""
MOST_DEPTH = 6


def depth_for(stack: Pixels) -> int:
    """Of (planes, rows, columns, channels): how often it pays to halve the planes."""
    rows = stack[:, :: stack[0].size // FITTED_SAMPLES + 1].astype(np.float32)
    detail = np.diff(rows, axis=2).reshape(len(stack), -1)
    depth = 0
    while 1 << depth < len(stack) and depth < MOST_DEPTH:
        one, other = detail[1 << depth :], detail[: -(1 << depth)]
        norms = np.sqrt(
            np.square(one).sum(axis=1, dtype=float) * np.square(other).sum(axis=1, dtype=float)
        )
        if np.abs((one * other).sum(axis=1, dtype=float)).sum() <= LEAST_LIKENESS * norms.sum():
            break
        depth += 1
    return depth


class PlanePredictor(NamedTuple):
    source: Pixels
    """As (planes, rows, columns, channels), like the next two."""
    decoded: Pixels
    visible: Visible
    header: Header
    means: dict[int, int]
    """Of the planes so far, as the decoder has them."""

    def changes(self, number: int) -> list[tuple[int, ...]]:
        """For each plane of a pass, the mean, the gain and the tilt as the stream holds them."""
        header, means = self.header, self.means
        planes = planes_of_pass(number, header.depth, len(self.source))
        changes, weights, unit = [], np.array([GAIN_UNIT, 0]), header.bound // 4 + 1
        for plane in planes:
            places = self._fitted_pixels(plane)
            wanted, old = self.source[plane][places].ravel().astype(float), weights
            expected = means.get(plane - planes.step, header.least)
            if number:
                pair = self._references(plane, planes.start)
                expected = sum(map(means.__getitem__, pair)) >> 1
                before, after = (
                    self.decoded[each][places].ravel() - float(means[each]) for each in pair
                )
                terms = np.stack([(before + after) / (2 * GAIN_UNIT), (after - before) / TILT_UNIT])
                if wanted.size:
                    bit = BIT_PRICE * header.bound**2 * wanted.size / self.source[plane].size
                    weights = _weights(terms, wanted, old, bit)
                wanted -= weights @ terms
            mean = wanted.mean().clip(header.least, header.greatest) if wanted.size else expected
            change = round((mean - expected) / unit)
            means[plane] = min(max(expected + change * unit, header.least), header.greatest)
            changes.append((change, *(weights - old).tolist()))
        return changes

    def _references(self, plane: int, distance: int) -> tuple[int, int]:
        if plane + distance < len(self.source):
            return plane - distance, plane + distance
        return plane - distance, max(plane - 3 * distance, 0)

    def _fitted_pixels(self, plane: int) -> tuple[NDArray[np.intp], ...]:
        shape = self.source.shape[1:3]
        places = np.arange(0, math.prod(shape), spacing_for(math.prod(shape), FITTED_SAMPLES))
        if self.visible is not None:
            places = places[self.visible[plane].flat[places]]
        return np.unravel_index(places, shape)


def _weights(
    terms: NDArray[np.float64], wanted: NDArray[np.float64], old: NDArray[np.int64], bit: float
) -> NDArray[np.int64]:
    """Least squares, or nearer to the weights before where that is cheaper."""
    terms = terms - terms.mean(axis=1, keepdims=True)
    gram, moments = terms @ terms.T, terms @ (wanted - wanted.mean())
    best = np.linalg.lstsq(gram, moments - gram @ old, rcond=1e-9)[0]
    limits = np.array([MAX_GAIN, MAX_TILT])
    shares = np.array([(one, other) for one in (0, 0.5, 0.8, 1) for other in (0, 0.5, 0.8, 1)])
    tries = np.rint(old + shares * best).clip(-limits, limits)
    errors = np.einsum("ti,ij,tj->t", tries, gram, tries) - 2 * tries @ moments
    bits = 2 * np.log2(1 + np.abs(tries - old)).sum(axis=1)
    return tries[np.argmin(errors + bit * bits)].astype(np.int64)
