"""What happens on one scale, shared by the decoder and by the encoder that has to mirror it."""

from ..machine import Workers, load_kernel
from .grid import Grid, Planes
from .tables import Network

grid_kernel = load_kernel(__package__, "grid_kernel")
diffusion_kernel = load_kernel(__package__, "diffusion_kernel")
stream_kernel = load_kernel(__package__, "stream_kernel")


def prolong(grid: Grid, coarse: Planes, step_doubles: bool, fine: Planes, workers: Workers) -> None:
    grid.sweep(workers, grid_kernel.prolong, coarse, step_doubles, fine)
    grid_kernel.fill_border(grid, fine)


def diffuse(
    grid: Grid, network: Network, marks: Planes, state: Planes, result: Planes, workers: Workers
) -> None:
    grid.sweep(workers, diffusion_kernel.diffuse, network, marks, state, result)
    grid_kernel.fill_border(grid, result)
