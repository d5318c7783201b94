"""Finds every image in a TIFF file, and tells the pictures from previews, masks and sensor data."""

from dataclasses import dataclass, field
from typing import IO, NamedTuple

from ....errors import ImageError
from ...guards import refuse_raw
from ...losses import Ledger
from ...tiff_directory import EXIF, Directory, DirectoryReader
from .. import arrays
from . import tags

_RAW_TAGS = {tags.DNG_VERSION: "DNG", tags.LEAF_RAW: "MOS"}
_RAW_COMPRESSIONS = {34713: "NEF", 32767: "ARW", 65535: "PEF", 32769: "packed", 32770: "SRW"}
_RAW_COLOUR_SPACES = {32803: "a sensor's mosaic", 34892: "linear sensor data"}
_MOST_REPEATED = 1 << 22
_PIECES = (
    (tags.STRIP_OFFSETS, tags.STRIP_SIZES),
    (tags.TILE_OFFSETS, tags.TILE_SIZES),
    (tags.OLD_JPEG, tags.OLD_JPEG_SIZE),
)
_KIND = (tags.DEPTH, tags.SAMPLES, tags.BITS, tags.SAMPLE_FORMAT, tags.PHOTOMETRIC, tags.PLANAR)


class Page(NamedTuple):
    offset: int
    size: tuple[int, int]
    """Height and width."""
    kind: tuple[int, ...]
    """Equal for pages that can form a stack."""


@dataclass
class Inventory:
    reader: DirectoryReader
    pages: list[Page] = field(default_factory=list)
    previews: list[Page] = field(default_factory=list)
    masks: list[tuple[int, Page]] = field(default_factory=list)
    """Each with the offset of the page that it follows."""
    broken_links: int = 0
    end: int = 0
    """Of the last strip or tile."""


def survey(file: IO[bytes]) -> Inventory:
    found = Inventory(DirectoryReader(file))
    seen: set[int] = set()
    pending: list[tuple[int, Page | None]] = [(found.reader.first, None)]
    from_camera = False
    while pending:
        offset, parent = pending.pop()
        if not offset or offset in seen:
            continue
        seen.add(offset)
        try:
            directory = found.reader.directory(offset)
        except ValueError:
            if len(seen) == 1:
                raise
            found.broken_links += 1
            continue
        if raw := _kind_of_raw(directory):
            refuse_raw(raw)
        from_camera |= tags.MAKE in directory.fields or EXIF in directory.children
        page = _sort(found, directory, offset, parent)
        pending.append((directory.next, parent))
        pending += [(int(each), page) for each in directory.numbers(tags.SUBDIRECTORIES)[::-1]]
    if not found.pages and found.previews:
        if from_camera or found.broken_links:
            raise ImageError(
                "the TIFF holds only a preview that pdec can read, as camera raw files do; "
                "develop the picture first"
            )
        found.pages.append(found.previews.pop(0))  # One level of a pyramid, saved on its own.
    if not found.pages and found.masks:
        found.pages.append(found.masks.pop(0)[1])
    if not found.pages:
        raise ValueError("it has no pages")
    return found


def enter_leftovers(found: Inventory, file: IO[bytes], end: int, ledger: Ledger) -> None:
    """`end` is that of any samples to which no directory points."""
    for _ in found.previews:
        ledger.enter("an overview or thumbnail")
    for _ in range(found.broken_links):
        ledger.enter("a directory that cannot be read")
    end = max(end, found.end, found.reader.end)
    if found.reader.size - end > _MOST_REPEATED or not _only_repeats(found, file, end):
        arrays.enter_rest(ledger, file, end)


def _only_repeats(found: Inventory, file: IO[bytes], end: int) -> bool:
    """GDAL repeats a tile's last four bytes, and tifffile the last page's longer values."""
    file.seek(min(end, found.reader.size) - 4)
    last, tail = file.read(4), file.read()
    page = found.reader.directory(found.pages[-1].offset)
    for tag, value in page.fields.items():
        if len(value.data) > found.reader.dialect.offset.size:
            data = page.data(tag)
            if tail.startswith((data, b"\0" + data)):
                tail = tail.partition(data)[2]
    return tail in (b"", last)


def _sort(found: Inventory, directory: Directory, offset: int, parent: Page | None) -> Page:
    size = directory.number(tags.HEIGHT), directory.number(tags.WIDTH)
    kind = (*(directory.number(tag, 1) for tag in _KIND), *directory.numbers(tags.EXTRA_SAMPLES))
    page = Page(offset, size, kind)
    for starts, sizes in _PIECES:
        ends = map(sum, zip(directory.numbers(starts), directory.numbers(sizes), strict=False))
        found.end = max([found.end, *ends])
    flags = int(directory.number(tags.SUBFILE_TYPE))
    below_a_page = parent in found.pages[-1:] and parent is not None
    if flags & tags.REDUCED or directory.number(tags.OLD_SUBFILE_TYPE) == 2:
        found.previews.append(page)
    elif flags & tags.MASK:
        found.masks.append((found.pages[-1].offset if found.pages else 0, page))
    elif parent and below_a_page and size < parent.size:
        found.previews.append(page)
    elif tags.WIDTH in directory.fields:
        found.pages.append(page)
    else:
        found.broken_links += 1
    return page


def _kind_of_raw(directory: Directory) -> str | None:
    return (
        next((name for tag, name in _RAW_TAGS.items() if tag in directory.fields), None)
        or _RAW_COMPRESSIONS.get(directory.number(tags.COMPRESSION))
        or _RAW_COLOUR_SPACES.get(directory.number(tags.PHOTOMETRIC))
    )
