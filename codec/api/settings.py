"""The encoder's options: their ranges, and which go together."""

import math
import re
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, Self

from ..container.limits import DEFAULT_MAX_PIXELS
from ..errors import OptionError
from ..models.interface import Model
from ..models.single_mask.options import METHODS, Options
from ..models.table import BY_METHOD, CASCADE, EXACT, SINGLE_MASK
from ..option_checks import check_choice, check_number, check_resources, check_switch

DEFAULT_QUALITY = 75
TUNINGS = ("visual", "psnr")
METHOD_NAMES = (*BY_METHOD, *METHODS)
PAPER_OPTIONS = tuple(field.name for field in fields(Options) if field.name != "method")

_TARGETS = ("quality", "size", "bpp", "psnr", "lossless", "max_error")
_STEPPED_OPTIONS = ("quality", "size", "bpp", "psnr", "effort", "tune")
_SIZE = re.compile(r"(\d{1,15}(?:\.\d*)?|\.\d+) ?(|k|m|ki|mi)b?", re.IGNORECASE)
_SIZE_UNITS = {"": 1, "k": 1000, "m": 1000**2, "ki": 1024, "mi": 1024**2}


@dataclass(frozen=True, eq=False)
class Settings:
    """The options of `pdec.encode`; None stands for one that was not given."""

    method: str | None = None
    quality: float | None = None
    size: float | None = None
    bpp: float | None = None
    psnr: float | None = None
    effort: int | None = None
    lossless: bool = False
    max_error: float | None = None
    denoise: str | float | None = None
    """None, "off", "auto" or a sigma."""
    tune: str | None = None
    axes: str | None = None
    nodata: float | None = None
    strip: bool = False
    strict: bool = False
    frame: int | None = None
    hdu: int | str | None = None
    max_pixels: int = DEFAULT_MAX_PIXELS
    threads: int | None = None
    paper: Options | None = None
    """Set if, and only if, the single-mask model is to be used."""

    @classmethod
    def of(cls, **options: Any) -> Self:
        """From options as a user gives them. Raises OptionError for any that would not count."""
        for name in options:
            if name not in OPTION_NAMES:
                raise OptionError(f"there is no option {name!r}")
        given = {name: value for name, value in options.items() if value is not None}
        paper = {name: given.pop(name) for name in PAPER_OPTIONS if name in given}
        if paper.get("optimize_values") is False:
            del paper["optimize_values"]
        if "size" in given:
            given["size"] = _size_in_bytes(given["size"])
        if "denoise" in given:
            given["denoise"] = _denoise_mode(given["denoise"])
        method = given.get("method")
        check_choice("method", method, METHOD_NAMES)
        if method in METHODS or (method is None and "mask" in paper):
            return cls(**given, paper=Options(method, **paper))
        if paper:
            raise OptionError(
                f"{next(iter(paper))} applies only to the paper's methods; "
                "choose one, such as --method l2inc"
            )
        return cls(**given)

    def __post_init__(self) -> None:
        check_number("quality", self.quality, 0, 100)
        check_number("size", self.size, 1)
        check_number("bpp", self.bpp, 0, 10_000)
        check_number("psnr", self.psnr, 0, 200)
        check_number("effort", self.effort, 1, 9, whole=True)
        check_number("max_error", self.max_error, 0)
        check_choice("tune", self.tune, TUNINGS)
        if not isinstance(self.axes, str | None):
            raise OptionError(f"axes must be letters such as ZYX, not {self.axes!r}")
        if not isinstance(self.nodata, Real | None) or isinstance(self.nodata, bool):
            raise OptionError(f"nodata must be a number, not {self.nodata!r}")
        check_number("frame", self.frame, 0, whole=True)
        check_resources(self.max_pixels, self.threads)
        for name in ("lossless", "strip", "strict"):
            check_switch(name, getattr(self, name))
        self._check_all_apply()

    @property
    def is_exact(self) -> bool:
        return bool(self.lossless) or self.max_error is not None

    @property
    def is_lossless(self) -> bool:
        return self.is_exact and not self.max_error

    @property
    def model(self) -> Model | None:
        """The one that the options name, if they do."""
        if self.is_exact:
            return EXACT
        return SINGLE_MASK if self.paper else BY_METHOD.get(self.method or "")

    @property
    def denoises(self) -> bool:
        return self.denoise not in (None, "off")

    def lossless_by_default(self) -> Self:
        """For data of which nothing may be lost unless an option asks for that."""
        asks = self._given(*_TARGETS, "method", "tune") or self.denoises or self.paper
        return self if asks else replace(self, lossless=True)

    def file_bytes(self, pixels: int) -> int | None:
        if self.size is not None:
            return int(self.size)
        return None if self.bpp is None else int(self.bpp * pixels / 8)

    def _given(self, *names: str) -> list[str]:
        values = {name: getattr(self, name) for name in names}
        if not self.lossless:
            values.pop("lossless", None)
        return [name for name, value in values.items() if value is not None]

    def _check_all_apply(self) -> None:
        targets = self._given(*_TARGETS)
        if len(targets) > 1:
            raise OptionError(f"{targets[0]} and {targets[1]} exclude each other; give one")
        if self.is_exact:
            idle = self._given("method", "tune")
            idle += ["denoise"] * self.denoises + ["mask"] * bool(self.paper)
            if idle:
                raise OptionError(f"{idle[0]} does not apply with {targets[0]}")
        elif self.paper and (idle := self._given(*_STEPPED_OPTIONS)):
            subject = f"method {self.method}" if self.method else "a mask of your own"
            raise OptionError(
                f"{idle[0]} does not apply to {subject}, whose mask and levels set the size"
            )
        elif self.tune and self.model not in (None, CASCADE):
            raise OptionError(f"tune does not apply to method {self.method}")


OPTION_NAMES = frozenset({field.name for field in fields(Settings)} - {"paper"}).union(
    PAPER_OPTIONS
)


def _size_in_bytes(size: Any) -> Any:
    if not isinstance(size, str):
        return size
    match = _SIZE.fullmatch(size.strip())
    if not match:
        raise OptionError(
            f"size must be a number of bytes such as 20000, 20k or 1.5M, not {size!r}"
        )
    return round(float(match[1]) * _SIZE_UNITS[match[2].lower()])


def _denoise_mode(denoise: Any) -> str | float:
    if isinstance(denoise, bool):
        return "auto" if denoise else "off"
    if isinstance(denoise, str) and denoise in ("off", "auto"):
        return denoise
    try:
        if 0 <= float(denoise) < math.inf:
            return float(denoise)
    except (TypeError, ValueError):
        pass
    raise OptionError(f"denoise must be off, auto or a sigma of at least 0, not {denoise!r}")
