"""`pdec encode`."""

import math
import os
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, Self

import click

from ..api.encoding import EncodedFile, encode_picture
from ..api.inspection import layout_fields
from ..api.settings import METHOD_NAMES, SENSOR_OPTIONS, Percentage, Settings
from ..blocks.bounds import AbsoluteBound, Bound
from ..blocks.noise_bound import NoiseBound
from ..container.signature import SUFFIX
from ..errors import OptionError
from ..images.formats.table import SUFFIXES
from ..images.losses import note, refusing_losses
from ..images.scaling import bound_units
from ..machine.progress import Progress
from ..models.interface import DEFAULT_EFFORT
from ..models.paper_options import (
    COLOR_MASKS,
    DEFAULT_DENSITY,
    DEFAULT_DT,
    DEFAULT_LEVELS,
    PDES,
    STARTS,
)
from ..models.table import BY_CHUNK
from ..models.targets import DEFAULT_QUALITY
from ..samples.geometry import Pixels
from . import options
from .conversion import convert
from .files import STANDARD, is_image, naming, new_spool, opened_image, read_frame
from .hints import hint_for
from .invocation import Invocation
from .options import OTHER, exact_number, option
from .outputs import Output
from .task import Converted
from .terminal import plain

everyday = partial(option, "Everyday options")
research = partial(option, "Research options (the paper's single-mask methods)")


def _densities(text: str) -> float | tuple[float, ...]:
    try:
        densities = tuple(map(float, text.split(",")))
    except ValueError:
        raise click.BadParameter(
            f"{text!r} is not a number, or three with commas between"
        ) from None
    return densities[0] if len(densities) == 1 else densities


@click.command(
    cls=options.Command,
    short_help="Compress an image, or a folder of them.",
    epilog="""
    pdec encode photo.png                          write photo.pdec
    pdec encode photo.png small.pdec --size 20k
    pdec encode night.jpg --denoise auto
    pdec encode scan.tif --lossless
    pdec encode field.npy --max-error 0.01
    pdec encode photos/ packed/ -q 60 -j 4
    pdec encode photo.png --method l2inc --density 0.05
    """,
)
@options.input_and_output
@everyday("-q --quality Q", f"0 (smallest) to 100 (best). Default: {DEFAULT_QUALITY}.", float)
@everyday("--size BYTES", "Fit the whole file into this size, such as 20k or 1.5M.")
@everyday("--denoise off|auto|SIGMA", "Store the scene without its noise. Default: off.")
@everyday("--lossless", "Keep every sample exactly.")
@everyday("-e --effort N", f"1 (fastest) to 9 (smallest). Default: {DEFAULT_EFFORT}.", int)
@option(OTHER, "--bpp BITS", "Like --size, in bits a pixel.", float)
@option(OTHER, "--psnr DB", "Reach at least this PSNR.", float)
@option(OTHER, "--max-error X", "Keep every sample within X, in its units or as 0.1% of the range.")
@option(OTHER, "--relative-error 1%", "Keep every sample within this share of its own size.")
@option(OTHER, "--noise-error 0.5", "Keep every sample within so many sigmas of its noise.", float)
@option(OTHER, "--gain G", "That noise: counts for each photon. Default: all is measured.", float)
@option(OTHER, "--offset X", "That noise: the count without light.", float)
@option(OTHER, "--read-noise SIGMA", "That noise: its sigma without light, in counts.", float)
@option(OTHER, "--write-once", "With --max-error: smaller, but a second coding may add error.")
@option(OTHER, "--tune visual|psnr", "What to weigh errors by. Default: visual for 8-bit colour.")
@option(OTHER, "--nodata V", "This value marks a gap: kept, but not counted.", exact_number)
@option(OTHER, "--axes ZYX", "Name the axes of a stack, as tifffile does.")
@option(OTHER, "--strip", "Drop EXIF, XMP, IPTC and text; keep what colour and scale need.")
@options.strict_option
@options.verify_option
@options.frame_option
@option(OTHER, "--hdu N|NAME", "Take this image of a FITS file, such as 2, SCI or SCI,2.")
@options.max_pixels_option
@options.threads_option
@options.conversion_options
@research("--method NAME", f"{', '.join(METHOD_NAMES)}. Default: the best model.")
@research("--mask FILE", "Your own mask, in place of a method: black pixels are left out.")
@research(
    "--density D",
    f"The share of pixels kept; R,G,B with separate masks. Default: {DEFAULT_DENSITY}.",
    _densities,
)
@research("--pde NAME", f"{', '.join(PDES)}. Default: the paper's for the method.")
@research("--alpha A", "The weight of diffusion. Default: the paper's for the method.", float)
@research("--dt T", f"The time step. Default: {DEFAULT_DT}.", float)
@research("--steps N", "The time steps of l2dec, l2inc and l2insta; else the decoder's.", int)
@research(f"--start {'|'.join(STARTS)}", "Where a time-dependent method starts.")
@research("--presmooth SIGMA", "Smooth the image before the mask is chosen.", float)
@research(f"--color-masks {'|'.join(COLOR_MASKS)}", "One mask, or one for each channel.")
@research("--levels N", f"The quantiser's levels. Default: {DEFAULT_LEVELS}.", int)
@research("--optimize-values", "Store least-squares values, not the pixels' own.")
@research("--seed N", "For the method random.", int)
def encode(**given: Any) -> int:
    """Compress INPUT: an image (PNG, JPEG, TIFF and others), a .npy or FITS file, or a folder.

    Floats, signed samples, bands, stacks, .npy and FITS are kept exactly unless you ask for loss.

    Without OUTPUT the name is derived from INPUT, and no file is replaced. - stands for standard
    input or output.
    """
    invocation = Invocation.take_from(given)
    if given["mask"] is not None:
        given["mask"] = _read_mask(given["mask"], given["max_pixels"])
    return convert(EncodeTask(Settings.of(**given)), invocation)


def _read_mask(path: str, max_pixels: int) -> Pixels:
    picture = read_frame(path, frame=None, max_pixels=max_pixels)
    return picture.colour if picture.alpha is None else picture.colour * (picture.alpha > 0)


@dataclass(frozen=True)
class EncodeTask:
    settings: Settings
    reads = SUFFIXES
    writes = SUFFIX
    recognises = staticmethod(is_image)

    def sharing(self, threads: int) -> Self:
        settings = replace(self.settings, threads=self.settings.threads or threads)
        return replace(self, settings=settings)

    def run(self, source: str, output: Output, progress: Progress) -> Converted:
        settings = self.settings
        if output.suffix in SUFFIXES:
            # `pdec encode *.png` on two files must not destroy the second.
            raise OptionError(
                f"the output {output.path} is named like an image; end it in {SUFFIX}"
            )
        reading = opened_image(
            source,
            frame=settings.frame,
            axes=settings.axes,
            hdu=settings.hdu,
            max_pixels=settings.max_pixels,
        )
        rule = refusing_losses(settings.strict, strip=settings.strip)
        with ExitStack() as spools, rule, reading as picture:
            with naming(source):
                encoded = encode_picture(
                    picture,
                    settings,
                    progress,
                    new_spool=lambda: spools.enter_context(new_spool()),
                    measures=True,
                )
                summary, fields = _describe(encoded)
                hint = hint_for(encoded)
            size = output.write(naming(source)(encoded.write), source)
        is_file = source != STANDARD and os.path.isfile(source)
        if is_file and size > (before := os.path.getsize(source)):
            note(f"the file grew from {before:,} to {size:,} bytes")
        fields["bits_per_pixel"] = rate = 8 * size / picture.layout.pixels
        return Converted(size, f"{size} bytes, {rate:.3f} bits a pixel, {summary}", fields, hint)


def _describe(encoded: EncodedFile) -> tuple[str, dict[str, Any]]:
    layout, noise, psnr = encoded.encoder.picture.layout, encoded.noise, encoded.blocks.error.psnr
    peak = None
    if psnr < math.inf or layout.is_plain:  # to find it, a stack has to be read once more
        peak = encoded.encoder.ranges.whole.peak
        peak = peak if layout.unit == 1 else peak * layout.unit
    hides = layout.alpha and encoded.blocks.levels.visible is not None
    exact = "exact where visible" if hides else "exact"
    summary = f"PSNR {psnr:.2f} dB" if psnr < math.inf else f"PSNR inf ({exact})"
    if layout.dtype != "uint8" and psnr < math.inf:
        summary += f" (peak {peak:.6g})"
    if noise:
        summary += f" against the estimated scene ({noise})"
    words, bounds = _describe_bound(encoded)
    return summary + words + ", verified" * bool(encoded.settings.verify), {
        **layout_fields(layout),
        "model": BY_CHUNK[encoded.blocks.model_chunk].name,
        "psnr": psnr if psnr < math.inf else None,
        "psnr_peak": peak,
        "psnr_against": "estimated scene" if noise else "input",
        "noise": asdict(noise) if noise else None,
        **bounds,
    }


def _describe_bound(encoded: EncodedFile) -> tuple[str, dict[str, Any]]:
    bound, given, words = encoded.encoder.job.target, encoded.settings, ""
    if not isinstance(bound, Bound):
        return words, {}
    fields = bound.stated()
    if isinstance(bound, AbsoluteBound) and given.max_error:
        fields["max_error"] = bound.error
    if isinstance(given.max_error, Percentage):
        words += f", bound {fields.get('max_error', 0):.6g}"
    if given.max_error and (units := bound_units(encoded.encoder.picture)):
        words, fields["max_error_units"] = f"{words}, bound in {units} units", units
    if isinstance(bound, NoiseBound):
        model = (f"{name.replace('_', ' ')} {plain(fields[name])}" for name in SENSOR_OPTIONS)
        growth = math.hypot(1, bound.added_noise) - 1
        words += f", {'given' if given.names_a_sensor else 'measured'} {'; '.join(model)}"
        words += f"; adds {bound.added_noise:.2f} sigma rms, {growth:.1%} to the noise"
        fields |= {"added_noise": bound.added_noise, "noise_growth": growth}
    return words, fields
