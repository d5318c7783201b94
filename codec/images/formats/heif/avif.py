"""AVIF. libavif codes the pixels, through Pillow or imagecodecs; the container is handled here."""

import io
import re
import struct
from typing import IO

import imagecodecs
import numpy as np
from PIL.AvifImagePlugin import AvifImageFile

from ....machine.cores import available_cores
from ....samples.geometry import Pixels
from ...conversions import from_depth, reduce_depth, with_channels
from ...guards import check_size, choose_frame, interruptibly
from ...losses import Ledger, lose
from ...metadata import SRGB_CODE_POINTS, Metadata
from ...orientation import upright
from ...picture import Picture
from ...pillow import to_pillow
from ...transparency import STRAIGHTENED
from .. import through_pillow
from ..findings import Findings
from . import description
from .items import Container, Item, Property, build, parse

_QUALITY = 90
_DEEP_BITS = 10
"""More would need AV1's professional profile, which many decoders lack."""
_UNSPECIFIED, _BT_601, _BT_2020 = 2, 6, 9
_TRACK_KIND = re.compile(rb"hdlr\0{8}(....)", re.DOTALL)


def read(file: IO[bytes], frame: int | None, max_pixels: int) -> Picture:
    data = file.read()
    with Findings("AVIF") as found:
        container = parse(data, found)
        item = container.primary or _track_as_item(container)
        description.gather(container, item, found, [item])
        if set(_TRACK_KIND.findall(container.movie or b"")) - {b"pict", b"vide", b"auxv"}:
            found.enter("its sound or other tracks")
        if not container.primary and b"iinf" in bytes(container.movie or b""):
            found.enter("the metadata of its track", strippable=True)
        coded = _without_exif(data)
        header = AvifImageFile(io.BytesIO(coded))
        check_size(header.width, header.height, max_pixels)
        index = choose_frame(frame, header.n_frames, "an animated AVIF")
        if (bits := _bits(item)) == 8:
            pixels = through_pillow.decode(AvifImageFile, coded, index, max_pixels)
        else:  # Pillow would read them as 8.
            samples = interruptibly(lambda: imagecodecs.avif_decode(coded, index))
            pixels = from_depth(with_channels(samples), bits, stretch=True)
        if item.links["prem"]:
            lose(STRAIGHTENED)
        pixels = pixels[description.window(item, header.width, header.height, found)]
    return upright(Picture.of(pixels, found.metadata()), description.orientation(item))


def write(picture: Picture, file: IO[bytes], suffix: str) -> None:
    metadata = picture.metadata
    container = parse(_encode(picture.pixels, metadata), Ledger("AVIF"))
    primary = container.primary
    assert primary
    primary.properties += description.properties_of(metadata)
    items = [primary, *(item for item in container.items if item is not primary)]
    about = {"cdsc": [primary]}
    if metadata.exif and metadata.exif.startswith((b"II*\0", b"MM\0*")):
        items.append(Item("Exif", [memoryview(bytes(4) + metadata.exif)], links=about))
    elif metadata.exif:  # libavif would refuse the whole file.
        lose("the EXIF data is damaged and was left out")
    if metadata.xmp:
        items.append(Item("mime", [memoryview(metadata.xmp)], description.XMP_TYPE, links=about))
    file.write(build(container.brands, items))


def _encode(pixels: Pixels, metadata: Metadata) -> bytes:
    if pixels.shape[2] == pixels.itemsize == 1 and "cICP" not in metadata.png_colour:
        plain = io.BytesIO()  # imagecodecs codes grey losslessly, at twice the size.
        to_pillow(pixels).save(plain, "AVIF", quality=_QUALITY, subsampling="4:0:0")
        return plain.getvalue()
    unstated = bytes([_UNSPECIFIED, _UNSPECIFIED, 0, 1]) if metadata.icc else SRGB_CODE_POINTS
    primaries, transfer, _, is_full_range = metadata.png_colour.get("cICP", unstated)
    if not is_full_range:
        lose("AVIF cannot say that RGB samples have a narrow range: they will look pale")
    bits = 8 if pixels.itemsize == 1 else _DEEP_BITS
    samples = np.ascontiguousarray(reduce_depth(pixels, bits, "AVIF, as pdec writes it,"))
    return bytes(
        imagecodecs.avif_encode(
            samples.ravel().reshape(samples.shape),
            _QUALITY,
            speed=6,
            bitspersample=bits,
            pixelformat="yuv444",
            primaries=primaries,
            transfer=transfer,
            matrix=_BT_2020 if primaries == _BT_2020 else _BT_601,
            numthreads=available_cores(),
        )
    )


def _without_exif(data: bytes) -> bytes:
    """Hides the item from the decoders, which give up on the picture if it is damaged."""
    return re.sub(rb"(?s)(infe\x02\0\0...\0\0)Exif", rb"\1hide", data)


def _track_as_item(container: Container) -> Item:
    """A sequence without a still picture has its properties in its first sample entry."""
    movie, properties = bytes(container.movie or b""), []
    for name in ("av1C", "colr", "clli", "mdcv", "pasp", "clap", "irot", "imir"):
        if (place := movie.find(name.encode(), movie.find(b"stsd"))) >= 4:
            (size,) = struct.unpack_from(">I", movie, place - 4)
            properties.append(Property(name, movie[place + 4 : place - 4 + size]))
    return Item("av01", properties=properties)


def _bits(picture: Item) -> int:
    if depths := picture.find("pixi"):
        return depths[5]
    settings = (item.find("av1C") for item in (picture, *picture.links["dimg"]))
    flags = next((body[2] for body in settings if body), 0)
    return (12 if flags & 0x20 else 10) if flags & 0x40 else 8
