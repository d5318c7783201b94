"""What happens on one scale, shared by the decoder and by the encoder that has to mirror it."""

from typing import NamedTuple

from ...machine.kernels import load_kernel
from ...machine.workers import Workers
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


class Step(NamedTuple):
    """What one step of diffusion reads."""

    network: Network
    state: Planes
    marks: Planes
    local: LocalSteps | None
    parent_marks: Planes | None
    """Given on the finest scale, where blocks far from any point are not worth their time."""


def diffuse(grid: Grid, step: Step, result: Planes, workers: Workers) -> None:
    grid.sweep(workers, diffusion_kernel.diffuse, step, result)
    grid_kernel.fill_border(grid, result)
