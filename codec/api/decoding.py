"""From a file to pixels."""

import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..blocks.decoder import BlockReader
from ..container.limits import DEFAULT_MAX_PIXELS, check_array_size
from ..errors import FormatError, LimitError, OptionError, PdecWarning
from ..images.picture import Picture
from ..machine.memory import drop_garbage
from ..machine.progress import Progress, no_progress
from ..machine.workers import Workers
from ..option_checks import check_number, check_resources
from ..samples.geometry import Pixels
from .contents import Contents, as_bytes, read_contents

SCALES = (1, 2, 4, 8)


def decode(
    data: bytes | bytearray | memoryview,
    *,
    scale: int = 1,
    partial: bool = False,
    frame: int | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    threads: int | None = None,
) -> NDArray[Any]:
    """The samples of a .pdec file, in the type and shape in which they were encoded.

    scale: 2, 4 or 8 divides the height and the width, rounding up.
    partial: give the best picture that a cut-off file holds, with a `PdecWarning`.
    frame: decode only this frame of a stack, counting from 0 with the last axis fastest.
    max_pixels: more pixels in all raise `LimitError`. The default limits the memory instead.
    threads: all cores by default. The pixels do not depend on it.
    """
    check_options(scale, frame, max_pixels, threads)
    contents = read_contents(as_bytes(data), max_pixels, allow_cut=partial)
    array = _decode_stack(contents, int(scale), max_pixels, threads) if frame is None else None
    if array is not None:
        return array
    picture = decode_picture(contents, int(scale), threads)
    if frame is not None:
        picture = picture.only_frame(frame)
    return _in_its_units(picture, contents).to_array(max_pixels)


def _decode_stack(
    contents: Contents, scale: int, max_pixels: int, threads: int | None
) -> NDArray[Any] | None:
    """Each block straight into its place, if they all have one. It saves two copies."""
    layout, partition = contents.layout.reduced(scale), contents.partition
    if layout.frames == 1 or layout.bands or contents.file.cut_off or _is_scaled(contents):
        return None
    check_array_size(layout.shape, layout.dtype.itemsize, max_pixels)
    array = np.empty(layout.shape, layout.dtype)
    if (stack := layout.as_stack(array)) is None:
        return None

    def decode_block(reader: BlockReader) -> None:
        first = reader.extent.start[0]
        reader.planes(scale, workers, stack[first : first + len(reader.extent.planes)])

    readers = chain.from_iterable(map(contents.readers, range(partition.slab_count)))
    with Workers(threads) as workers:
        deque(workers.in_order(decode_block, readers, partition.blocks_at_once), 0)
    return array


def _is_scaled(contents: Contents) -> bool:
    with suppress(FormatError, LimitError):  # a picture does not depend on its other metadata
        return "scaling" in contents.metadata_entries()
    return False


def _in_its_units(picture: Picture, contents: Contents) -> Picture:
    """An array has no place for the factor and offset that a FITS file's counts come with."""
    if _is_scaled(contents):
        from ..images.formats.arrays import physical

        with suppress(FormatError, LimitError):
            return physical(replace(picture, metadata=contents.metadata()))
    return picture


def check_options(scale: int, frame: int | None, max_pixels: int, threads: int | None) -> None:
    if scale not in SCALES:
        raise OptionError(f"scale must be 1, 2, 4 or 8, not {scale!r}")
    check_number("frame", frame, 0, whole=True)
    check_resources(max_pixels, threads)


def decode_picture(
    contents: Contents, scale: int = 1, threads: int | None = None, progress: Progress = no_progress
) -> Picture:
    """Without its metadata. A stack is decoded as its frames are asked for."""
    frames = _Frames(contents, scale, threads, progress)
    picture = Picture(contents.layout.reduced(scale), frames.read)
    if picture.layout.frames == 1:
        frames.read(0)
    if contents.file.cut_off:
        warnings.warn(_cut_off_note(contents), PdecWarning, stacklevel=3)
    return picture


@dataclass
class _Frames:
    """Keeps the slab that was last asked for. While they go in order, the next are decoded too."""

    _contents: Contents
    _scale: int
    _threads: int | None
    _progress: Progress
    _slab: int | None = None
    _frames: list[Pixels] = field(default_factory=list)
    _following: Iterator[list[Pixels]] | None = None

    def read(self, index: int) -> Pixels:
        partition = self._contents.partition
        slab, within = divmod(index, partition.slab_frames)
        if slab != self._slab:
            if self._frames:
                drop_garbage()
            is_next = slab - 1 == self._slab
            following = self._following if is_next else None
            self._slab, self._frames, self._following = None, [], None
            end = partition.slab_count if is_next else slab + 1
            following = following or _slabs(
                self._contents, range(slab, end), self._scale, self._threads
            )
            self._frames, self._slab = next(following), slab
            self._following = following if slab + 1 < end else None
            self._progress((slab + 1) / partition.slab_count)
        return self._frames[within]


def _slabs(
    contents: Contents, slabs: range, scale: int, threads: int | None
) -> Iterator[list[Pixels]]:
    """The frames of each. Its threads end when it is dropped."""
    partition = contents.partition

    def decode_slab(readers: list[BlockReader]) -> list[Pixels]:
        pieces: dict[int, list[Pixels]] = {}
        for reader in readers:
            planes = reader.planes(scale, workers)
            for (frame, _), plane in zip(reader.extent.planes, planes, strict=True):
                pieces.setdefault(frame, []).append(plane)
        return [
            np.concatenate(each, axis=2) if len(each) > 1 else each[0] for each in pieces.values()
        ]

    with Workers(threads) as workers:
        jobs = (list(contents.readers(slab)) for slab in slabs)
        yield from workers.in_order(decode_slab, jobs, min(partition.blocks_at_once, len(slabs)))


def _cut_off_note(contents: Contents) -> str:
    losses = ["fine detail"] * contents.lacks_detail + ["its transparency"] * contents.lacks_alpha
    if not losses:
        return "the file is cut off: the picture looks complete, but could not be verified"
    return f"the file is cut off: the picture lacks {' and '.join(losses)}"
