"""The encoder's options: their ranges, and which go together."""

import math
import re
import sys
from contextlib import suppress
from dataclasses import dataclass, fields
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple, Self

from ..blocks.bounds import AbsoluteBound, Bound, Lossless, ShareOfRange
from ..blocks.noise_bound import NoiseBound
from ..blocks.relative_bound import RelativeBound
from ..blocks.write_once import WriteOnceBound
from ..container.limits import DEFAULT_MAX_PIXELS
from ..errors import OptionError
from ..images.picture import Picture
from ..models.interface import DEFAULT_EFFORT, Job
from ..models.paper_options import METHODS, PaperOptions
from ..models.table import BY_METHOD
from ..models.targets import Psnr, Quality, Size, Target
from ..noise.bound.sensor import Sensor
from ..option_checks import check_choice, check_number, check_resources, check_switch

TUNINGS = ("visual", "psnr")
METHOD_NAMES = (*BY_METHOD, *METHODS)
PAPER_OPTIONS = tuple(field.name for field in fields(PaperOptions) if field.name != "method")

_BOUNDS = ("lossless", "max_error", "relative_error", "noise_error")
SENSOR_OPTIONS = ("gain", "offset", "read_noise")
_TARGETS = ("quality", "size", "bpp", "psnr", *_BOUNDS)
_STEPPED_OPTIONS = ("quality", "size", "bpp", "psnr", "effort", "tune")
_SIZE = re.compile(r"(\d{1,15}(?:\.\d*)?|\.\d+) ?(|k|m|ki|mi)b?", re.IGNORECASE)
_SIZE_UNITS = {"": 1, "k": 1000, "m": 1000**2, "ki": 1024, "mi": 1024**2}


class Percentage(NamedTuple):
    share: float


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
    max_error: float | Percentage | None = None
    relative_error: float | None = None
    noise_error: float | None = None
    gain: float | None = None
    offset: float | None = None
    read_noise: float | None = None
    write_once: bool = False
    denoise: str | float | None = None
    """None, "off", "auto" or a sigma."""
    tune: str | None = None
    axes: str | None = None
    nodata: float | None = None
    strip: bool = False
    strict: bool = False
    verify: bool = False
    frame: int | None = None
    hdu: int | str | None = None
    max_pixels: int = DEFAULT_MAX_PIXELS
    threads: int | None = None
    paper: PaperOptions | None = None
    """Set if one of the paper's methods, or a mask, is given."""

    @classmethod
    def of(cls, **options: Any) -> Self:
        """From options as a user gives them. Raises OptionError for any that would not count."""
        for name, value in options.items():
            if name not in OPTION_NAMES:
                raise OptionError(f"there is no option {name!r}")
            if isinstance(value, int) and abs(value) > sys.float_info.max and name != "max_pixels":
                raise OptionError(f"{name} must be a number that a float can hold")
        given = {name: value for name, value in options.items() if value is not None}
        paper = {name: given.pop(name) for name in PAPER_OPTIONS if name in given}
        if paper.get("optimize_values") is False:
            del paper["optimize_values"]
        if "size" in given:
            given["size"] = _size_in_bytes(given["size"])
        for name in given.keys() & {"max_error", "relative_error"}:
            given[name] = _number_or_percentage(name, given[name])
        if isinstance(given.get("relative_error"), Percentage):
            given["relative_error"] = given["relative_error"].share
        if "denoise" in given:
            given["denoise"] = _denoise_mode(given["denoise"])
        method = given.get("method")
        check_choice("method", method, METHOD_NAMES)
        if method in METHODS or (method is None and "mask" in paper):
            return cls(**given, paper=PaperOptions(method, **paper))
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
        if not isinstance(self.max_error, Percentage):
            check_number("max_error", self.max_error, 0)
        check_number("relative_error", self.relative_error, 0)
        if (self.relative_error or 0) >= 1:
            raise OptionError("relative_error must be a share below 1, such as 0.01 or 1%")
        check_choice("tune", self.tune, TUNINGS)
        if not isinstance(self.axes, str | None):
            raise OptionError(f"axes must be letters such as ZYX, not {self.axes!r}")
        if not isinstance(self.nodata, Real | None) or isinstance(self.nodata, bool):
            raise OptionError(f"nodata must be a number, not {self.nodata!r}")
        check_number("frame", self.frame, 0, whole=True)
        check_resources(self.max_pixels, self.threads)
        for name in ("lossless", "write_once", "strip", "strict", "verify"):
            check_switch(name, getattr(self, name))
        self._check_sensor()
        self._check_all_apply()

    @property
    def denoises(self) -> bool:
        return self.denoise not in (None, "off")

    @property
    def names_a_bound(self) -> bool:
        return bool(self._given(*_BOUNDS))

    @property
    def names_a_sensor(self) -> bool:
        return bool(self._given(*SENSOR_OPTIONS))

    def job_for(self, picture: Picture) -> Job:
        tune = self.tune or ("psnr" if self.denoises else None)
        return Job(self._target_for(picture), int(self.effort or DEFAULT_EFFORT), tune, self.method)

    def _target_for(self, picture: Picture) -> Target:
        if self.paper:
            return self.paper
        if isinstance(self.max_error, Percentage):
            return ShareOfRange(self.max_error.share, self.bound)
        if self.names_a_bound:
            return self.bound(float(self.max_error or 0))
        if self.size is not None:
            return Size(int(self.size))
        if self.bpp is not None:
            return Size(int(self.bpp * picture.layout.pixels / 8))
        if self.psnr is not None:
            return Psnr(float(self.psnr))
        if self.quality is not None:
            return Quality(float(self.quality))
        # Of measured data nothing may be lost unless an option asks for that.
        is_data = picture.measured or not picture.layout.is_ordinary
        asks_for_loss = self._given("method", "tune") or self.denoises
        return Lossless() if is_data and not asks_for_loss else Quality()

    def bound(self, max_error: float) -> Bound:
        """`max_error` is the option's, as a number. Lossless if no bound is given."""
        if self.noise_error:
            sensor = Sensor(
                float(self.gain or 0), float(self.offset or 0), float(self.read_noise or 0)
            )
            return NoiseBound(float(self.noise_error), (sensor,) * self.names_a_sensor)
        if self.relative_error:
            return RelativeBound(float(self.relative_error), max_error)
        if max_error and self._is_written_once:
            return WriteOnceBound(max_error, insists=self.method is not None)
        return AbsoluteBound(max_error) if max_error else Lossless()

    @property
    def _is_written_once(self) -> bool:
        return bool(self.write_once) or self._method_keeps_bound

    @property
    def _method_keeps_bound(self) -> bool:
        model = BY_METHOD.get(self.method or "")
        return bool(model and model.takes_a_bound and self.max_error)

    def _given(self, *names: str) -> list[str]:
        values = {name: getattr(self, name) for name in names}
        if not self.lossless:
            values.pop("lossless", None)
        return [name for name, value in values.items() if value is not None]

    def _check_sensor(self) -> None:
        for name in ("noise_error", *SENSOR_OPTIONS):
            check_number(name, getattr(self, name), -1e100 if name == "offset" else 0, 1e100)
        if given := self._given(*SENSOR_OPTIONS):
            if self.noise_error is None:
                raise OptionError(f"{given[0]} applies only with noise_error")
            if not (self.gain or self.read_noise):
                raise OptionError("a sensor needs a gain or a read_noise above 0")

    def _check_all_apply(self) -> None:
        targets = self._given(*_TARGETS)
        if len(targets) > 1 and targets != ["max_error", "relative_error"]:
            raise OptionError(f"{targets[0]} and {targets[1]} exclude each other; give one")
        if self._is_written_once and not (targets == ["max_error"] and self.max_error):
            option = "write_once" if self.write_once else f"method {self.method} with a bound"
            raise OptionError(f"{option} needs a max_error above 0, and no other kind of bound")
        if self.names_a_bound:
            idle = (
                self._given("tune") if self._method_keeps_bound else self._given("method", "tune")
            )
            idle += ["denoise"] * self.denoises + ["mask"] * bool(self.paper)
            if idle:
                raise OptionError(f"{idle[0]} does not apply with {targets[0]}")
        elif self.paper and (idle := self._given(*_STEPPED_OPTIONS)):
            subject = f"method {self.method}" if self.method else "a mask of your own"
            raise OptionError(
                f"{idle[0]} does not apply to {subject}, whose mask and levels set the size"
            )
        elif self.tune and self.method and not BY_METHOD[self.method].has_tunings:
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


def _number_or_percentage(name: str, value: Any) -> Any:
    if not isinstance(value, str):
        return value
    with suppress(ValueError, ArithmeticError):
        number = Decimal(value.removesuffix("%"))
        if not value.endswith("%"):
            return float(number)
        if 0 <= number <= 100:
            return Percentage(float(number / 100))
    raise OptionError(f"{name} must be a number, or a percentage such as 1%, not {value!r}")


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
