"""The registry of mask methods. An entry here is all that the API and the command line need."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import NamedTuple

import numpy as np

from ..machine.progress import Progress
from ..pde.equation import Mask, Plane


@dataclass(frozen=True)
class Request:
    """What a method is asked for: a mask of exactly `count` pixels, with these settings."""

    count: int
    alpha: float
    dt: float
    steps: int
    start: str
    random: "np.random.Generator"
    progress: Progress


class MaskMethod(NamedTuple):
    """A mask method, and the PDE and defaults that the paper pairs it with."""

    function: str  # module.function in this folder; named, so that listing methods loads none
    reads: tuple[str, ...]  # the options that change its mask
    pde: str
    alpha: float = 3.0
    steps: int = 1

    def load(self) -> Callable[[Plane, Request], Mask]:
        module, function = self.function.split(".")
        return getattr(import_module(f".{module}", __package__), function)


_IN_TIME = ("presmooth", "alpha", "dt", "steps", "start")

METHODS = {
    "l2-threshold": MaskMethod("criteria.l2_threshold", ("presmooth", "alpha"), "stationary"),
    "l2": MaskMethod("criteria.l2_halftone", ("presmooth", "alpha"), "stationary", alpha=3.61),
    "h1-threshold": MaskMethod("criteria.h1_threshold", ("presmooth",), "homogeneous"),
    "h1": MaskMethod("criteria.h1_halftone", ("presmooth",), "homogeneous"),
    "random": MaskMethod("criteria.at_random", ("seed",), "stationary"),
    "btree": MaskMethod("criteria.triangle_corners", ("presmooth",), "stationary"),
    "l2sta": MaskMethod("in_time.fixed", ("presmooth", "alpha", "start"), "parabolic", alpha=10),
    "l2dec": MaskMethod("in_time.shrinking", _IN_TIME, "parabolic", alpha=30, steps=35),
    "l2inc": MaskMethod("in_time.growing", _IN_TIME, "parabolic", alpha=8, steps=40),
    "l2insta": MaskMethod("in_time.redrawn", _IN_TIME, "parabolic", alpha=10, steps=10),
}
