"""Decodes a file that has just been written, and holds it against its source and its target."""

import io
import math
from typing import IO, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..blocks.bounds import Bound
from ..blocks.encoder import BlockEncoder
from ..container.span import Span
from ..errors import FormatError, VerifyError
from ..images.picture import Picture
from ..images.scaling import bound_units, physical_values
from ..models.targets import Psnr, Size
from ..samples.fidelity import Error, error_of
from ..samples.geometry import row_strips
from ..samples.layout import Layout
from ..samples.types import Samples, unsigned
from .contents import read_contents
from .decoding import decode_picture

PSNR_SLACK = 0.05
"""In dB, between what the encoder and the decoder saw. The paper's solver is not exact."""


def verify(file: IO[bytes], encoder: BlockEncoder, reported: Error, threads: int | None) -> None:
    source, target = encoder.picture, encoder.job.target
    if isinstance(target, Size) and (size := file.seek(0, io.SEEK_END)) > target.file_bytes:
        _fail(f"the file has {size} bytes, not at most {target.file_bytes}")
    try:
        contents = read_contents(file, max_pixels=2 * math.prod(source.layout.shape))
        if contents.layout != source.layout:
            _fail("the type, the shape or the no-data value differs")
        for name, chunk in encoder.other_chunks.items():
            if contents.file.whole_chunk(name) != Span.of(chunk).read():
                _fail("the metadata differs")
        error = _compare(decode_picture(contents, threads=threads), encoder)
    except FormatError as cause:
        _fail(str(cause))
    if isinstance(target, Psnr) and error.psnr < target.decibels - 1e-6:
        _fail(f"the PSNR is {error.psnr:.2f} dB, not at least {target.decibels:g}")
    if error.psnr < reported.psnr - PSNR_SLACK:
        _fail(f"the PSNR is {error.psnr:.2f} dB, where the encoder found {reported.psnr:.2f}")


def _compare(decoded: Picture, encoder: BlockEncoder) -> Error:
    """Checks what holds for each sample. A bound says more than the error, which is then none."""
    source, target, error = encoder.picture, encoder.job.target, Error()
    layout = source.layout
    alpha = slice(layout.colours, layout.colours + layout.alpha)
    for index in range(layout.frames):
        place = f" in frame {index}" * (layout.frames > 1)
        frames = source.frame(index), decoded.frame(index)
        for rows in row_strips(frames[0]):
            before, after = (frame[rows] for frame in frames)
            if not np.array_equal(before[..., alpha], after[..., alpha]):
                _fail(f"the alpha channel differs{place}")
            if not _has_same_gaps(before, after, layout):
                _fail(f"the missing samples differ{place}")
            if not isinstance(target, Bound):
                peak = encoder.ranges.whole.peak
                error = error.plus(error_of(before, after, peak, _counted(before, layout)))
                continue
            if bound_units(source) == "physical" and not target.counts_stored_numbers:
                before, after = (physical_values(source, each, index) for each in (before, after))
            for sample in range(before.shape[2]):
                finite = np.isfinite(before[..., sample])
                bound = target.for_planes([(index, slice(sample, sample + 1))])
                if bound.is_broken(before[finite, sample], after[finite, sample]).any():
                    _fail(f"a sample{place} is further off than was asked")
    return error


def _counted(samples: Samples, layout: Layout) -> NDArray[np.bool_]:
    gaps = layout.gaps(samples)
    counted = np.ones(samples.shape, bool) if gaps is None else ~gaps
    if layout.alpha:
        counted[..., : layout.colours] &= samples[..., [layout.colours]] > 0
        counted[..., layout.colours] = False
    return counted


def _has_same_gaps(before: Samples, after: Samples, layout: Layout) -> bool:
    gaps, later = (layout.gaps(each) for each in (before, after))
    if gaps is None or later is None:
        return gaps is later
    bits = unsigned(layout.dtype)
    return np.array_equal(gaps, later) and np.array_equal(
        before[gaps].view(bits), after[gaps].view(bits)
    )


def _fail(cause: str) -> NoReturn:
    raise VerifyError(f"verification failed, so nothing was written: {cause}") from None
