"""Turns pixels into a cascade payload."""

import math

import numpy as np
from numpy.typing import NDArray

from ..coded import Coded, Geometry, Pixels, Progress, no_progress
from ..machine import Workers
from .colour import principal_colours
from .decoder import Cascade
from .efforts import PLANS
from .grid import VALUE_LIMIT, Band, Grid, pyramid
from .header import MAX_DOUBLINGS, Header, Stream, build_payload, nearest_step_code
from .search import Search, Target
from .tables import CURRENT_SET, Tables, load_tables

Values = list[NDArray[np.int16]]


def choose_header(pixels: Pixels, step: float) -> Header:
    low, high = int(pixels.min()), int(pixels.max())
    finest_step = max(high - low, 1) * math.sqrt(pixels.shape[2]) / VALUE_LIMIT
    step = max(step, finest_step)
    doublings = min(int(math.log2(step / finest_step)), MAX_DOUBLINGS)
    return Header(CURRENT_SET, nearest_step_code(step), doublings, (low + high) // 2, principal_colours(pixels))


def make_target(pixels, visible, header, scale, max_sample) -> Target:
    def in_steps(samples):
        return (np.asarray(samples, np.float32, order="C") - header.offset) * np.float32(1 / header.step(scale))
    return Target(in_steps(np.moveaxis(pixels, -1, 0)), np.ones(pixels.shape[:2], np.uint8) if visible is None else np.ascontiguousarray(visible, np.uint8),
        (header.matrix() / 128).astype(np.float32), float(in_steps(0)), float(in_steps(max_sample)))


def strips(grid: Grid) -> list[Band]:
    """Enough streams to share between threads, few enough that their cold starts cost little."""
    sites = grid.height * grid.width
    count = 1 if sites < 40_000 else 2 * math.ceil(sites / 200_000)
    return grid.bands(-(-sites // count))


def write_values(values: Values, header: Header, geometry: Geometry, tables: Tables, workers: Workers) -> Coded:
    cascade = Cascade(header, geometry, tables, workers)
    scales = []
    while cascade.scale:
        bands = strips(cascade.grids[cascade.scale - 1])
        data = cascade.descend(bands, lambda _, strip: strip.write(values[cascade.scale]))
        scales.append([Stream(*pair) for pair in zip(bands, data, strict=True)])
    return Coded(build_payload(header, scales[::-1]), cascade.pixels())


def encode(pixels: Pixels, *, step: float, effort: int, visible=None, workers: Workers, progress: Progress = no_progress, tables=None, plan=None) -> Coded:
    tables, plan = tables or load_tables(CURRENT_SET), plan or PLANS[effort]
    header, geometry = choose_header(pixels, step), Geometry.of(pixels)
    target = make_target(pixels, visible, header, 0, geometry.max_sample)
    search = Search(target, range(len(pyramid(*pixels.shape[:2]))), header.doublings, tables, workers)
    for _ in search.run(plan):
        pass
    return write_values(search.values(), header, geometry, tables, workers)
