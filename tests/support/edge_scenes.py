"""A small depth map, and the model without the container around it."""

import numpy as np
from pdec.machine.workers import Workers
from pdec.models.interface import Job, Raster, Stored
from pdec.models.table import EDGES
from pdec.models.targets import Step
from pdec.native.models_kernel import decode_levels
from pdec.samples.geometry import Geometry


def scene(height=60, width=80, bits=8, noise=0.0):
    """A ball and a slanted bar before a slanted wall, and a hole of zeros."""
    y, x = np.indices((height, width)) / np.reshape([height, width], (2, 1, 1))
    depth = 50 + 30 * x + 20 * y
    ball = 0.06 - (x - 0.35) ** 2 - (y - 0.5) ** 2
    depth = np.where(ball > 0, 170 + 500 * ball, depth)
    depth = np.where(np.abs(x + 0.2 * y - 0.85) < 0.06, 250 - 40 * y, depth)
    depth += np.random.default_rng(0).normal(0, noise, depth.shape)
    depth[(np.abs(x - 0.2) < 0.1) & (np.abs(y - 0.25 - x / 3) < 0.1)] = 0
    return np.rint(np.clip(depth, 0, 255) * (1 if bits == 8 else 200)).astype(f"u{bits // 8}")


def coded(plane, step, visible=None, holes=None, effort=1):
    raster = Raster(plane[..., None], visible, holes)
    return EDGES.encode(raster, Job(Step(step), effort), Workers(1))


def decoded(payload, height, width, bits=8, holes=None, channels=1):
    stored = Stored("EDGE", payload, Geometry(height, width, channels, bits), holes)
    return decode_levels(stored, Workers(1))[..., 0]
