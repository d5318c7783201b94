"""What a tile stores."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# As in libpdec's canvas.h.
MARGIN = 16
ABOVE, LEFT, BLANK = 1, 2, 4
INSIDE = (slice(MARGIN, -MARGIN), slice(MARGIN, -MARGIN))

Bytes = NDArray[np.uint8]
Values = NDArray[np.int32]


class TileContents(NamedTuple):
    floor: Bytes | None
    """A canvas of the pixels that have exactly the lowest value."""
    cells: Bytes
    """The canvas of cuts and blank pixels."""
    values: Values
    """Of the pyramid's nodes, and one more, so that there are never none."""
    dots: Values | None
    """The values of single pixels."""


def padded(inside: NDArray[Any], margin: int = 0) -> Bytes:
    canvas = np.full([side + 2 * MARGIN for side in inside.shape], margin, np.uint8)
    canvas[INSIDE] = inside
    return canvas
