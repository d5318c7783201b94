"""Reads inputs and writes outputs so that nothing is lost or left half written."""

import errno
import io
import os
import re
import stat
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import IO, TYPE_CHECKING, NamedTuple

from ..container.signature import MAGIC
from ..errors import OptionError, PdecError

if TYPE_CHECKING:
    from ..images.picture import Picture

STANDARD = "-"
HEAD_BYTES = 64
_DESCRIPTOR = re.compile(r"/dev/(stdin|stdout|stderr|fd/\d+)|/proc/\w+/fd/\d+")


def is_pdec(head: bytes) -> bool:
    return head.startswith(MAGIC)


def is_image(head: bytes) -> bool:
    from ..images.formats.table import format_of

    return format_of(head) is not None


def is_nameless(path: str) -> bool:
    """`-`, or the number of an open file, such as the /dev/fd/63 that a shell makes of <(...)."""
    return path == STANDARD or bool(_DESCRIPTOR.fullmatch(os.path.abspath(path)))


def read_pdec(path: str) -> bytes:
    return _read(path, is_pdec)


def read_image(path: str, *, frame: int | None, max_pixels: int) -> "Picture":
    from ..images.read import read_picture

    data = _read(path, is_image)
    with naming(path):
        if is_pdec(data):
            raise PdecError("this is a .pdec file already; pdec decode reads it")
        return read_picture(io.BytesIO(data), frame=frame, max_pixels=max_pixels)


def _read(path: str, recognises: Callable[[bytes], bool]) -> bytes:
    """Of a foreign file, which may be huge or endless, only enough for its reader to refuse it."""
    with nullcontext(_standard_input()) if path == STANDARD else open(path, "rb") as file:
        head = file.read(HEAD_BYTES)
        return head + file.read() if recognises(head) else head


def _standard_input() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise OptionError("- stands for standard input, but nothing is piped into it")
    return sys.stdin.buffer


@contextmanager
def naming(path: str) -> Iterator[None]:
    """Puts the file's name in front of an error that is about its content."""
    try:
        yield
    except PdecError as error:
        raise type(error)(f"{'standard input' if path == STANDARD else path}: {error}") from None


def derived_name(name: str, old_suffixes: Collection[str], suffix: str) -> str:
    stem, old = os.path.splitext(name)
    if old.lower() not in old_suffixes:
        return name + suffix
    return stem if stem.lower().endswith(suffix) else stem + suffix


class Output(NamedTuple):
    path: str
    replace: bool = True
    """Whether a file that is already there may be replaced."""

    @property
    def name(self) -> str:
        return "standard output" if self.path == STANDARD else self.path

    @property
    def suffix(self) -> str:
        return os.path.splitext(self.path)[1].lower()

    @property
    def is_standard(self) -> bool:
        """Whether this is standard output, under whatever name."""
        ours, standard = _status(self.path, sys.stdout), _status(STANDARD, sys.stdout)
        return bool(ours and standard and os.path.samestat(ours, standard))

    @property
    def is_stream(self) -> bool:
        """Standard output, a device or a pipe: written to, never replaced."""
        if is_nameless(self.path):
            return True
        status = _status(self.path, sys.stdout)
        return bool(status and not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)))

    def check(self, *inputs: str) -> None:
        """Raises now what would otherwise stop `write` after the work is done."""
        status = _status(self.path, sys.stdout)
        if status and stat.S_ISREG(status.st_mode):
            for source in inputs:
                if (other := _status(source, sys.stdin)) and os.path.samestat(status, other):
                    raise PdecError(f"{self.name} is the input itself; name another output")
        if self.path == STANDARD and (sys.stdout is None or sys.stdout.isatty()):
            raise OptionError("- stands for standard output; redirect it to a file or a pipe")
        if not self.replace and os.path.lexists(self.path):
            raise self._exists()
        if self.is_stream:
            return
        if status and stat.S_ISDIR(status.st_mode):
            raise PdecError(f"cannot write {self.path}: it is a folder")
        folder = os.path.dirname(os.path.realpath(self.path))
        if not os.path.isdir(folder) or not os.path.basename(self.path):
            raise PdecError(f"cannot write {self.path}: its folder does not exist")
        if not os.access(folder, os.W_OK) or (status and not os.access(self.path, os.W_OK)):
            raise PdecError(f"cannot write {self.path}: {os.strerror(errno.EACCES)}")

    def write(self, data: bytes) -> None:
        try:
            if self.path == STANDARD:
                _write_all(sys.stdout.fileno(), data)
            elif self.is_stream:
                # A descriptor that leads to a file may have been opened with >>.
                with open(self.path, "ab" if os.path.isfile(self.path) else "wb") as stream:
                    stream.write(data)
            else:
                self._write_atomically(data)
        except FileExistsError:
            raise self._exists() from None
        except OSError as error:
            raise PdecError(f"cannot write {self.name}: {error.strerror}") from None

    def _write_atomically(self, data: bytes) -> None:
        path = os.path.realpath(self.path)  # a symbolic link stays one
        draft = os.path.join(os.path.dirname(path), f".pdec-{os.urandom(8).hex()}.tmp")
        try:
            with open(draft, "xb") as file:
                with suppress(OSError):  # no earlier file, or a disk that keeps no permissions
                    os.chmod(draft, stat.S_IMODE(os.stat(path).st_mode) & 0o777)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if self.replace:
                os.replace(draft, path)
            else:
                _place_without_replacing(draft, path)
        finally:
            with suppress(FileNotFoundError):
                os.unlink(draft)

    def _exists(self) -> PdecError:
        return PdecError(f"{self.path} exists; name the output, or add --force to replace it")


def _status(path: str, standard: IO[str] | None) -> os.stat_result | None:
    try:
        if path != STANDARD:
            return os.stat(path)
        return os.fstat(standard.fileno()) if standard else None
    except (OSError, ValueError):
        return None


def _write_all(descriptor: int, data: bytes) -> None:
    """Past Python's buffer, which would try a failed write again at exit and complain twice."""
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


def _place_without_replacing(draft: str, path: str) -> None:
    try:
        os.link(draft, path)
    except OSError:  # the name is taken, or the disk has no hard links
        if os.path.lexists(path):
            raise FileExistsError(path) from None
        os.replace(draft, path)
