"""Writes deflated strips as the frames come. tifffile cannot write EXIF directories."""

import json
import math
import zlib
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ....samples.layout import Layout
from ....samples.types import PLAIN_TYPES
from ...conversions import top_of
from ...losses import listed, lose
from ...metadata import Metadata
from ...picture import Picture
from ...tiff_directory import (
    BYTE,
    EXIF,
    LONG,
    LONG8,
    RATIONAL,
    REPEATED,
    SHORT,
    UNDEFINED,
    Dialect,
    Directory,
    Field,
    entry_directory,
)
from .. import arrays, photoshop
from . import adapting, geo, tags
from .storage import Storage

CLASSIC_BYTES = 1 << 32
_STRIP_BYTES = 1 << 18
_DEFLATE, _HORIZONTAL = 8, 2
_SAMPLE_FORMATS = {"u": 1, "i": 2, "f": 3}


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    picture = arrays.physical(picture)
    layout, form = picture.layout, entry_directory(picture.metadata, "tiff_form")
    storage = Storage.of(layout, form)
    metadata = adapting.fitted(picture.metadata, layout, storage)
    shared = _sample_tags(layout, storage, form)
    if layout.dtype in PLAIN_TYPES and shared[tags.PHOTOMETRIC].numbers[0] == tags.WHITE_IS_ZERO:
        picture = _inverted(picture)
    shared |= _placing_tags(metadata, picture.layout, form)
    first = _first_page_tags(metadata, storage, form)
    first.fields |= shared

    # Deflate adds a little to noise, and each strip has its entries in the directory.
    samples = math.prod(layout.shape) * layout.dtype.itemsize
    entries = sum(map(len, metadata.to_entries().values()))
    directories = storage.pages * (1024 + 32 * storage.bands)
    big = 1.01 * samples + directories + 2 * entries >= CLASSIC_BYTES
    chain = _Chain(file, Dialect(first.order, big))

    rows = max(_STRIP_BYTES // (storage.width * storage.interleaved * layout.dtype.itemsize), 1)
    pieces = _strips(_runs(picture, storage), storage, rows)
    mask, implied = metadata.extras.get("mask"), None
    if mask and (marked := geo.nodata_pixel(first, layout.dtype, storage.samples)) is not None:
        implied = geo.ImpliedMask(marked, storage.height, storage.width)
        pieces = map(implied.add, pieces)
    for index in range(storage.pages):
        directory = first if index == 0 else Directory(dict(shared))
        count = storage.bands * math.ceil(storage.height / rows)
        chain.add(directory, rows, (_deflate(next(pieces), first.order) for _ in range(count)))
    if mask and not (implied and implied.entry() == mask):  # A mask overrules NODATA_VALUES.
        _add_mask(chain, mask)


class _Chain:
    """Appends pages: first the strips, then the directory, and then the link to it."""

    def __init__(self, file: IO[bytes], dialect: Dialect) -> None:
        self._file, self._dialect = file, dialect
        self._end = file.write(dialect.header(0))
        self._link = self._end - dialect.offset.size
        self._placed: dict[Field, int] = {}

    def add(self, directory: Directory, rows: int, strips: Iterator[bytes]) -> None:
        file, dialect = self._file, self._dialect
        sizes = [file.write(strip) for strip in strips]
        *starts, end = np.cumsum([self._end, *sizes]).tolist()
        start = end + file.write(bytes(end % 2))
        directory.fields |= {
            tags.COMPRESSION: Field.of(SHORT, _DEFLATE),
            tags.ROWS_PER_STRIP: Field.of(LONG, min(rows, directory.number(tags.HEIGHT))),
            tags.STRIP_OFFSETS: Field.of(LONG8 if dialect.big else LONG, starts),
            tags.STRIP_SIZES: Field.of(LONG, sizes),
        }
        self._end = start + file.write(dialect.pack(directory, start, self._placed))
        for tag in (tags.STRIP_OFFSETS, tags.STRIP_SIZES):  # No later page shares these.
            self._placed.pop(directory.fields[tag], None)
        file.seek(self._link)
        file.write(dialect.offset.pack(start))
        file.seek(self._end)
        self._link = start + dialect.link_place(directory)


def _runs(picture: Picture, storage: Storage) -> Iterator[NDArray[Any]]:
    if storage.axes == picture.layout.axes:
        return arrays.stored_runs(picture)
    frames = map(picture.frame, range(picture.layout.frames))
    return (frame[..., band].ravel() for frame in frames for band in range(storage.bands))


def _strips(runs: Iterator[NDArray[Any]], storage: Storage, rows: int) -> Iterator[NDArray[Any]]:
    row_shape = storage.width, storage.interleaved
    rest = next(runs)
    for _ in range(storage.pages * storage.bands):
        for top in range(0, storage.height, rows):
            count = min(rows, storage.height - top) * math.prod(row_shape)
            while len(rest) < count:
                rest = np.concatenate([rest, next(runs)]) if len(rest) else next(runs)
            yield rest[:count].reshape(-1, *row_shape)
            rest = rest[count:]


def _is_differenced(dtype: np.dtype) -> bool:
    """Many readers know no predictor for wider samples, or for floats."""
    return dtype.kind != "f" and dtype.itemsize <= 2


def _deflate(strip: NDArray[Any], order: str) -> bytes:
    stored = strip.astype(order + strip.dtype.str[1:])
    if _is_differenced(strip.dtype):
        stored[:, 1:] -= strip[:, :-1]
    return zlib.compress(stored.data, 2)


def _add_mask(chain: _Chain, entry: bytes) -> None:
    packed, width = geo.mask_rows(entry)
    numbers = {tags.SUBFILE_TYPE: tags.MASK, tags.WIDTH: width, tags.HEIGHT: len(packed)}
    fields = {tag: Field.of(LONG, number) for tag, number in numbers.items()}
    fields |= {tags.BITS: Field.of(SHORT, 1), tags.PHOTOMETRIC: Field.of(SHORT, tags.OPACITY)}
    rows = max(_STRIP_BYTES // packed.shape[1], 1)
    strips = (zlib.compress(packed[top : top + rows].data) for top in range(0, len(packed), rows))
    chain.add(Directory(fields), rows, strips)


def _inverted(picture: Picture) -> Picture:
    """Back to the numbers of a source in which white was 0."""
    layout, white = picture.layout, top_of(np.empty(0, picture.layout.dtype))

    def read_frame(index: int) -> NDArray[Any]:
        pixels = picture.frame(index).copy()
        pixels[..., 0] = white - pixels[..., 0]
        return pixels

    nodata = None if layout.nodata is None else white - layout.nodata
    return replace(picture, layout=replace(layout, nodata=nodata), read_frame=read_frame)


def _sample_tags(layout: Layout, storage: Storage, form: Directory) -> dict[int, Field]:
    bits, samples = 8 * layout.dtype.itemsize, storage.samples
    space = form.number(tags.PHOTOMETRIC, tags.BLACK_IS_ZERO)
    colour_map = form.fields.get(tags.COLOUR_MAP)
    fields = {}
    if colour_map and layout.dtype in PLAIN_TYPES and not len(colour_map.numbers) % 3:
        table = colour_map.numbers.reshape(3, -1)[:, : 1 << bits]
        padding = (0, 0), (0, (1 << bits) - table.shape[1] if space == tags.PALETTE else 0)
        fields[tags.COLOUR_MAP] = Field.of(SHORT, np.pad(table, padding))
    whole_pixels = samples == layout.frame_shape[2]
    if (layout.colours == 3 and whole_pixels) or (space == tags.RGB and samples >= 3):
        space = tags.RGB
    elif space != tags.WHITE_IS_ZERO and not (space == tags.PALETTE and fields):
        space = tags.BLACK_IS_ZERO
    count = samples - (3 if space == tags.RGB else 1)
    extras = form.numbers(tags.EXTRA_SAMPLES)
    if len(extras) != count or not {*extras} <= {0, 1, 2}:
        extras = [tags.UNSPECIFIED] * count
    if layout.alpha and whole_pixels and extras:
        extras[0] = tags.STRAIGHT_ALPHA
    orientation = form.number(tags.ORIENTATION)
    shorts = {
        tags.BITS: [bits] * samples,
        tags.SAMPLES: [samples],
        tags.SAMPLE_FORMAT: [_SAMPLE_FORMATS[layout.dtype.kind]] * samples,
        tags.PHOTOMETRIC: [space],
        tags.EXTRA_SAMPLES: extras,
        tags.PLANAR: [tags.SEPARATE_PLANES if storage.bands > 1 else 1],
        tags.PREDICTOR: [_HORIZONTAL] * _is_differenced(layout.dtype),
        tags.ORIENTATION: [orientation] * (orientation in range(2, 9)),
    }
    if layout.dtype.kind == "u":
        del shorts[tags.SAMPLE_FORMAT]
    fields |= {tag: Field.of(SHORT, numbers) for tag, numbers in shorts.items() if numbers}
    size = {tags.WIDTH: storage.width, tags.HEIGHT: storage.height}
    return fields | {tag: Field.of(LONG, number) for tag, number in size.items()}


def _placing_tags(metadata: Metadata, layout: Layout, form: Directory) -> dict[int, Field]:
    """What a reader needs on every page: resolution, place, no-data and colour profile."""
    placing = entry_directory(metadata, "geo").only(tags.GEO)
    if layout.nodata is not None:
        geo.set_nodata(placing, layout.nodata, layout.dtype)
    fields = placing.fields
    if metadata.icc:
        fields[tags.ICC] = Field(UNDEFINED, metadata.icc)
    if density := metadata.dpi or metadata.aspect:
        unit = tags.INCH if metadata.dpi else tags.NO_UNIT
        if metadata.dpi and form.number(tags.RESOLUTION_UNIT) == tags.CENTIMETRE:
            unit = tags.CENTIMETRE
        for tag, value in zip((tags.X_RESOLUTION, tags.Y_RESOLUTION), density, strict=True):
            value /= tags.CENTIMETRES_AN_INCH if unit == tags.CENTIMETRE else 1
            value = min(value, 2**32 - 1)
            fraction = Fraction(value).limit_denominator((2**32 - 1) // math.ceil(value))
            fields[tag] = Field.of(RATIONAL, fraction.as_integer_ratio())
        fields[tags.RESOLUTION_UNIT] = Field.of(SHORT, unit)
    return fields


def _first_page_tags(metadata: Metadata, storage: Storage, form: Directory) -> Directory:
    exif, others = entry_directory(metadata, "exif"), entry_directory(metadata, "tiff")
    imagej = entry_directory(metadata, "imagej").only(tags.IMAGEJ)
    tags.note_moved_maker_note(exif)
    page = Directory(children=exif.children, order=_byte_order(imagej, others, exif))
    lost = ["EXIF's thumbnail"] if exif.next else []
    for tag, value in (exif.fields | others.fields).items():
        if tag in tags.OWN_ENTRIES or tag == tags.DESCRIPTION:
            continue
        if tags.can_move(tag, value):
            page.fields[tag] = value
        else:
            lost.append(f"the tag {tag % REPEATED}")
    if lost:
        lose(f"left out, since TIFF has no place for it: {listed(lost)}")
    page.fields |= imagej.fields
    if metadata.xmp:
        page.fields[tags.XMP] = Field(BYTE, metadata.xmp)
    if resources := metadata.extras.get("iptc"):
        if tags.IPTC in others.fields:
            resources = resources.removesuffix(photoshop.as_resource(others.data(tags.IPTC)))
        elif iptc := photoshop.iptc_among(resources):
            page.fields[tags.IPTC] = Field(UNDEFINED, iptc)
        if resources:
            page.fields[tags.PHOTOSHOP] = Field(BYTE, resources)

    xml = metadata.extras.get("ome")
    descriptions = [Field.of_text(xml) if xml else None, imagej.fields.get(tags.DESCRIPTION)]
    shape = _shape_description(storage, form, others, described=any(descriptions))
    descriptions += [exif.fields.get(tags.DESCRIPTION), shape]
    for number, description in enumerate(filter(None, descriptions)):
        page.fields[tags.DESCRIPTION + number * REPEATED] = description
    return page


def _shape_description(
    storage: Storage, form: Directory, others: Directory, described: bool
) -> Field | None:
    """tifffile's own, where it is needed. The source's may have had further axes of length 1."""
    remarks = tags.json_object(others.text(tags.DESCRIPTION))
    shape = tags.json_object(form.text(tags.DESCRIPTION))
    lengths = shape.get("shape")
    if not isinstance(lengths, list) or _without_ones(lengths) != _without_ones(storage.shape):
        if not remarks and (described or storage.is_self_evident):
            return None
        shape = {"shape": [int(length) for length in storage.shape], "axes": storage.axes}
    return Field.of_text(json.dumps(shape | remarks | shape).encode())


def _without_ones(shape: Any) -> list[int]:
    return [length for length in shape if length != 1]


def _byte_order(imagej: Directory, others: Directory, exif: Directory) -> str:
    """Little-endian, unless a value of no stated type can only be read in its source's order."""
    camera = exif.children.get(EXIF, Directory())
    if tags.IMAGEJ_DATA in imagej.fields:
        return imagej.order
    if any(tag >= 1 << 15 for tag in others.fields):
        return others.order
    if tags.MAKER_NOTE in camera.fields or camera.data(tags.USER_COMMENT).startswith(b"UNICODE"):
        return exif.order
    return "<"
