"""`pdec compare`."""

import os
from typing import Any

import click

from ..api.settings import Settings
from ..container.signature import SUFFIX
from ..errors import OptionError
from ..images.formats.table import SUFFIXES
from ..models.interface import DEFAULT_EFFORT
from ..models.paper_options import DEFAULT_DENSITY
from ..models.table import BY_METHOD
from ..models.targets import DEFAULT_QUALITY
from . import options
from .files import STANDARD, read_frame
from .invocation import output_for
from .options import OTHER, option
from .terminal import collecting_notes, printable, progress_bar, say

CODING = "How pdec codes the image, and so the size of all"


@click.command(
    cls=options.Command,
    short_help="Show pdec beside JPEG, JPEG 2000, WebP and AVIF.",
    epilog="""
    pdec compare photo.png -o report.html
    pdec compare photo.png --size 20k              write photo.html
    pdec compare noisy.png --reference clean.png
    pdec compare photo.png --methods --density 0.05
    """,
)
@click.argument("source", metavar="IMAGE")
@option(CODING, "-q --quality Q", f"0 (smallest) to 100 (best). Default: {DEFAULT_QUALITY}.", float)
@option(CODING, "--size BYTES", "The size to compare at, such as 20k.")
@option(CODING, "--bpp BITS", "Like --size, in bits a pixel.", float)
@option(CODING, "--psnr DB", "The PSNR that pdec is to reach.", float)
@option(CODING, "--denoise off|auto|SIGMA", "Default: auto with --reference, else off.")
@option(CODING, "-e --effort N", f"1 (fastest) to 9 (smallest). Default: {DEFAULT_EFFORT}.", int)
@option(CODING, f"--method {'|'.join(BY_METHOD)}", "Default: the best model.")
@option(CODING, "--tune visual|psnr", "Default: visual for colour, which costs PSNR.")
@option(OTHER, "-o --output PAGE", "Default: IMAGE with .html, if there is no such file.")
@option(OTHER, "--reference CLEAN", "Measure against this image, not against a noisy IMAGE.")
@option(OTHER, "--methods", "Also lay out the paper's mask methods.")
@option(OTHER, "--density D", f"Their share of the pixels. Default: {DEFAULT_DENSITY}.", float)
@option(OTHER, "-f --force", "Replace a page under the derived name.")
@options.quiet_option
@options.frame_option
@options.max_pixels_option
@options.threads_option
def compare(
    source: str,
    output: str | None,
    reference: str | None,
    methods: bool,
    density: float | None,
    force: bool,
    quiet: bool,
    **given: Any,
) -> None:
    """Write one self-contained web page that shows IMAGE as pdec, JPEG, JPEG 2000, WebP and AVIF
    code it at the same size: with a slider, zoom, pdec's mask, error maps and a table.
    """
    from ..report.comparison import Comparison
    from ..report.page import HtmlPage

    if density is not None and not methods:
        raise OptionError("density applies only with --methods")
    if methods and density is None:
        density = DEFAULT_DENSITY
    if reference and given["denoise"] is None:
        given["denoise"] = "auto"
    settings = Settings.of(**given)
    target = output_for(source, output, SUFFIXES, ".html", force)
    target.check(source, reference or source)
    if target.suffix in SUFFIXES | {SUFFIX}:
        raise OptionError(f"{target.path} names an image, but the page is HTML")

    limit = settings.max_pixels
    with collecting_notes() as notes, progress_bar("comparing", quiet=quiet) as bar:
        picture = read_frame(source, frame=settings.frame, max_pixels=limit)
        clean = read_frame(reference, frame=None, max_pixels=limit) if reference else None
        comparison = Comparison.of(picture, clean)
        codecs, paper = comparison.run(settings, density, bar)
    page = HtmlPage(comparison, codecs, paper, picture.metadata)
    html = page.html(_title(source), reference and _title(reference), notes).encode()
    target.write(lambda file: file.write(html), source, reference or source)
    if not quiet:
        for note in notes:
            say(f"pdec: warning: {note}")
        scores = ", ".join(f"{entry.name} {entry.psnr:.2f}" for entry in codecs)
        say(f"{target.name}: PSNR in dB near {codecs[0].size} bytes: {scores}")


def _title(path: str) -> str:
    """Without its folder, since a page gets passed on."""
    return "standard input" if path == STANDARD else printable(os.path.basename(path))
