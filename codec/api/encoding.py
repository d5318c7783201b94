"""From an image to a file."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import IO, Any

from ..blocks.bounded import BoundEncoder
from ..blocks.bounds import Bound, Lossless, ShareOfRange
from ..blocks.encoder import BlockEncoder, Encoded
from ..blocks.lossy import LossyEncoder, UsefulQuality
from ..blocks.ranges import Ranges, surveyed
from ..blocks.records import bounds_chunks, flat_chunks, header_for
from ..container.file import Chunks, file_pieces
from ..container.limits import DEFAULT_MAX_PIXELS
from ..images.arguments import as_picture
from ..images.losses import refusing_losses
from ..images.picture import Picture
from ..machine.progress import Progress, no_progress, part_of
from ..machine.workers import Workers
from ..models.targets import Psnr, Quality
from ..noise.record import Noise
from ..option_checks import check_resources
from .contents import METADATA_CHUNK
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
    max_error: float | str | None = None,
    relative_error: float | str | None = None,
    noise_error: float | None = None,
    gain: float | None = None,
    offset: float | None = None,
    read_noise: float | None = None,
    write_once: bool = False,
    denoise: str | float = "off",
    effort: int | None = None,
    method: str | None = None,
    tune: str | None = None,
    axes: str | None = None,
    nodata: float | None = None,
    strip: bool = False,
    strict: bool = False,
    verify: bool = False,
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
        max_error: no sample comes back further off than this, in the data's units; or as
            "0.1%", of the range from the least sample to the greatest.
        relative_error: nor further than this share of its own size, as 0.01 or "1%". It goes with
            `max_error` too: the larger allowance then counts.
        noise_error: nor further than so many sigmas of the sensor's noise at its brightness.

    gain, offset, read_noise: that noise, in the samples' units. Its variance at x is
        `read_noise**2 + gain * max(x - offset, 0)`. Without any of them, each band is measured.
    write_once: with `max_error`, allow diffusion, which makes smooth data much smaller. But coding
        the result again may move it again. `method="cascade"` insists on it.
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
    verify: decode the file, and raise `VerifyError` unless it keeps what was asked for.
    frame: which frame of an animation or a stack to take, from 0.
    hdu: which image of astropy's `HDUList` to take: a number, a name, or "SCI,2".
    max_pixels: larger images raise `LimitError`.
    threads: all cores by default. The file does not depend on it.

    An option that would have no effect raises `OptionError`.
    """
    options = dict(locals())
    del options["image"], options["paper_options"]
    settings = Settings.of(**options, **paper_options)
    with refusing_losses(settings.strict, strip=settings.strip):
        picture = as_picture(image, frame=frame, axes=axes, hdu=hdu, max_pixels=max_pixels)
        return encode_picture(picture, settings).to_bytes()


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
    picture = as_picture(image, axes=axes, max_pixels=max_pixels)
    return noise_of(*surveyed(replace(picture, layout=picture.layout.with_nodata(nodata))))


@dataclass(frozen=True, eq=False)
class EncodedFile:
    """With what is reported about it."""

    settings: Settings
    encoder: BlockEncoder
    blocks: Encoded
    noise: Noise | None

    def write(self, file: IO[bytes], **further_chunks: bytes) -> None:
        """Into an empty file that can be read back."""
        encoder = self.encoder
        chunks = {**further_chunks, **encoder.other_chunks, **self.blocks.chunks}
        file.writelines(file_pieces(header_for(encoder.picture.layout), chunks))
        if self.settings.verify:
            from .verifying import verify

            file.flush()
            verify(file, encoder, self.blocks.error, self.settings.threads)

    def to_bytes(self, **further_chunks: bytes) -> bytes:
        file = io.BytesIO()
        self.write(file, **further_chunks)
        return file.getvalue()


def encode_picture(
    picture: Picture,
    settings: Settings,
    progress: Progress = no_progress,
    *,
    new_spool: Callable[[], IO[bytes]] = io.BytesIO,
    measures: bool = False,
) -> EncodedFile:
    """A spool is an empty file for what grows with a stack. `measures` asks for the error."""
    picture = replace(picture, layout=picture.layout.with_nodata(settings.nodata))
    job, noise = settings.job_for(picture), None
    chunks = {**_metadata_chunks(picture, settings.strip), **flat_chunks(picture.layout)}
    if isinstance(job.target, Bound | ShareOfRange):
        picture, bound = job.target.fitted(picture)
        job, chunks = job._replace(target=bound), chunks | bounds_chunks(bound.stated())
    measures |= settings.verify or isinstance(job.target, Psnr)
    measures &= not isinstance(job.target, Lossless)
    encoder: BlockEncoder
    with Workers(settings.threads) as workers:
        if isinstance(job.target, Bound):
            encoder = BoundEncoder(picture, job, chunks, workers, new_spool, measures)
            return EncodedFile(settings, encoder, encoder.run(progress), noise)
        picture, ranges = surveyed(picture)
        if settings.denoises:
            from .scene import scene_of

            sigma = settings.denoise if isinstance(settings.denoise, float) else None
            first = part_of(progress, 0, DENOISING_SHARE)
            picture, noise, steps = scene_of(picture, ranges, sigma, new_spool, workers, first)
            ranges, progress = Ranges.of(picture), part_of(progress, DENOISING_SHARE, 1)
            if isinstance(job.target, Quality) and settings.quality is None:
                job = job._replace(target=UsefulQuality(steps=steps))
        encoder = LossyEncoder(picture, job, chunks, workers, new_spool, measures, ranges)
        return EncodedFile(settings, encoder, encoder.run(progress), noise)


def _metadata_chunks(picture: Picture, strip: bool) -> Chunks:
    entries = (picture.metadata.stripped() if strip else picture.metadata).to_entries()
    if not entries:
        return {}
    from ..container.metadata import pack_entries

    return {METADATA_CHUNK: pack_entries(entries)}
