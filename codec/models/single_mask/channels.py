"""The colour channels of a single-mask image, each its own inpainting problem."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...machine.workers import Workers
from ...pde.equation import Equation, Mask, Plane
from ...pde.march_kernel import March
from ...samples.geometry import Geometry, Pixels

Job = TypeVar("Job")
Result = TypeVar("Result")

# Below, threads cost more than they save. Above, a solve on another thread would delay Ctrl-C.
THREADED_PIXELS = range(1 << 15, 1 << 23)


class Channels:
    """The masks of an image, (1 or 3, H, W), and the threads that solve on them."""

    def __init__(self, masks: Mask, geometry: Geometry, workers: Workers) -> None:
        self.masks = list(np.broadcast_to(masks, (geometry.channels, *masks.shape[1:])))
        self.geometry = geometry
        self._workers = workers

    def sample(self, pixels: Pixels) -> list[NDArray[Any]]:
        """Each channel's values on its mask."""
        return [pixels[:, :, channel][mask] for channel, mask in enumerate(self.masks)]

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> list[Result]:
        """For jobs of at most one solve."""
        if self.masks[0].size in THREADED_PIXELS:
            return self._workers.map(work, jobs)
        return [work(job) for job in jobs]

    def march(self, values: list[NDArray[Any]], shift: float) -> Iterator[list[Plane]]:
        """All channels after each time step. The planes are overwritten by later steps."""
        marches = [March(*channel, shift) for channel in zip(self.masks, values, strict=True)]
        while True:
            yield self.map(next, marches)

    def restore(self, values: list[NDArray[Any]], equation: Equation) -> Pixels:
        steps = self.march(values, equation.shift)
        for _ in range(equation.steps):
            planes = next(steps)
        return self.rounded(planes)

    def rounded(self, planes: list[Plane]) -> Pixels:
        pixels = np.empty(self.geometry.shape, self.geometry.dtype)
        for channel, plane in enumerate(planes):
            pixels[:, :, channel] = np.rint(plane).clip(0, self.geometry.max_sample)
        return pixels
