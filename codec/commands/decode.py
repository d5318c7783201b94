"""`pdec decode`."""

import os
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import click

from ..api.contents import Contents, read_contents
from ..api.decoding import check_options, decode_picture
from ..api.inspection import layout_fields
from ..container.signature import SUFFIX
from ..errors import OptionError
from ..images.formats.table import BY_SUFFIX
from ..images.losses import refusing_losses
from ..images.picture import Picture
from ..images.placement import one_frame, reduced, renamed
from ..images.write import check_name, write_picture
from ..machine.progress import Progress
from ..option_checks import check_choice
from . import options
from .conversion import convert
from .files import is_pdec, naming, opened
from .invocation import Invocation
from .options import option
from .outputs import Output
from .task import Converted

DEFAULT_SUFFIX = ".png"

everyday = partial(option, "Everyday options")


@click.command(
    cls=options.Command,
    short_help="Restore an image, or a folder of them.",
    epilog="""
    pdec decode photo.pdec                        write photo.png
    pdec decode photo.pdec copy.tif
    pdec decode photo.pdec thumb.jpg --scale 8
    head -c 5000 photo.pdec | pdec decode --partial - preview.png
    pdec decode stack.pdec slice.tif --frame 12
    pdec decode packed/ photos/ --format tif
    """,
)
@options.input_and_output
@everyday("--scale 2|4|8", "Divide both sides, for a quick thumbnail.", int, default=1)
@everyday("--partial", "Decode what a cut-off file still holds.")
@everyday("--format SUFFIX", "The format where no name tells it, such as tif. Default: png.")
@options.frame_option
@options.strict_option
@options.max_pixels_option
@options.threads_option
@options.conversion_options
def decode(**given: Any) -> int:
    """Restore INPUT: a .pdec file, or a folder of them.

    OUTPUT's suffix picks the format: .png, .jpg, .webp and so on; for measured data .tif, .npy or
    .fits. Without OUTPUT the name is derived from INPUT, and no file is replaced. - stands for
    standard input or output.
    """
    invocation = Invocation.take_from(given)
    check_options(given["scale"], given["frame"], given["max_pixels"], given["threads"])
    if given["format"] is not None:
        name = given["format"].lower().removeprefix(".")
        check_choice("format", name, [suffix[1:] for suffix in BY_SUFFIX])
        given["format"] = f".{name}"
    return convert(DecodeTask(**given), invocation)


@dataclass(frozen=True)
class DecodeTask:
    scale: int
    partial: bool
    format: str | None
    frame: int | None
    strict: bool
    max_pixels: int
    threads: int | None
    reads = frozenset({SUFFIX})
    recognises = staticmethod(is_pdec)

    @property
    def writes(self) -> str:
        return self.format or DEFAULT_SUFFIX

    def sharing(self, threads: int) -> Self:
        return replace(self, threads=self.threads or threads)

    def run(self, source: str, output: Output, progress: Progress) -> Converted:
        suffix = suffix_for(output, self.format)
        with opened(source, is_pdec) as file, refusing_losses(self.strict):
            with naming(source):
                contents = read_contents(file, self.max_pixels, allow_cut=self.partial)
                picture = self._picture(contents, progress)
                if BY_SUFFIX[suffix].name == "TIFF" and not output.is_stream:
                    name = os.path.basename(output.path)
                    picture = replace(picture, metadata=renamed(picture.metadata, name))
            fill = naming(source)(lambda target: write_picture(picture, target, suffix))
            size = output.write(fill, source)
        fields = layout_fields(picture.layout)
        frames = f"{fields['frames']} frames of " * (fields["frames"] > 1)
        summary = f"{frames}{fields['width']}x{fields['height']}, {size} bytes"
        return Converted(size, summary, fields)

    def _picture(self, contents: Contents, progress: Progress) -> Picture:
        picture = decode_picture(contents, self.scale, self.threads, progress)
        picture = replace(picture, metadata=contents.metadata())
        if self.frame is not None:
            picture = one_frame(picture, self.frame)
        return replace(picture, metadata=reduced(picture.metadata, self.scale))


def suffix_for(output: Output, format: str | None = None) -> str:
    """The image format that an output is to be written in."""
    named = output.suffix
    if named == SUFFIX:
        # `pdec decode *.pdec --format tif` on two files must not destroy the second.
        raise OptionError(f"the output {output.path} is named like a {SUFFIX} file, not an image")
    if named not in BY_SUFFIX:
        return format or (DEFAULT_SUFFIX if output.is_stream else check_name(output.path))
    if format and BY_SUFFIX[format] != BY_SUFFIX[named]:
        raise OptionError(f"--format {format[1:]} contradicts the name {output.path}")
    return named
