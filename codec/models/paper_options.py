"""The options of the paper's methods: their ranges, their defaults, and when each applies."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import OptionError
from ..masks.methods import METHODS, MaskMethod
from ..option_checks import check_choice, check_number, check_switch
from ..pde.equation import ALPHA_RANGE, DT_RANGE, MAX_STEPS, PDES, Equation
from .targets import Target

COLOR_MASKS = ("shared", "separate")
STARTS = ("zero", "image")
DEFAULT_METHOD = "l2inc"
DEFAULT_DENSITY = 0.1
DEFAULT_DT = 0.1
DEFAULT_LEVELS = 64
MAX_LEVELS = 65536
MAX_PRESMOOTH = 32

_OWN_MASK = MaskMethod(function="", reads=("mask",), pde="homogeneous")
_READ_BY_PDE = {"stationary": ("alpha",), "parabolic": ("alpha", "dt", "steps"), "homogeneous": ()}


@dataclass(frozen=True, eq=False)
class PaperOptions(Target):
    """None means the default. A bad value, or one that would have no effect, is an OptionError.

    `steps` counts the time steps of a method that takes them (l2dec, l2inc, l2insta). With any
    other mask it fixes the parabolic decoder's steps, which the encoder otherwise searches for.
    """

    method: str | None = None
    density: float | Sequence[float] | None = None
    pde: str | None = None
    alpha: float | None = None
    dt: float | None = None
    steps: int | None = None
    presmooth: float | None = None
    color_masks: str | None = None
    levels: int | None = None
    mask: ArrayLike | None = None
    optimize_values: bool | None = None
    seed: int | None = None
    start: str | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("pde", self.pde, PDES)
        check_choice("color_masks", self.color_masks, COLOR_MASKS)
        check_choice("start", self.start, STARTS)
        check_number("alpha", self.alpha, *ALPHA_RANGE)
        check_number("dt", self.dt, *DT_RANGE)
        check_number("steps", self.steps, 1, MAX_STEPS, whole=True)
        check_number("presmooth", self.presmooth, 0, MAX_PRESMOOTH)
        check_number("levels", self.levels, 2, MAX_LEVELS, whole=True)
        check_number("seed", self.seed, 0, whole=True)
        check_switch("optimize_values", self.optimize_values)
        self._check_all_apply()
        self._check_densities()

    @property
    def mask_method(self) -> MaskMethod:
        return METHODS[self.method or DEFAULT_METHOD] if self.mask is None else _OWN_MASK

    @property
    def densities(self) -> tuple[Any, ...]:
        """One for all masks, or one for each of red, green and blue."""
        given = self.density.tolist() if isinstance(self.density, np.ndarray) else self.density
        if isinstance(given, list | tuple):
            return tuple(given)
        return (DEFAULT_DENSITY if given is None else given,)

    @property
    def searches_stop(self) -> bool:
        """Whether the decoder's stopping time is left to the encoder."""
        fixed = self.steps is not None and "steps" not in self.mask_method.reads
        return self.equation.pde == "parabolic" and not fixed

    @property
    def equation(self) -> Equation:
        """The decoder's problem, with its numbers rounded as a file holds them."""
        pde = self.pde or self.mask_method.pde
        alpha = float(np.float32(self.alpha or self.mask_method.alpha))
        if pde == "parabolic":
            dt = float(np.float32(self.dt or DEFAULT_DT))
            return Equation(pde, alpha, dt, int(self.steps or 1))
        return Equation(pde, alpha) if pde == "stationary" else Equation(pde)

    def check_all_shape_the_mask(self) -> None:
        """For a caller that will solve nothing: refuses what only the decoder's PDE would read."""
        for name in _READ_BY_PDE["parabolic"]:
            if getattr(self, name) is not None and name not in self.mask_method.reads:
                raise OptionError(f"{name} does not apply to the mask of method {self.method}")

    def _check_all_apply(self) -> None:
        pde = self.equation.pde
        applying = {"pde", "levels", "optimize_values", *self.mask_method.reads, *_READ_BY_PDE[pde]}
        subject = "a mask of your own"
        if self.mask is None:
            applying |= {"method", "density", "color_masks"}
            subject = f"method {self.method or DEFAULT_METHOD}"
        for field in fields(self):
            if field.name not in applying and getattr(self, field.name) is not None:
                with_pde = f" with the {pde} PDE" if field.name in _READ_BY_PDE["parabolic"] else ""
                raise OptionError(f"{field.name} does not apply to {subject}{with_pde}")

    def _check_densities(self) -> None:
        if len(self.densities) not in (1, 3):
            raise OptionError(f"density takes one number or three, not {len(self.densities)}")
        for density in self.densities:
            if isinstance(density, bool) or not (
                isinstance(density, Real) and 0 < float(density) <= 1
            ):
                raise OptionError(f"density must be above 0 and at most 1, not {density!r}")
        if len(self.densities) == 3 and self.color_masks != "separate":
            raise OptionError("one density a channel needs color_masks set to separate")
