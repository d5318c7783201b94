"""The refusals and notes that all readers and writers share."""

import errno
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn, TypeVar

from ..container import limits
from ..errors import ImageError, PdecError, PdecWarning
from ..machine.workers import Pending
from ..option_checks import check_frame
from ..samples.layout import Layout

Result = TypeVar("Result")

# Without a handler, what these libraries log about odd files would land on standard error.
for _library in ("imagecodecs", "tifffile"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


def check_size(width: int, height: int, max_pixels: int, planes: int = 1, frames: int = 1) -> None:
    if width < 1 or height < 1:
        raise ImageError(f"the image is empty: {width}x{height} pixels")
    limits.check_size(width, height, max_pixels, planes, frames)


def check_limits(layout: Layout, frame: int | None, max_pixels: int) -> None:
    """With a frame chosen, only that one counts."""
    if 0 in layout.shape:
        raise ImageError(f"the image is empty: its shape is {layout.shape}")
    if frame is not None:
        check_frame(frame, layout.frames)
        layout = layout.of_one_frame()
    height, width, _ = layout.frame_shape
    check_size(width, height, max_pixels, 1 + layout.bands, layout.frames)


def choose_frame(frame: int | None, count: int, kind: str) -> int:
    """The index to read. `kind` names the whole, as in "an animated GIF"."""
    if frame is None and count > 1:
        raise ImageError(
            f"the image is {kind} of {count} frames, of which pdec codes one; "
            f"pick it with --frame N (0 to {count - 1})"
        )
    check_frame(frame or 0, count)
    return frame or 0


def refuse_raw(kind: str) -> NoReturn:
    raise ImageError(f"camera raw files ({kind}) are not supported; develop the picture first")


@contextmanager
def failing_as(problem: str) -> Iterator[None]:
    """Makes an `ImageError` of whatever a library raises: damaged files provoke every type."""
    try:
        yield
    except (PdecError, PdecWarning, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise  # The disk's fault. EINVAL comes of seeking to a damaged offset.
        cause = "".join(c if c.isprintable() else " " for c in str(error)[:200]).strip()
        raise ImageError(f"{problem}: {cause or type(error).__name__}") from error


def interruptibly(call: Callable[[], Result]) -> Result:
    """Waits for a long library call from outside, since Ctrl-C cannot break into one."""
    pending = Pending(call)  # Its context says whose notes these are, and if a loss is refused.
    try:
        threading.Thread(target=pending.run, daemon=True).start()
    except RuntimeError:  # The interpreter is shutting down, or has no thread to spare.
        pending.run()
    return pending.result()
