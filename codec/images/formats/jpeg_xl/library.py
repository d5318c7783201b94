"""Asks the libjxl that imagecodecs has loaded for what imagecodecs does not hand out.

That is all but the samples: the colour space, the depth, the channels' meanings, the frames. A
profile is entropy-coded like a picture, so it cannot simply be read off.
"""

import ctypes
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....container.limits import check_metadata_size
from ...metadata import code_points

ALPHA, BLACK = 0, 4  # kinds of extra channel
_SUCCESS, _NEEDS_INPUT, _NEEDS_BUFFER = 0, 2, 5
_BASIC_INFO, _COLOUR, _FRAME, _PIXELS = 0x40, 0x100, 0x400, 0x1000
_ORIGINAL = 0
_SAMPLE_TYPES = {"float32": 0, "uint8": 2, "uint16": 3}
_ROOM = 512
"""More than any of libjxl's records takes."""
_BASIC = struct.Struct("12x2I16x4I2I8xI")
_LIGHT = struct.Struct("20x2f4xf")
"""In the same record: the intensity target, the darkest level, and where tone mapping starts."""
_PQ, _HLG = 16, 18
_USUAL_NITS = {_PQ: 10_000, _HLG: 1000}
_ORDINARY_NITS = 255
_ENCODING = struct.Struct("II16xI52xI")
_GREY, _D65 = 1, 1
_PRIMARIES = {1: 1, 9: 9, 11: 12}
_TRANSFERS = (1, 8, 13, 16, 17, 18)
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))


Call = Callable[..., int]
"""Calls the function `JxlDecoder<name>` on one decoder."""


class _ColourManager(ctypes.Structure):
    _fields_ = (("functions_and_their_data", ctypes.c_void_p * 8),)


class BasicInfo(NamedTuple):
    bits: int
    is_float: bool
    orientation: int
    colours: int
    extra_channels: list[int]
    is_premultiplied: bool
    has_preview: bool
    colour: dict[str, bytes]
    """The metadata entries that describe the samples."""
    unkept: list[str]
    """What else it says about them."""
    needs_conversion: bool
    """It is lossy and has a profile. Unless told otherwise, libjxl then gives linear light."""
    frames: int
    unread: int
    """The bytes behind the last frame."""


def stated_size(stream: bytes) -> tuple[int, int]:
    bits = int.from_bytes(stream[2:12], "little")

    def take(count: int) -> int:
        nonlocal bits
        bits, value = divmod(bits, 1 << count)
        return value

    def side() -> int:
        return 8 * (take(5) + 1) if is_small else take((9, 13, 18, 30)[take(2)]) + 1

    is_small = take(1)
    height, ratio = side(), take(3)
    return height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side(), height


@cache
def _library() -> ctypes.CDLL | None:
    """None where libjxl is linked in without its names."""
    try:
        library = ctypes.CDLL(import_module("imagecodecs._jpegxl").__file__)
        library.JxlDecoderCreate.restype = ctypes.c_void_p
        library.JxlGetDefaultCms.restype = ctypes.POINTER(_ColourManager)
    except (ImportError, OSError, AttributeError):
        return None
    return library


@contextmanager
def _decoder(library: ctypes.CDLL, stream: bytes) -> Iterator[Call]:
    decoder = ctypes.c_void_p(library.JxlDecoderCreate(None))
    if not decoder:
        raise MemoryError

    def call(name: str, *arguments: Any) -> int:
        return getattr(library, f"JxlDecoder{name}")(decoder, *arguments)

    try:
        call("SetKeepOrientation", 1)
        call("SubscribeEvents", _BASIC_INFO | _COLOUR | _FRAME | _PIXELS)
        call("SetInput", stream, ctypes.c_size_t(len(stream)))
        yield call
    finally:
        library.JxlDecoderDestroy(decoder)


def _events(call: Call) -> Iterator[int]:
    while (event := call("ProcessInput")) != _SUCCESS:
        if event not in (_NEEDS_BUFFER, _BASIC_INFO, _COLOUR, _FRAME, _PIXELS):
            raise ValueError("it is cut off" if event == _NEEDS_INPUT else "it is not valid")
        yield event


def read_header(stream: bytes) -> BasicInfo | None:
    """None where libjxl cannot be asked."""
    if not (library := _library()):
        return None
    with _decoder(library, stream) as call:
        frames = 0
        for event in _events(call):
            frames += event == _FRAME
            if event == _NEEDS_BUFFER and call("SkipCurrentFrame") != _SUCCESS:
                raise ValueError("it is not valid")
        record = ctypes.create_string_buffer(_ROOM)
        call("GetBasicInfo", record)
        bits, exponent, is_original, preview, _, orientation, colours, extras, premultiplied = (
            _BASIC.unpack_from(record)
        )
        nits, *tone_mapping = _LIGHT.unpack_from(record)
        kinds = []
        for index in range(extras):
            call("GetExtraChannelInfo", ctypes.c_size_t(index), record)
            kinds.append(struct.unpack_from("I", record)[0])
        has_profile = call("GetColorAsEncodedProfile", _ORIGINAL, record) != _SUCCESS
        points = None if has_profile else _code_points(record.raw)
        colour = {"icc": _profile(call)} if points is None else {"cICP": points}
        transfer, unkept = points[1] if points else 0, ["its tone mapping"] * any(tone_mapping)
        is_usual = nits == _USUAL_NITS.get(transfer, _ORDINARY_NITS)
        if transfer == _PQ and not is_usual:  # whose levels are absolute, so that it is their peak
            colour["cLLI"] = struct.pack(">II", round(nits * 10_000), 0)
        elif not is_usual:
            unkept.append(f"its intensity target of {nits:g} nits")
        return BasicInfo(
            bits=bits,
            is_float=bool(exponent),
            orientation=orientation,
            colours=colours,
            extra_channels=kinds,
            is_premultiplied=bool(premultiplied),
            has_preview=bool(preview),
            colour=colour,
            unkept=unkept,
            needs_conversion=has_profile and not is_original,
            frames=frames,
            unread=call("ReleaseInput"),
        )


def _code_points(encoding: bytes) -> bytes | None:
    space, white, primaries, transfer = _ENCODING.unpack_from(encoding)
    primaries = 1 if space == _GREY else primaries
    if white == _D65 and primaries in _PRIMARIES and transfer in _TRANSFERS:
        return code_points(_PRIMARIES[primaries], transfer)
    return None


def _profile(call: Call) -> bytes:
    """libjxl makes one if the file describes its colours by numbers."""
    size = ctypes.c_size_t()
    call("GetICCProfileSize", _ORIGINAL, ctypes.byref(size))
    check_metadata_size(size.value)
    profile = ctypes.create_string_buffer(size.value)
    if call("GetColorAsICCProfile", _ORIGINAL, profile, size) != _SUCCESS:
        raise ValueError("its colour space is not valid")
    return profile.raw


def decode_into_profile(stream: bytes, frame: int, header: BasicInfo) -> NDArray[Any]:
    """Colour and alpha, in the space of the file's profile. Integers fill their type."""
    library, icc = _library(), header.colour["icc"]
    assert library
    width, height = stated_size(stream)
    channels = header.colours + (header.extra_channels[:1] == [ALPHA])
    dtype = "float32" if header.is_float else "uint8" if header.bits <= 8 else "uint16"
    samples = np.empty((height, width, channels), dtype)
    form = struct.pack("3IN", channels, _SAMPLE_TYPES[dtype], 0, 0)
    place, size = ctypes.c_void_p(samples.ctypes.data), ctypes.c_size_t(samples.nbytes)
    with _decoder(library, stream) as call:
        call("SetCms", library.JxlGetDefaultCms().contents)
        call("SkipFrames", ctypes.c_size_t(frame))
        for event in _events(call):
            status = _SUCCESS
            if event == _COLOUR:
                status = call("SetOutputColorProfile", None, icc, ctypes.c_size_t(len(icc)))
            elif event == _NEEDS_BUFFER:
                status = call("SetImageOutBuffer", form, place, size)
            elif event == _PIXELS:
                return samples
            if status != _SUCCESS:
                break
    raise ValueError("it cannot be decoded into the colours of its profile")
