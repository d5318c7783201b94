"""Writes outputs so that nothing is lost, left half written or laid open to others."""

import errno
import os
import shutil
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from ..errors import OptionError, PdecError
from ..images.formats.table import split_suffix
from ..machine.disk import syncing
from .files import STANDARD, is_nameless, new_spool

Fill = Callable[[IO[bytes]], object]
"""Writes the content into an empty file that can seek."""

PIECE_BYTES = 1 << 20
_ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")


class Output(NamedTuple):
    path: str
    replace: bool = True
    """Whether a file that is already there may be replaced."""
    force: bool = False
    """Even a read-only one."""

    @property
    def name(self) -> str:
        return "standard output" if self.path == STANDARD else self.path

    @property
    def suffix(self) -> str:
        return split_suffix(self.path)[1].lower()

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
        return bool(status and not _is_on_disk(status))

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
        self._check_folder()
        if status and not (self.force or os.access(self.path, os.W_OK)):
            raise PdecError(f"cannot write {self.path}: it is read-only; --force replaces it")

    def write(self, fill: Fill, *inputs: str) -> int:
        """Returns the size. The output takes after the `inputs` that it is made of."""
        try:
            return self._write_stream(fill) if self.is_stream else self._write_file(fill, inputs)
        except FileExistsError:
            raise self._exists() from None
        except OSError as error:
            raise PdecError(f"cannot write {self.name}: {error.strerror}") from None

    def check_store(self, source: str) -> None:
        """As `check`, for a Zarr store."""
        self._check_folder()
        path = Path(self.path).resolve()
        if Path(source).resolve().is_relative_to(path):
            raise PdecError(f"{self.path} holds the input; name another output")
        if path.exists() and not any((path / mark).exists() for mark in _ZARR_MARKS):
            raise PdecError(f"{self.path} exists, and is no Zarr store; name another output")
        if path.exists() and not self.force:
            raise PdecError(f"{self.path} exists; add --force to replace it")

    def write_store(self, fill: Callable[[str], None], source: str) -> None:
        """Whole or not at all. No folder can replace another, so the old one first steps aside."""
        path = os.path.realpath(self.path)
        draft, old = _draft_beside(path), _draft_beside(path)
        try:
            os.mkdir(draft, 0o700)
            fill(draft)
            if os.path.exists(path):
                shutil.copymode(path, draft)
                os.rename(path, old)
            else:
                _take_access(draft, [os.stat(source)])
            os.rename(draft, path)
        finally:
            if os.path.exists(old) and not os.path.exists(path):
                os.rename(old, path)
            for folder in (draft, old):
                shutil.rmtree(folder, ignore_errors=True)

    def _check_folder(self) -> None:
        folder = os.path.dirname(os.path.realpath(self.path))
        if not os.path.isdir(folder) or not os.path.basename(self.path):
            raise PdecError(f"cannot write {self.path}: its folder does not exist")
        if not os.access(folder, os.W_OK):
            raise PdecError(f"cannot write {self.path}: {os.strerror(errno.EACCES)}")

    def _write_stream(self, fill: Fill) -> int:
        with new_spool() as spool:
            fill(spool)
            spool.seek(0)
            # A descriptor that leads to a file may have been opened with >>.
            mode = "ab" if os.path.isfile(self.path) else "wb"
            standard = self.path == STANDARD
            with nullcontext(sys.stdout) if standard else open(self.path, mode) as stream:
                for piece in iter(partial(spool.read, PIECE_BYTES), b""):
                    _write_all(stream.fileno(), piece)
            return spool.tell()

    def _write_file(self, fill: Fill, inputs: tuple[str, ...]) -> int:
        path = os.path.realpath(self.path)  # a symbolic link stays one
        draft = _draft_beside(path)
        statuses = (_status(name, sys.stdin) for name in inputs)
        sources = [each for each in statuses if each and _is_on_disk(each)]
        earlier = _status(path, None)
        opener = partial(os.open, mode=0o600 if sources or earlier else 0o666)
        try:
            with open(draft, "x+b", opener=opener) as file:
                with syncing(file):
                    fill(file)
                file.flush()
                os.fsync(file.fileno())
                size = file.seek(0, os.SEEK_END)
            if sources:  # first, since Windows sets no times on a read-only file
                with suppress(OSError):
                    os.utime(draft, ns=(sources[0].st_atime_ns, sources[0].st_mtime_ns))
            if models := [earlier] if earlier else sources:
                _take_access(draft, models)
            if self.replace:
                with _writable(path):
                    os.replace(draft, path)
            else:
                _place_without_replacing(draft, path)
            return size
        finally:
            with suppress(FileNotFoundError), _writable(draft):
                os.unlink(draft)

    def _exists(self) -> PdecError:
        return PdecError(f"{self.path} exists; name the output, or add --force to replace it")


def make_folder(path: str, like: str) -> None:
    """With those above it. Each is no more open than its counterpart above `like`."""
    if not path or os.path.isdir(path):
        return
    make_folder(os.path.dirname(path.rstrip(os.sep)), os.path.dirname(like))
    status = _status(like or os.curdir, None)
    with suppress(FileExistsError):  # another worker was first
        os.mkdir(path, stat.S_IMODE(status.st_mode) | 0o700 if status else 0o777)


def _draft_beside(path: str) -> str:
    return os.path.join(os.path.dirname(path), f".pdec-{os.urandom(8).hex()}.tmp")


def _is_on_disk(status: os.stat_result) -> bool:
    return stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)


def _take_access(path: str, models: list[os.stat_result]) -> None:
    """The first model's owner and group, and no permission that any of them withholds."""
    first, mode = models[0], 0o777
    if hasattr(os, "chown"):
        for owner in (first.st_uid, -1):  # only root may give a file away
            with suppress(OSError):
                os.chown(path, owner, first.st_gid)
                break
    group = os.stat(path).st_gid
    for model in models:
        mode &= model.st_mode
        if stat.S_ISDIR(model.st_mode):  # only those who may enter it can read and write there
            mode &= (model.st_mode & 0o111) * 0o6
        if model.st_gid != group:  # to the model, this group's members are others
            mode &= 0o707 | (model.st_mode & 0o007) << 3
    if os.path.isdir(path):  # whoever may read it may enter it
        mode |= (mode & 0o444) >> 2 | 0o700
    with suppress(OSError):  # a disk that keeps no permissions
        os.chmod(path, mode)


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


def _is_windows() -> bool:
    return os.name == "nt"


@contextmanager
def _writable(path: str) -> Iterator[None]:
    """Windows neither removes nor replaces a read-only file. It stays so if that fails anyway."""
    status = _status(path, None)
    if not (_is_windows() and status) or status.st_mode & stat.S_IWUSR:
        yield
        return
    os.chmod(path, status.st_mode | stat.S_IWUSR)
    try:
        yield
    except BaseException:
        os.chmod(path, status.st_mode)
        raise


def _place_without_replacing(draft: str, path: str) -> None:
    if _is_windows():  # There this replaces nothing, and a link would share the read-only flag.
        os.rename(draft, path)
        return
    try:
        os.link(draft, path)
    except OSError:  # the name is taken, or the disk has no hard links
        if os.path.lexists(path):
            raise FileExistsError(path) from None
        os.replace(draft, path)
