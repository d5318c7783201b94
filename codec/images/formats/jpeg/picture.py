"""JPEG. Pillow codes 8-bit pixels and imagecodecs the others; the segments are handled here."""

import io
from random import Random
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from PIL.JpegImagePlugin import JpegImageFile

from ....errors import ImageError
from ...conversions import cmyk_to_rgb, from_depth, with_channels
from ...guards import check_size, choose_frame, interruptibly
from ...losses import note
from ...orientation import upright
from ...picture import Picture
from ...pillow import to_pillow
from .. import through_pillow
from ..findings import Findings
from .attachments import attachments, enter_pictures, enter_rest
from .metadata import gather, segments_of
from .segments import APP0, END, START, Frame, JpegStream, parse

_FIRST_FILLER_BYTES = (0x00, 0x5B, 0xB6, 0xED)
_FILLER_BYTES = 4096
"""More than a group of blocks can take."""


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    data = file.read()
    first = parse(data)
    attached = attachments(data, first)
    streams = [first, *(each.stream for each in attached)]
    has_peers = any(each.is_peer_of(first) for each in attached)
    stream = streams[
        choose_frame(frame if has_peers else frame or 0, len(streams), "a multi-picture JPEG")
    ]
    header = stream.frame
    check_size(header.width, header.height, max_pixels)
    with Findings("JPEG") as found:
        gather(stream, found)
        if stream is first and not has_peers:
            enter_pictures(attached, found)
        enter_rest(data, streams, found)
        samples = _samples(stream)
    metadata = found.metadata()
    if samples.shape[2] == 4:
        inks = from_depth(samples, header.bits, stretch=True)
        pixels, metadata = cmyk_to_rgb(inks, metadata.icc), metadata.without("icc")
    else:
        pixels = from_depth(samples, header.bits, stretch=bool(metadata.icc))
    return upright(Picture.of(pixels, metadata))


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    extra = list(segments_of(picture.metadata))
    plain = io.BytesIO()
    to_pillow(picture.pixels).save(plain, "JPEG", quality=95, subsampling="4:4:4")
    stream = parse(plain.getvalue())
    bare = stream._replace(segments=[each for each in stream.segments if each.marker != APP0])
    file.writelines([START, *extra, bare.coded()[len(START) :], END])


def _samples(stream: JpegStream) -> NDArray[Any]:
    coded = stream.coded()
    if stream.is_closed:
        return _decode(coded + END, stream.frame)
    if not stream.has_all_scans:
        raise ValueError("it is cut off")
    # libjpeg makes up what is missing. Nothing is, if it does not matter what comes next.
    fillers = (_filler(first, stream.next_restart) for first in _FIRST_FILLER_BYTES)
    tries = (_decode(coded.rstrip(b"\xff") + filler + END, stream.frame) for filler in fillers)
    samples = next(tries)
    if not all(np.array_equal(samples, other) for other in tries):
        raise ValueError("it is cut off")
    note("the JPEG has no end marker, but all its pixels are there")
    return samples


def _filler(first: int, restart: int) -> bytes:
    """Noise, and more behind the next restart marker, since the cut may lie just before one."""
    noise = bytes([first]) + Random(first).randbytes(_FILLER_BYTES).replace(b"\xff", b"")
    return noise + bytes([0xFF, restart]) + noise


def _decode(coded: bytes, frame: Frame) -> NDArray[Any]:
    if len(frame.components) not in (1, 3, 4):
        raise ImageError(f"a JPEG of {len(frame.components)} components is not supported")
    if frame.bits == 8 and not frame.is_lossless:
        image = through_pillow.load(JpegImageFile, coded, 0, frame.width * frame.height)
        return with_channels(np.asarray(image))
    import imagecodecs

    samples = with_channels(interruptibly(lambda: imagecodecs.jpeg8_decode(coded)))
    if samples.shape[2] == 4:  # Adobe's inks are inverted.
        return (1 << frame.bits) - 1 - samples
    return samples
