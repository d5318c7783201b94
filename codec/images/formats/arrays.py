"""What the formats for measured data share: each stores one array, last axis fastest."""

import io
import math
import struct
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ...errors import FormatError, ImageError
from ...samples.geometry import Pixels
from ...samples.layout import Layout
from ..guards import interruptibly
from ..losses import Ledger, lose, note
from ..metadata import Metadata
from ..picture import Picture
from ..tiff_directory import entry_directory

BATCH_BYTES = 32 << 20
SCALING = struct.Struct(">dd")
"""The entry `scaling`: a sample stands for itself times the first number, plus the second."""

_MOST_PADDING = 1 << 20
_UNNAMED_AXES = frozenset("QIYXS")
_MEANINGFUL_FORM = {274: "the orientation", 320: "the colour table"}


def read_samples(file: IO[bytes], start: int, dtype: np.dtype, count: int) -> NDArray[Any]:
    file.seek(start)
    data = file.read(count * dtype.itemsize)
    if len(data) < count * dtype.itemsize:
        raise ImageError("the file is cut off")
    return np.frombuffer(data, dtype)


def enter_rest(ledger: Ledger, file: IO[bytes], end: int) -> None:
    """Accounts for the bytes from `end` on, without reading many."""
    count = file.seek(0, io.SEEK_END) - end
    if count > _MOST_PADDING:
        ledger.enter(f"{count:,} bytes after its end")
    elif count > 0:
        file.seek(end)
        ledger.enter_bytes(file.read())


def loaded(picture: Picture) -> Picture:
    """A single frame is read at once, and then needs no file."""
    if picture.layout.frames > 1:
        return picture
    pixels = interruptibly(lambda: picture.frame(0))
    return replace(picture, read_frame=lambda _: pixels)


def frame_reader(
    layout: Layout, read_run: Callable[[int, int], NDArray[Any]], fortran: bool = False
) -> Callable[[int], Pixels]:
    """`read_run(first, count)` gives stored samples. Frames that lie interleaved, as in Fortran's
    order, are gathered a batch at a time, so that few passes over the file are needed."""
    frame_size = math.prod(layout.frame_shape)
    if layout.is_flat:

        def read_part(index: int) -> Pixels:
            first = index * frame_size
            run = read_run(first, min(frame_size, layout.shape[0] - first))
            return layout.padded(run.reshape(1, -1, 1))

        return read_part
    if not fortran and _frames_sharing_rows(layout) == 1:
        return lambda index: read_run(index * frame_size, frame_size).reshape(layout.frame_shape)
    shape, (rows_axis, *other_axes) = layout.shape, layout.frame_axes
    steps = [
        math.prod(shape[:axis] if fortran else shape[axis + 1 :]) for axis in range(len(shape))
    ]
    # One read takes a line of every frame in the batch: a column in Fortran's order, else a row.
    line_axes, across_axes = ([rows_axis], other_axes) if fortran else (other_axes, [rows_axis])
    neighbours = layout.frames if fortran else _frames_sharing_rows(layout)
    batch_frames = max(BATCH_BYTES // (frame_size * layout.dtype.itemsize), 1)
    order = [*across_axes, *line_axes]
    batch: dict[int, Pixels] = {}

    def places(axes: Iterable[int]) -> NDArray[np.int64]:
        ranges = (np.arange(shape[axis], dtype=np.int64) * steps[axis] for axis in axes)
        return np.ravel(sum(np.ix_(*ranges)))

    def read_frame(index: int) -> Pixels:
        if index not in batch:
            batch.clear()
            stop = min(index + batch_frames, (index // neighbours + 1) * neighbours)
            starts = places(layout.stack_axes)[index:stop]
            wanted = np.add.outer(starts - starts.min(), places(line_axes))
            lines, count = places(across_axes) + starts.min(), int(wanted.max()) + 1
            frames = np.empty((len(starts), len(lines), wanted.shape[1]), layout.dtype)
            for line, first in enumerate(lines.tolist()):
                frames[:, line] = read_run(first, count)[wanted]
            for each, frame in enumerate(frames, index):
                frame = frame.reshape([shape[axis] for axis in order])
                batch[each] = np.atleast_3d(frame.transpose(np.argsort(order)))
        return batch[index]

    return read_frame


def stored_runs(picture: Picture) -> Iterator[NDArray[Any]]:
    """Flat pieces that make up the array. Each frame is asked for once, and in order."""
    layout = picture.layout
    if _frames_sharing_rows(layout) == 1:
        for index in range(layout.frames):
            yield layout.unpadded(picture.frame(index), index).ravel()
        return
    # Several frames share each row, so they wait in a file until all have come.
    rows_axis = layout.frame_axes[0]
    row_shape = layout.shape[rows_axis + 1 :]
    inner = [axis for axis in layout.stack_axes if axis > rows_axis]
    frames = _frames_sharing_rows(layout)
    height, line = layout.frame_shape[0], math.prod(layout.frame_shape[1:])
    rows = max(BATCH_BYTES // 4 // (math.prod(row_shape) * layout.dtype.itemsize), 1)
    source_axes = [*inner, *layout.frame_axes]
    for first in range(0, layout.frames, frames):
        with tempfile.TemporaryFile() as spool:
            for index in range(first, first + frames):
                spool.write(picture.frame(index).data)
            for top in range(0, height, rows):
                count = min(rows, height - top) * line
                starts = (np.arange(frames) * height + top) * line * layout.dtype.itemsize
                pieces = [read_samples(spool, int(at), layout.dtype, count) for at in starts]
                shape = [-1 if axis == rows_axis else layout.shape[axis] for axis in source_axes]
                yield np.reshape(pieces, shape).transpose(np.argsort(source_axes)).ravel()


def _frames_sharing_rows(layout: Layout) -> int:
    rows_axis = layout.frame_axes[0]
    return math.prod(layout.shape[axis] for axis in layout.stack_axes if axis > rows_axis)


def scaling_of(metadata: Metadata) -> tuple[float, float] | None:
    if not (entry := metadata.extras.get("scaling")):
        return None
    if len(entry) == SCALING.size:
        scale, zero = SCALING.unpack(entry)
        if scale and math.isfinite(scale) and math.isfinite(zero):
            return scale, zero
    raise FormatError("damaged file: its scaling entry is not a scale and a zero point")


def physical(picture: Picture, *, noted: bool = True) -> Picture:
    """The values that scaled samples stand for, in the type and the arithmetic of astropy."""
    if not (scaling := scaling_of(picture.metadata)):
        return picture
    scale, zero = scaling
    old = picture.layout
    dtype = np.result_type(old.dtype, np.float32)
    if noted:
        blanks = "" if old.nodata is None else ", and no-data as NaN"
        note(f"the samples are physical values: {scale} x stored + {zero}, as {dtype}{blanks}")

    def read_frame(index: int) -> Pixels:
        stored = picture.frame(index)
        with np.errstate(all="ignore"):
            values = stored.astype(dtype) * scale + zero
        if old.nodata is not None:
            values[stored == old.nodata] = np.nan
        return values

    layout = Layout(old.shape, old.axes, dtype, old.colours)
    metadata = picture.metadata.without("scaling")
    return replace(picture, layout=layout, read_frame=read_frame, metadata=metadata)


def note_bare_array(picture: Picture, format: str, holds_nodata: bool) -> None:
    """Names what says how to take the samples, for a format that has only their shape and type."""
    layout, lost = picture.layout, []
    in_usual_order = layout.is_flat or layout.axes.removesuffix("S").endswith("YX")
    if not (in_usual_order and _UNNAMED_AXES.issuperset(layout.axes)):
        lost.append(f"the axes' names {layout.axes}")
    if layout.nodata is not None and not math.isnan(layout.nodata) and not holds_nodata:
        lost.append(f"the no-data value {layout.nodata}")
    form = entry_directory(picture.metadata, "tiff_form")
    lost += [label for tag, label in _MEANINGFUL_FORM.items() if tag in form.fields]
    if lost:
        lose(f"left out, since {format} has no place for it: {', '.join(lost)}")
