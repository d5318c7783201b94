"""The files beside an image from which GDAL takes its place, mask, scale or no-data value."""

import os
import re

from .losses import listed, lose

_AFTER_THE_NAME = (".aux.xml", ".aux", ".msk")
_FOR_THE_SUFFIX = (".wld", ".tab", ".aux", ".rpb", ".imd", "_rpc.txt")
_MOST_STATISTICS_BYTES = 1 << 22
_STATISTICS = re.compile(
    rb"""<Histograms>.*?</Histograms>|<MDI key="STATISTICS_[^<]*</MDI>"""
    rb"|</?(PAMDataset|PAMRasterBand|Metadata)\b[^>]*>",
    re.DOTALL,
)


def note_sidecars(path: str) -> None:
    stem, suffix = os.path.splitext(path)
    world_files = (suffix[:2] + suffix[-1] + "w", suffix + "w") if suffix else ()
    endings = [(path, each) for each in _AFTER_THE_NAME]
    endings += [(stem, each) for each in (*world_files, *_FOR_THE_SUFFIX)]
    found = []
    for start, ending in endings:
        names = (start + ending.lower(), start + ending.upper())
        name = next(filter(os.path.isfile, names), None)
        if name and name != path and not _holds_only_statistics(name):
            found.append(os.path.basename(name))
    if found:
        lose(f"left out, since pdec reads no file beside the image: {listed(found)}")


def _holds_only_statistics(path: str) -> bool:
    """Such a file is left by merely looking at an image, and is made again."""
    try:
        with open(path, "rb") as file:
            text = file.read(_MOST_STATISTICS_BYTES)
    except OSError:
        return False
    return text.startswith(b"<PAMDataset") and not _STATISTICS.sub(b"", text).strip()
