"""From an image to a file."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO, Any

from ..blocks.records import flat_chunks, header_for
from ..container.file import Chunks, file_pieces
from ..container.limits import DEFAULT_MAX_PIXELS
from ..images.arguments import as_picture, with_nodata
from ..images.losses import refusing_losses
from ..images.picture import Picture
from ..machine.progress import Progress, no_progress, part_of
from ..machine.workers import Workers
from ..noise.record import Noise
from ..option_checks import check_resources
from .block_encoder import BlockEncoder
from .contents import METADATA_CHUNK
from .passes import Pass, PictureEncoder
from .settings import Settings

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
    max_error: float | None = None,
    denoise: str | float = "off",
    effort: int | None = None,
    method: str | None = None,
    tune: str | None = None,
    axes: str | None = None,
    nodata: float | None = None,
    strip: bool = False,
    strict: bool = False,
    frame: int | None = None,
    hdu: int | str | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    threads: int | None = None,
    **paper_options: Any,
) -> bytes:
    """The .pdec file of a Pillow image, or of an array of integers or floats.

    Give at most one of:
        quality: 0 to 100; the default for an ordinary picture is 75.
        size: the most bytes of the whole file, as 20_000 or "20k".
        bpp: the same in bits a pixel.
        psnr: the least PSNR in dB.
        lossless: every sample comes back as it is; the default for other types and stacks.
        max_error: no sample comes back further off than this, in the data's units.

    denoise: "off", "auto", or the noise's sigma in the image's own units.
    effort: 1 (fast) to 9 (small); the default is 5.
    method: "cascade", "edges", or one of the paper's masks such as "l2inc". Those take
        `paper_options`: density, pde, alpha, dt, steps, presmooth, color_masks, levels, mask,
        optimize_values, seed and start.
    tune: "visual" or "psnr": what the cascade's errors are weighed by.
    axes: a capital for each of the array's axes, as in tifffile: "ZYX", "CYX", "TYXS".
    nodata: the value that marks a missing sample. Like NaN it is kept, and counts for nothing.
    strip: drop EXIF, XMP and other text.
    strict: raise `ImageError` where something that the image holds would be left out.
    frame: which frame of an animation or a stack to take, from 0.
    hdu: which image of astropy's `HDUList` to take: a number, a name, or "SCI,2".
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
        tune=tune,
        axes=axes,
        nodata=nodata,
        strip=strip,
        strict=strict,
        frame=frame,
        hdu=hdu,
        max_pixels=max_pixels,
        threads=threads,
        **paper_options,
    )
    with refusing_losses(settings.strict, strip=settings.strip):
        picture = as_picture(image, frame=frame, axes=axes, hdu=hdu, max_pixels=max_pixels)
        return b"".join(encode_picture(picture, settings).pieces())


def estimate_noise(
    image: Any,
    *,
    axes: str | None = None,
    nodata: float | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
) -> Noise:
    """The noise that `denoise="auto"` finds in an array or a Pillow image."""
    from .scene import noise_of

    Settings.of(axes=axes, nodata=nodata)
    check_resources(max_pixels, None)
    return noise_of(with_nodata(as_picture(image, axes=axes, max_pixels=max_pixels), nodata))


@dataclass(frozen=True, eq=False)
class Encoded:
    """A file, and what the command line reports about it."""

    encoder: BlockEncoder
    result: Pass
    noise: Noise | None

    def pieces(self, **further_chunks: bytes) -> Iterator[bytes]:
        chunks = {**further_chunks, **self.encoder.other_chunks, **self.result.chunks}
        return file_pieces(header_for(self.encoder.layout), chunks)


def encode_picture(
    picture: Picture,
    settings: Settings,
    progress: Progress = no_progress,
    *,
    new_spool: Callable[[], IO[bytes]] = io.BytesIO,
    measures: bool = False,
) -> Encoded:
    """A spool is an empty file for what grows with a stack. `measures` asks for the error."""
    picture = with_nodata(picture, settings.nodata)
    if picture.measured or not picture.layout.is_ordinary:
        settings = settings.lossless_by_default()
    chunks = {**_metadata_chunks(picture, settings.strip), **flat_chunks(picture.layout)}
    noise = None
    steps: dict[tuple[int, int], float | None] = {}
    with Workers(settings.threads) as workers:
        if settings.denoises:
            from .scene import scene_of

            sigma = settings.denoise if isinstance(settings.denoise, float) else None
            first = part_of(progress, 0, DENOISING_SHARE)
            picture, noise, steps = scene_of(picture, sigma, new_spool, workers, first)
            progress = part_of(progress, DENOISING_SHARE, 1)
        encoder = BlockEncoder(picture, settings, chunks, workers, measures, steps)
        return Encoded(encoder, PictureEncoder(encoder, new_spool).run(progress), noise)


def _metadata_chunks(picture: Picture, strip: bool) -> Chunks:
    entries = (picture.metadata.stripped() if strip else picture.metadata).to_entries()
    if not entries:
        return {}
    from ..container.metadata import pack_entries

    return {METADATA_CHUNK: pack_entries(entries)}
