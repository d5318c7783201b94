"""Everything that the commands print. File names and metadata pass through `printable`."""

import json
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import click

from ..errors import OptionError, PdecError, PdecWarning

BAR_DELAY_SECONDS = 0.5
_KEYWORDS = r"(?<![\w'/.-])(max_error|max_pixels|color_masks|optimize_values)(?= )"

_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_show_warning = warnings.showwarning


def printable(text: str) -> str:
    """One line, with control codes spelled out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def say(line: str) -> None:
    """To standard error, which keeps standard output free for data."""
    click.echo(printable(line), err=True)


def print_json(value: object, *, err: bool = False) -> None:
    click.echo(json.dumps(value, indent=2, allow_nan=False), err=err)


def explain(error: BaseException) -> str:
    if isinstance(error, OptionError):
        return re.sub(_KEYWORDS, lambda keyword: "--" + keyword[0].replace("_", "-"), str(error))
    if isinstance(error, PdecError):
        return str(error)
    if isinstance(error, OSError):
        reason = error.strerror or str(error)
        return f"{error.filename}: {reason}" if error.filename else reason
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"{type(error).__name__}: {error}"


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    """Gathers this thread's `PdecWarning`s; `catch_warnings` would mix up Dask's threads."""
    warnings.filterwarnings("always", category=PdecWarning)
    warnings.showwarning = _collect_note
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def _collect_note(
    message: Warning | str, category: type[Warning], *place: Any, **more: Any
) -> None:
    notes = _notes.get()
    if notes is None or not issubclass(category, PdecWarning):
        _show_warning(message, category, *place, **more)
    elif str(message) not in notes:
        notes.append(str(message))


class Bar:
    """A progress bar. Called with the finished fraction, it serves as a `Progress`."""

    def __init__(self, shown: Any = None) -> None:
        self._shown = shown

    def __call__(self, fraction: float) -> None:
        if self._shown is not None:
            self._shown.update(max(min(fraction, 1) - self._shown.n, 0))

    def say(self, line: str) -> None:
        """Prints a line above the bar."""
        if self._shown is not None:
            self._shown.clear()
        say(line)


@contextmanager
def progress_bar(label: str, *, quiet: bool = False) -> Iterator[Bar]:
    """Appears on a terminal only, once the work has proved long, and leaves no trace."""
    if quiet or not (sys.stderr and sys.stderr.isatty()):
        yield Bar()
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"
    with tqdm(
        desc=printable(label),
        total=1,
        bar_format=layout,
        delay=BAR_DELAY_SECONDS,
        miniters=0,
        leave=False,
    ) as shown:
        yield Bar(shown)
