"""Depth maps of a ray-traced room, as a renderer, a stereo rig and a depth sensor give them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial.transform import Rotation

Floats = NDArray[np.float64]

WALLS = (((0, 1, 0), 1), ((0.5, 0, 1), 4), ((-1, 0, 0.5), 3))
"""Each a normal, and a distance along it."""


class Room:
    """Boxes and ellipsoids before two walls and a floor. `depth` is in metres."""

    def __init__(self, seed: int, objects: int, height: int = 480, width: int = 640) -> None:
        self.random = np.random.default_rng(seed)
        y, x = np.indices((height, width))
        rays = np.dstack([x - width / 2, y - height / 2, np.full_like(x, 0.8 * width)])
        self.rays = rays / (0.8 * width) @ self._turn(0.15)
        self.depth = np.full((height, width), 9.0)
        for normal, distance in WALLS:
            self._add(distance / (self.rays @ normal + 1e-9))
        for number in range(objects):
            self._add_object(rounded=number % 2 == 1)

    def rendered(self) -> NDArray[np.uint16]:
        return np.rint(1000 * self.depth).astype(np.uint16)

    def stereo(self) -> NDArray[np.uint8]:
        """Disparity, with rough outlines, and 0 in some shadows and blotches."""
        disparity = self._warped(self._warped(1 / self.depth, 2, 12), 0.3, 1.5)
        disparity *= 230 / disparity.max()
        disparity += 0.5 * self._noise(7) + 0.15 * self._noise(1.5)
        missing = _shadows(0.06 * disparity) & (self._noise(9) > 0)
        missing |= self._noise(2) + self._noise(30) > 4
        return np.where(missing, 0, np.rint(disparity)).astype(np.uint8)

    def sensed(self) -> NDArray[np.uint16]:
        """Millimetres, from a noisy disparity in whole steps; 0 where there is no reading."""
        disparity = np.rint(self._warped(350 / self.depth, 0.7, 1.5) + 0.3 * self._noise(2))
        missing = _shadows(0.12 * disparity) | (self._noise(8) > 2.3)
        return np.where(missing, 0, np.rint(350_000 / disparity)).astype(np.uint16)

    def _turn(self, radians: float) -> Floats:
        return Rotation.from_rotvec(radians * self.random.normal(size=3)).as_matrix()

    def _add(self, distances: Floats) -> None:
        self.depth = np.where(distances > 0, np.minimum(self.depth, distances), self.depth)

    def _add_object(self, rounded: bool) -> None:
        centre = self.random.uniform((-1.5, -0.7, 1.8), (1.5, 1, 3.8))
        sizes = np.exp(self.random.uniform(-3.5, -0.5, 3))
        to_unit = self._turn(0.5) / sizes
        eye, rays = -centre @ to_unit, self.rays @ to_unit
        if rounded:
            squares, along = (rays * rays).sum(axis=2), rays @ eye
            inside = along * along - squares * (eye @ eye - 1)
            self._add((inside > 0) * (-along - np.sqrt(np.abs(inside))) / squares)
        else:
            faces = (-1 - eye) / rays, (1 - eye) / rays
            entry = np.minimum(*faces).max(axis=2)
            self._add((entry < np.maximum(*faces).min(axis=2)) * entry)

    def _noise(self, grain: float) -> Floats:
        noise = ndimage.gaussian_filter(self.random.normal(size=self.depth.shape), grain)
        return noise / noise.std()

    def _warped(self, plane: Floats, pixels: float, grain: float) -> Floats:
        places = [axis + pixels * self._noise(grain) for axis in np.indices(plane.shape)]
        return ndimage.map_coordinates(plane, places, order=0, mode="nearest")


def _shadows(shifts: Floats) -> NDArray[np.bool_]:
    """What a second eye cannot see, if it sees each pixel this far to the left."""
    seen_at = np.arange(shifts.shape[1]) - shifts
    return seen_at > np.minimum.accumulate(seen_at[:, ::-1], axis=1)[:, ::-1] + 0.5


def scenes(seed: int) -> dict[str, NDArray[Any]]:
    return {
        "stereo": Room(seed, 40).stereo(),
        "rendered": Room(seed + 1, 14).rendered(),
        "sensed": Room(seed + 2, 14).sensed(),
    }
