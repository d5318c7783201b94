# mypy: disable-error-code="valid-type"
"""Floyd-Steinberg error diffusion."""

import cython


def diffuse_errors(tone: cython.float[:, ::1], first: cython.int, last: cython.int) -> None:
    """Leaves in rows first..last-1 the tone that each pixel had when it was rounded to 0 or 1.

    Borders share the error among the neighbours that exist, so that none of it is lost.
    """
    height: cython.int = tone.shape[0]
    width: cython.int = tone.shape[1]
    x: cython.int
    y: cython.int
    with cython.nogil:
        for y in range(first, min(last, height)):
            has_below: cython.bint = y + 1 < height
            for x in range(width):
                has_left: cython.bint = x > 0
                has_right: cython.bint = x + 1 < width
                shares: cython.int = 7 * has_right + has_below * (3 * has_left + 5 + has_right)
                error: cython.float = (tone[y, x] - (tone[y, x] >= 0.5)) / max(shares, 1)
                if has_right:
                    tone[y, x + 1] += 7 * error
                if has_below:
                    tone[y + 1, x] += 5 * error
                    if has_left:
                        tone[y + 1, x - 1] += 3 * error
                    if has_right:
                        tone[y + 1, x + 1] += error
