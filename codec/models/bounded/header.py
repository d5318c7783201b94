"""The payload of the bounded cascade."""

from typing import NamedTuple

from construct import Array, Byte, GreedyBytes, Prefixed, Struct, this

from ...container.layout import NUMBER

CHUNK = "BNDC"

PAYLOAD = Struct(
    "bound" / NUMBER,
    "least" / NUMBER,
    "greatest" / NUMBER,
    "depth" / Byte,
    "cascades" / Array(this.depth + 1, Prefixed(NUMBER, GreedyBytes)),
    "stream" / GreedyBytes,
)


class Header(NamedTuple):
    bound: int
    least: int
    greatest: int
    depth: int
    """The first pass has every 2^depth-th plane, and each further one those halfway between."""


def planes_of_pass(number: int, depth: int, planes: int) -> range:
    distance = 1 << (depth - number)
    return range(distance, planes, 2 * distance) if number else range(0, planes, distance)
