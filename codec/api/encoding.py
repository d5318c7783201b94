"""From an image to a file."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..container.file import Header, build_file, overhead
from ..container.limits import DEFAULT_MAX_PIXELS, check_size
from ..images.arguments import as_picture
from ..images.picture import Picture
from ..machine.progress import Progress, no_progress, part_of
from ..machine.workers import Workers
from ..models.interface import DEFAULT_EFFORT, Aim, Budget, Model, Subject
from ..models.quality import step_for_quality
from ..models.table import BY_CHUNK, EXACT
from ..noise.record import Noise
from ..option_checks import check_resources
from ..samples.fidelity import psnr
from ..samples.geometry import Pixels
from ..samples.hidden import fill_hidden
from ..samples.range import sample_range
from .choice import code_by_best_model
from .contents import ALPHA_CHUNK, METADATA_CHUNK
from .settings import DEFAULT_QUALITY, Settings

DENOISING_SHARE = 0.4
"""Of the progress bar."""


def encode(
    image: Any,
    *,
    quality: float | None = None,
    size: int | str | None = None,
    bpp: float | None = None,
    psnr: float | None = None,
    lossless: bool = False,
    max_error: int | None = None,
    denoise: str | float = "off",
    effort: int | None = None,
    method: str | None = None,
    strip: bool = False,
    frame: int | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    threads: int | None = None,
    **paper_options: Any,
) -> bytes:
    """The .pdec file of a Pillow image, or of a uint8 or uint16 array of 1 to 4 channels.

    Give at most one of:
        quality: 0 to 100; the default is 75.
        size: the most bytes of the whole file, as 20_000 or "20k".
        bpp: the same in bits a pixel.
        psnr: the least PSNR in dB.
        lossless: every sample comes back as it is.
        max_error: no sample comes back further off than this.

    denoise: "off", "auto", or the noise's sigma in the image's own units.
    effort: 1 (fast) to 9 (small); the default is 5.
    method: "cascade", or one of the paper's masks such as "l2inc". These take `paper_options`:
        density, pde, alpha, dt, steps, presmooth, color_masks, levels, mask, optimize_values,
        seed and start.
    strip: drop EXIF and XMP.
    frame: which frame of an animation to take, from 0.
    max_pixels: larger images raise `LimitError`.
    threads: all cores by default. The file does not depend on it.

    An option that would have no effect raises `OptionError`.
    """
    settings = Settings.of(
        quality=quality,
        size=size,
        bpp=bpp,
        psnr=psnr,
        lossless=lossless,
        max_error=max_error,
        denoise=denoise,
        effort=effort,
        method=method,
        strip=strip,
        frame=frame,
        max_pixels=max_pixels,
        threads=threads,
        **paper_options,
    )
    picture = as_picture(image, frame=settings.frame, max_pixels=settings.max_pixels)
    return encode_picture(picture, settings).data


def estimate_noise(image: Any, *, max_pixels: int = DEFAULT_MAX_PIXELS) -> Noise:
    """The noise that `denoise="auto"` finds in an array or a Pillow image."""
    from ..noise import estimate

    check_resources(max_pixels, None)
    picture = as_picture(image, frame=None, max_pixels=max_pixels)
    subject = _visible_part(picture)
    return estimate.estimate_noise(subject.pixels, subject.visible)


@dataclass(frozen=True, eq=False)
class Encoded:
    """A file, and what the command line reports about it."""

    data: bytes
    model: Model
    subject: Subject
    """The input's colour or, with denoising, the estimated scene's."""
    decoded: Pixels
    noise: Noise | None

    def measure(self) -> tuple[float, int]:
        """The decoder's PSNR against the subject, and the peak to which it refers."""
        colour, visible = self.subject.pixels, self.subject.visible
        peak = sample_range(colour, visible).peak
        return psnr(colour, self.decoded, peak, visible), peak


def encode_picture(
    picture: Picture, settings: Settings, progress: Progress = no_progress
) -> Encoded:
    height, width, channels = picture.pixels.shape
    check_size(width, height, settings.max_pixels)
    header = Header(width, height, channels, 8 * picture.pixels.itemsize)
    noise = useful_step = None
    with Workers(settings.threads) as workers:
        chunks = _side_chunks(picture, settings.strip, workers)
        whole = settings.is_exact
        subject = Subject(np.ascontiguousarray(picture.colour)) if whole else _visible_part(picture)
        if settings.denoises:
            first = part_of(progress, 0, DENOISING_SHARE)
            subject, noise, useful_step = _denoised(subject, settings, workers, first)
            progress = part_of(progress, DENOISING_SHARE, 1)
        aim = _aim(settings, subject, _budget(settings, header, chunks), useful_step)
        code = settings.model.encode if settings.model else code_by_best_model
        coded = code(subject, aim, workers, progress)
    chunks[coded.chunk] = coded.payload
    if len(chunks.get(ALPHA_CHUNK, b"")) > len(coded.payload):
        # The smaller of the two goes first, so that a cut-off file most likely holds a picture.
        chunks[ALPHA_CHUNK] = chunks.pop(ALPHA_CHUNK)
    return Encoded(build_file(header, chunks), BY_CHUNK[coded.chunk], subject, coded.decoded, noise)


def _visible_part(picture: Picture) -> Subject:
    """Nothing in it depends on the colour under fully transparent pixels."""
    if picture.alpha is None or picture.alpha.all():
        return Subject(np.ascontiguousarray(picture.colour))
    visible = picture.alpha[..., 0] > 0
    return Subject(fill_hidden(picture.colour, visible), visible)


def _denoised(
    subject: Subject, settings: Settings, workers: Workers, progress: Progress
) -> tuple[Subject, Noise, float | None]:
    from ..noise.scene import estimate_scene

    sigma = settings.denoise if isinstance(settings.denoise, float) else None
    pixels, noise, step = estimate_scene(
        subject.pixels, sigma, visible=subject.visible, workers=workers, progress=progress
    )
    if subject.visible is not None and pixels is not subject.pixels:
        pixels = fill_hidden(pixels, subject.visible)
    return subject._replace(pixels=pixels), noise, step


def _aim(
    settings: Settings, subject: Subject, budget: Budget | None, useful_step: float | None
) -> Aim:
    aim = Aim(int(settings.effort or DEFAULT_EFFORT), budget=budget, options=settings.paper)
    if settings.is_exact:
        return aim._replace(max_error=int(settings.max_error or 0))
    if budget or settings.paper:
        return aim
    span, peak = sample_range(subject.pixels, subject.visible)
    if settings.psnr is not None:
        return aim._replace(psnr=float(settings.psnr), peak=peak)
    if settings.quality is None and useful_step:
        return aim._replace(step=useful_step, peak=peak)
    quality = DEFAULT_QUALITY if settings.quality is None else float(settings.quality)
    return aim._replace(step=step_for_quality(quality, span), peak=peak)


def _side_chunks(picture: Picture, strip: bool, workers: Workers) -> dict[str, bytes]:
    chunks = {}
    if entries := (picture.metadata.stripped() if strip else picture.metadata).to_entries():
        from ..container.metadata import pack_entries

        chunks[METADATA_CHUNK] = pack_entries(entries)
    if picture.alpha is not None:
        alpha = np.ascontiguousarray(picture.alpha)
        chunks[ALPHA_CHUNK] = EXACT.encode(Subject(alpha), Aim(), workers).payload
    return chunks


def _budget(settings: Settings, header: Header, chunks: dict[str, bytes]) -> Budget | None:
    if settings.size is not None:
        size = int(settings.size)
    elif settings.bpp is not None:
        size = int(settings.bpp * header.width * header.height / 8)
    else:
        return None
    return Budget(size, overhead(header, chunks, size))
