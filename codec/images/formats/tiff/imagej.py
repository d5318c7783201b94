"""ImageJ's description of a stack: lines of name=value, with more in two private tags."""

import math
import re

from ...tiff_directory import Directory, Field
from . import tags

_COUNTS = (b"channels", b"slices", b"frames")
_OUTLINES = (b"roi ", b"over")


def is_description(text: bytes) -> bool:
    return text.startswith((b"ImageJ=", b"SCIFIO="))


def fits(imagej: Directory, pages: int, samples: int) -> bool:
    """Some writers count a page's samples as channels."""
    text = imagej.text(tags.DESCRIPTION)
    planes = math.prod(_count(text, name) for name in _COUNTS)
    stated = planes if planes > 1 else _count(text, b"images")
    unstated = stated == 1 and b"\nimages=" not in text
    return is_description(text) and (unstated or stated in (pages, pages * samples))


def keep_one_frame(imagej: Directory) -> list[str]:
    """Returns what had to go."""
    text = imagej.text(tags.DESCRIPTION)
    text = re.sub(rb"\n(channels|slices|frames|hyperstack|mode|loop)=.*", b"", text)
    imagej.fields[tags.DESCRIPTION] = Field.of_text(re.sub(rb"\nimages=.*", b"\nimages=1", text))
    return _drop_private_tags(imagej)


def reduce(imagej: Directory, scale: int) -> list[str]:
    """The pixel's size is in the resolution tags; only the origin is counted in pixels here."""
    text = re.sub(
        rb"(\n[xy]origin=)(.*)",
        lambda line: line[1] + repr(float(line[2]) / scale).encode(),
        imagej.text(tags.DESCRIPTION),
    )
    imagej.fields[tags.DESCRIPTION] = Field.of_text(text)
    contents = imagej.data(tags.IMAGEJ_DATA)[: int(imagej.number(tags.IMAGEJ_SIZES))]
    if any(kind in contents or kind[::-1] in contents for kind in _OUTLINES):
        return _drop_private_tags(imagej)
    return []


def _drop_private_tags(imagej: Directory) -> list[str]:
    imagej.fields.pop(tags.IMAGEJ_SIZES, None)
    dropped = imagej.fields.pop(tags.IMAGEJ_DATA, None)
    return ["ImageJ's labels, colour tables and outlines"] if dropped else []


def _count(text: bytes, name: bytes) -> int:
    line = re.search(rb"\n%s=(\d{1,18})" % name, text)
    return int(line[1]) if line else 1
