"""What happens on one scale, shared by the decoder and by the encoder that has to mirror it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...machine.workers import Workers
from ...native.kernels import load_kernel
from .grid import Grid, Planes
from .header import Refinement
from .step_map import LocalSteps
from .tables import Network

grid_kernel = load_kernel(__package__, "grid_kernel")
diffusion_kernel = load_kernel(__package__, "diffusion_kernel")
stream_kernel = load_kernel(__package__, "stream_kernel")


def prolong(
    grid: Grid, coarse: Planes, refinement: Refinement, fine: Planes, workers: Workers
) -> None:
    grid.sweep(workers, grid_kernel.prolong, coarse, refinement, fine)
    grid_kernel.fill_border(grid, fine)


def busy_blocks(
    grid: Grid, marks: Planes, parent_marks: Planes, shadow: int, workers: Workers
) -> NDArray[np.uint8]:
    """Those that diffuse. Blocks far from any point are not worth their time."""
    busy = np.ones(grid.blocks(), np.uint8)
    if shadow:
        grid.sweep(workers, diffusion_kernel.find_busy_blocks, marks, parent_marks, shadow, busy)
    return busy


class Step(NamedTuple):
    """What one step of diffusion reads."""

    network: Network
    state: Planes
    marks: Planes
    parent_marks: Planes
    local: LocalSteps | None
    busy: NDArray[np.uint8]
    kept: NDArray[np.int16] | None = None
    """For the encoder: room for each tile's conductances of the stencil's `own_fluxes`."""


def diffuse(grid: Grid, step: Step, result: Planes, workers: Workers) -> None:
    """Outside the busy blocks `result` must hold the state already, as the prediction does."""
    grid.sweep(workers, diffusion_kernel.diffuse, step, result)
    grid_kernel.fill_border(grid, result)
