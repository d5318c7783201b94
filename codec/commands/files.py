"""Names and opens inputs."""

import os
import re
import shutil
import stat
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import IO, TYPE_CHECKING

from ..container.signature import MAGIC
from ..errors import ImageError, OptionError, PdecError
from ..images.formats.table import HEAD_BYTES, PACKED_SIGNATURES, format_of, split_suffix

if TYPE_CHECKING:
    from ..images.picture import Picture

STANDARD = "-"
SPOOLED_BYTES = 1 << 23
_DESCRIPTOR = re.compile(r"/dev/(stdin|stdout|stderr|fd/\d+)|/proc/\w+/fd/\d+")


def is_pdec(head: bytes) -> bool:
    return head.startswith(MAGIC)


def is_image(head: bytes) -> bool:
    return format_of(head) is not None


def is_nameless(path: str) -> bool:
    """`-`, or the number of an open file, such as the /dev/fd/63 that a shell makes of <(...)."""
    return path == STANDARD or bool(_DESCRIPTOR.fullmatch(os.path.abspath(path)))


@contextmanager
def opened(path: str, recognises: Callable[[bytes], bool]) -> Iterator[IO[bytes]]:
    """A file that can seek. Of a foreign stream, which may be endless, it holds just the start."""
    with nullcontext(_standard_input()) if path == STANDARD else open(path, "rb") as file:
        if stat.S_ISREG(os.fstat(file.fileno()).st_mode) and file.tell() == 0:
            yield file
            return
        with new_spool() as spool:
            spool.write(head := file.read(HEAD_BYTES))
            if recognises(head):
                shutil.copyfileobj(file, spool)
            spool.seek(0)
            yield spool


def new_spool() -> IO[bytes]:
    """An empty file, which moves from memory to the temporary folder when it grows."""
    from tempfile import SpooledTemporaryFile

    return SpooledTemporaryFile(SPOOLED_BYTES)


@contextmanager
def opened_image(
    path: str,
    *,
    frame: int | None,
    max_pixels: int,
    axes: str | None = None,
    hdu: int | str | None = None,
) -> Iterator["Picture"]:
    from ..images.arguments import as_picture
    from ..images.read import read_picture
    from ..images.sidecars import note_sidecars

    with ExitStack() as files:
        file = files.enter_context(opened(path, _may_hold_an_image))
        with naming(path):
            if is_pdec(head := file.read(HEAD_BYTES)):
                raise PdecError("this is a .pdec file already; pdec decode reads it")
            if head.startswith(PACKED_SIGNATURES):
                from ..images.packed import unpacked

                file = files.enter_context(unpacked(file, max_pixels))
            if axes is None:
                picture = read_picture(file, frame=frame, hdu=hdu, max_pixels=max_pixels)
            else:  # they decide what a frame is
                picture = read_picture(file, hdu=hdu, max_pixels=max_pixels)
                picture = as_picture(picture, frame=frame, axes=axes, max_pixels=max_pixels)
            if not is_nameless(path):
                note_sidecars(path)
        yield picture


def _may_hold_an_image(head: bytes) -> bool:
    return is_image(head) or head.startswith(PACKED_SIGNATURES)


def read_frame(path: str, *, frame: int | None, max_pixels: int) -> "Picture":
    """One frame, in memory."""
    with opened_image(path, frame=frame, max_pixels=max_pixels) as picture, naming(path):
        if (count := picture.layout.frames) > 1:
            raise ImageError(
                f"the image is a stack; pick a frame with --frame N (0 to {count - 1})"
            )
        return picture


def _standard_input() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise OptionError("- stands for standard input, but nothing is piped into it")
    return sys.stdin.buffer


@contextmanager
def naming(path: str) -> Iterator[None]:
    """Puts the file's name in front of an error about its content. Also a decorator."""
    try:
        yield
    except PdecError as error:
        raise type(error)(f"{'standard input' if path == STANDARD else path}: {error}") from None


def derived_name(name: str, old_suffixes: Collection[str], suffix: str) -> str:
    stem, old = split_suffix(name)
    if old.lower() not in old_suffixes:
        return name + suffix
    return stem if stem.lower().endswith(suffix) else stem + suffix
