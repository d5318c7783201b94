"""From an image to a file."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import check_resources
from .coded import Pixels, Progress, no_progress, part_of
from .container.file import Header, build_file, overhead
from .container.limits import DEFAULT_MAX_PIXELS, check_size
from .contents import ALPHA_CHUNK, EXACT, METADATA_CHUNK, Model
from .exact import encoder as exact
from .images.picture import Picture
from .images.read import as_picture
from .lossy import Budget, Subject, code_lossy
from .machine import Workers
from .noise.record import Noise
from .settings import Settings
from .strips import psnr, sample_range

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
    from .noise import estimate

    check_resources(max_pixels, None)
    picture = as_picture(image, frame=None, max_pixels=max_pixels)
    subject = Subject.of(np.ascontiguousarray(picture.colour), picture.alpha)
    return estimate.estimate_noise(subject.colour, subject.visible)


@dataclass(frozen=True, eq=False)
class Encoded:
    """A file, and what the command line reports about it."""

    data: bytes
    model: Model
    subject: Subject
    decoded: Pixels

    def measure(self) -> tuple[float, int]:
        """The decoder's PSNR against the subject, and the peak to which it refers."""
        colour, visible = self.subject.colour, self.subject.visible
        peak = sample_range(colour, visible).peak
        return psnr(colour, self.decoded, peak, visible), peak


def encode_picture(
    picture: Picture, settings: Settings, progress: Progress = no_progress
) -> Encoded:
    height, width, channels = picture.pixels.shape
    check_size(width, height, settings.max_pixels)
    header = Header(width, height, channels, 8 * picture.pixels.itemsize)
    colour = np.ascontiguousarray(picture.colour)
    with Workers(settings.threads) as workers:
        chunks = _side_chunks(picture, settings.strip, workers)
        if settings.model is EXACT:
            model, subject = EXACT, Subject(colour)
            max_error = int(settings.max_error or 0)
            coded = exact.encode(colour, max_error=max_error, workers=workers, progress=progress)
        else:
            budget = _budget(settings, header, chunks)
            subject = Subject.of(colour, picture.alpha)
            del colour  # `subject` may hold a changed copy, and the encoder needs the room
            if settings.denoises:
                subject = subject.denoised(settings, workers, part_of(progress, 0, DENOISING_SHARE))
                progress = part_of(progress, DENOISING_SHARE, 1)
            model, coded = code_lossy(subject, settings, budget, workers, progress)
    chunks[model.chunk] = coded.payload
    if len(chunks.get(ALPHA_CHUNK, b"")) > len(coded.payload):
        # The smaller of the two goes first, so that a cut-off file most likely holds a picture.
        chunks[ALPHA_CHUNK] = chunks.pop(ALPHA_CHUNK)
    return Encoded(build_file(header, chunks), model, subject, coded.decoded)


def _side_chunks(picture: Picture, strip: bool, workers: Workers) -> dict[str, bytes]:
    chunks = {}
    if entries := (picture.metadata.stripped() if strip else picture.metadata).to_entries():
        from .container.metadata import pack_entries

        chunks[METADATA_CHUNK] = pack_entries(entries)
    if picture.alpha is not None:
        alpha = np.ascontiguousarray(picture.alpha)
        chunks[ALPHA_CHUNK] = exact.encode(alpha, workers=workers, progress=no_progress).payload
    return chunks


def _budget(settings: Settings, header: Header, chunks: dict[str, bytes]) -> Budget | None:
    if settings.size is not None:
        size = int(settings.size)
    elif settings.bpp is not None:
        size = int(settings.bpp * header.width * header.height / 8)
    else:
        return None
    return Budget(size, overhead(header, chunks, size))
