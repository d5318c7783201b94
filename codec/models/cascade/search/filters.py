"""Small filters on planes of real numbers, as (plane, row, column)."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]


def bordered(planes: Floats) -> Floats:
    """The outermost sites repeat once. `np.pad` takes several times as long."""
    count, height, width = planes.shape
    wide = np.empty((count, height + 2, width + 2), planes.dtype)
    wide[:, 1:-1, 1:-1] = planes
    wide[:, 0], wide[:, -1] = wide[:, 1], wide[:, -2]
    wide[..., 0], wide[..., -1] = wide[..., 1], wide[..., -2]
    return wide


def halve(planes: Floats) -> Floats:
    height, width = planes.shape[-2:]
    if height % 2 or width % 2:
        planes = bordered(planes)[:, 1 : 1 + height + height % 2, 1 : 1 + width + width % 2]
    rows = planes[:, ::2] + planes[:, 1::2]
    return (rows[..., ::2] + rows[..., 1::2]) * np.float32(0.25)


def enlarge(planes: Floats, shape: tuple[int, ...]) -> Floats:
    return planes.repeat(2, axis=2)[..., : shape[-1]].repeat(2, axis=1)[:, : shape[-2]]


def blur(planes: Floats) -> Floats:
    wide = bordered(planes)
    rows = wide[:, :-2] + wide[:, 1:-1] + wide[:, 2:]
    return (rows[..., :-2] + rows[..., 1:-1] + rows[..., 2:]) * np.float32(1 / 9)


def smooth(planes: Floats) -> Floats:
    """By 1, 2, 1 each way."""
    wide = bordered(planes)
    for _ in range(2):
        wide = wide[:, :-1] + wide[:, 1:]
        wide = wide[..., :-1] + wide[..., 1:]
    return wide * np.float32(1 / 16)


def cube_root(numbers: Floats) -> Floats:
    """To six places. Without AVX-512, `np.cbrt` takes several times as long."""
    roots = np.abs(numbers) + np.float32(1e-30)
    np.log(roots, out=roots)
    roots /= 3
    return np.copysign(np.exp(roots, out=roots), numbers, out=roots)


def variance(brightness: Floats) -> Floats:
    """Over 6x6 sites, for every second row and column."""
    return np.maximum(blur(halve(brightness**2)) - blur(halve(brightness)) ** 2, 0)
