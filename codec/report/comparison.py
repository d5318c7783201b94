"""Codes one picture with pdec and with its rivals, and measures the results."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from ..api import inspection
from ..api.contents import read_contents
from ..api.decoding import decode
from ..api.encoding import encode_picture
from ..api.settings import Settings
from ..errors import ImageError
from ..images.conversions import to_8_bits, with_channels
from ..images.formats.table import BY_NAME
from ..images.guards import interruptibly
from ..images.losses import note
from ..images.picture import Picture
from ..images.pillow import to_pillow
from ..images.preview import as_ordinary
from ..images.transparency import flatten
from ..machine.progress import Progress, no_progress
from ..models.interface import DEFAULT_EFFORT, Masks
from ..models.paper_options import METHODS
from ..models.targets import DEFAULT_QUALITY
from ..samples.fidelity import psnr
from ..samples.geometry import Pixels
from .metrics import ssim
from .peers import PEERS, decode_peer, encode_peer, quality_for_size

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Contender:
    name: str
    setting: str
    size: int
    pixels: Pixels
    psnr: float
    ssim: float
    encode_seconds: float
    decode_seconds: float
    masks: Masks | None = None


@dataclass(frozen=True, eq=False)
class Comparison:
    """8-bit pictures without alpha, which is all that every rival can take."""

    source: Pixels
    reference: Pixels | None = None

    @classmethod
    def of(cls, source: Picture, reference: Picture | None) -> "Comparison":
        if reference is None:
            return cls(_shown(source))
        if _kind(reference) != _kind(source):
            raise ImageError(f"the reference is {_kind(reference)}, but the image {_kind(source)}")
        both = np.concatenate([source.pixels, reference.pixels])  # to be scaled alike
        layout = replace(source.layout, shape=both.shape, axes="YXS")
        return cls(*np.split(_shown(Picture.of_array(both, layout)), 2))

    @property
    def truth(self) -> Pixels:
        return self.source if self.reference is None else self.reference

    def run(
        self, settings: Settings, density: float | None, progress: Progress = no_progress
    ) -> tuple[list[Contender], list[Contender]]:
        """pdec and the peers at its size; then, given a `density`, the paper's methods."""
        methods = {} if density is None else _method_settings(settings, density)
        peers = [peer for peer in PEERS if self._fits(peer)]
        warm_up = Comparison(np.ascontiguousarray(self.source[:16, :16]))
        warm_up._pdec("", Settings(method="cascade"))  # Imports are not to be timed.
        contenders = [self._pdec("pdec", settings)]
        jobs = [partial(self._peer, peer, contenders[0].size) for peer in peers]
        jobs += [partial(self._pdec, name, options) for name, options in methods.items()]
        for job in jobs:
            progress(len(contenders) / (1 + len(jobs)))
            contenders.append(job())
        return contenders[: 1 + len(peers)], contenders[1 + len(peers) :]

    def _fits(self, peer: str) -> bool:
        most = BY_NAME[peer].max_side
        if not (fits := max(self.source.shape) <= most):
            note(f"{peer} is left out: it holds at most {most} pixels a side")
        return fits

    def _pdec(self, name: str, settings: Settings) -> Contender:
        picture, limit = Picture.of(self.source), settings.max_pixels
        data, encoding = _timed(lambda: encode_picture(picture, settings).to_bytes())
        pixels, decoding = _timed(lambda: decode(data, max_pixels=limit, threads=settings.threads))
        masks = inspection.masks(read_contents(data, limit))
        setting = _describe(settings) + ("" if masks else ", stored exactly")
        return replace(self._entry(name, setting, data, pixels, encoding, decoding), masks=masks)

    def _peer(self, peer: str, size: int) -> Contender:
        image = to_pillow(self.source)
        quality = interruptibly(lambda: quality_for_size(peer, image, size))
        data, encoding = interruptibly(lambda: _timed(lambda: encode_peer(peer, image, quality)))
        pixels, decoding = interruptibly(lambda: _timed(lambda: decode_peer(data, image.mode)))
        setting = "by rate" if peer == "JPEG 2000" else f"quality {quality:g}"
        return self._entry(peer, setting, data, pixels, encoding, decoding)

    def _entry(
        self, name: str, setting: str, data: bytes, pixels: Pixels, *seconds: float
    ) -> Contender:
        pixels = with_channels(pixels)
        scores = psnr(self.truth, pixels, 255), ssim(self.truth, pixels)
        return Contender(name, setting, len(data), pixels, *scores, seconds[0], seconds[1])


def _shown(picture: Picture) -> Pixels:
    return to_8_bits(_opaque(as_ordinary(picture, "the page")), "the page")


def _opaque(picture: Picture) -> Pixels:
    if picture.alpha is None:
        return picture.pixels
    note("JPEG holds no alpha, so all codecs get the picture flattened onto white")
    return flatten(picture.colour, picture.alpha)


def _kind(picture: Picture) -> str:
    height, width, channels = picture.colour.shape
    dtype = picture.layout.dtype
    kind = f"{8 * dtype.itemsize}-bit" if dtype.kind == "u" else dtype.name
    colour = "grey" if channels == 1 else "colour"
    return f"{width}x{height}, {kind} {colour}"


def _method_settings(settings: Settings, density: float) -> dict[str, Settings]:
    shared = {name: getattr(settings, name) for name in ("denoise", "max_pixels", "threads")}
    return {name: Settings.of(method=name, density=density, **shared) for name in METHODS}


def _describe(settings: Settings) -> str:
    if settings.paper:
        words = [f"{settings.paper.equation.pde} PDE"]
    else:
        given = {name: getattr(settings, name) for name in ("quality", "size", "bpp", "psnr")}
        words = [f"{name} {value:.10g}" for name, value in given.items() if value is not None]
        if not words and not settings.denoises:
            words = [f"quality {DEFAULT_QUALITY}"]
        words += [
            f"{name} {value}" for name in ("method", "tune") if (value := getattr(settings, name))
        ]
        words.append(f"effort {settings.effort or DEFAULT_EFFORT}")
    return ", ".join(words + [f"denoise {settings.denoise}"] * settings.denoises)


def _timed(job: Callable[[], Result]) -> tuple[Result, float]:
    start = time.perf_counter()
    return job(), time.perf_counter() - start
