"""From a file to pixels."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..container.limits import DEFAULT_MAX_PIXELS
from ..errors import FormatError, LimitError, OptionError, PdecWarning
from ..images.picture import Picture
from ..machine.memory import drop_garbage
from ..machine.progress import Progress, no_progress
from ..machine.workers import Workers
from ..option_checks import check_frame, check_number, check_resources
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
    picture = decode_picture(contents, int(scale), threads)
    if frame is not None:
        check_frame(frame, picture.layout.frames)
        picture = picture.only_frame(frame)
    return _in_its_units(picture, contents).to_array(max_pixels)


def _in_its_units(picture: Picture, contents: Contents) -> Picture:
    """An array has no place for the factor and offset that a FITS file's counts come with."""
    with suppress(FormatError, LimitError):  # a picture does not depend on its other metadata
        if "scaling" in contents.metadata_entries():
            from ..images.formats.arrays import physical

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
    """Keeps the slab that was last asked for."""

    _contents: Contents
    _scale: int
    _threads: int | None
    _progress: Progress
    _slab: int | None = None
    _frames: list[Pixels] = field(default_factory=list)

    def read(self, index: int) -> Pixels:
        slab, within = divmod(index, self._contents.partition.slab_frames)
        if slab != self._slab:
            if self._frames:
                drop_garbage()
            self._slab, self._frames = None, []
            self._frames, self._slab = self._decode(slab), slab
            self._progress((slab + 1) / self._contents.partition.slab_count)
        return self._frames[within]

    def _decode(self, slab: int) -> list[Pixels]:
        frames = self._contents.partition.frames_of(slab)
        pieces: list[list[Pixels]] = [[] for _ in frames]
        with Workers(self._threads) as workers:
            for reader in self._contents.readers(slab):
                planes = reader.planes(self._scale, workers)
                for (frame, _), plane in zip(reader.extent.planes, planes, strict=True):
                    pieces[frame - frames.start].append(plane)
        return [np.concatenate(each, axis=2) if len(each) > 1 else each[0] for each in pieces]


def _cut_off_note(contents: Contents) -> str:
    losses = ["fine detail"] * contents.lacks_detail + ["its transparency"] * contents.lacks_alpha
    if not losses:
        return "the file is cut off: the picture looks complete, but could not be verified"
    return f"the file is cut off: the picture lacks {' and '.join(losses)}"
