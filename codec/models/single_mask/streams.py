"""Masks and values to and from their arithmetic-coded streams."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...errors import FormatError
from ...pde.equation import Mask
from . import mask_kernel, values_kernel
from .quantiser import Indices


def write_masks(masks: Mask) -> bytes:
    """`masks` has the shape (1 or 3, H, W), here and below."""
    bits = masks.view(np.uint8)
    return _written(lambda out: mask_kernel.write_masks(bits, out), masks.size // 7)


def read_masks(stream: bytes, shape: tuple[int, int, int]) -> Mask:
    masks = np.zeros(shape, bool)
    if not mask_kernel.read_masks(stream, masks.view(np.uint8)):
        raise FormatError("damaged file: its mask ends too early")
    if not masks.any(axis=(1, 2)).all():
        raise FormatError("damaged file: its mask is empty")
    return masks


def write_values(masks: Mask, indices: list[Indices], top: int) -> bytes:
    room = 2 * sum(map(len, indices))
    return _written(lambda out: values_kernel.write_values(masks, indices, top, out), room)


def read_values(stream: bytes, masks: Mask, channels: int, top: int) -> list[Indices]:
    counts = np.broadcast_to([np.count_nonzero(mask) for mask in masks], channels)
    indices = [np.zeros(count, np.uint16) for count in counts]
    if not values_kernel.read_values(stream, masks, indices, top):
        raise FormatError("damaged file: its values end too early")
    return indices


def _written(write: Callable[[NDArray[np.uint8]], int], room: int) -> bytes:
    while True:
        out = np.empty(room + 16, np.uint8)
        length = write(out)
        if length >= 0:
            return out[:length].tobytes()
        room = 4 * len(out)
