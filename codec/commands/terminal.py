"""Everything that the commands print. File names and metadata pass through `printable`."""

import json
import os
import re
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import click

from ..errors import OptionError, PdecError, PdecWarning

BAR_DELAY_SECONDS = 0.7
BAR_REDRAW_SECONDS = 0.2
_BAR = "{desc} {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"
_CLOCK = "{desc} ... {elapsed}"
# Where an `OptionError` names a keyword of the API, which is shown as its flag.
_KEYWORDS = (
    r"^\w+(?= (must|does not apply|applies only|takes|and \w+ exclude) )"
    r"|\w+(?= exclude each other;)"
    r"|(?<= does not apply with )\w+$"
    r"|(?<= needs )\w+(?= set to )"
)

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

    def __init__(self, label: str) -> None:
        self._label = printable(label)
        self._fraction = 0.0
        self._shown = ""
        self._screen = threading.Lock()

    def __call__(self, fraction: float) -> None:
        self._fraction = min(max(fraction, self._fraction), 1)

    def say(self, line: str) -> None:
        """Prints a line above the bar."""
        with self._screen:
            self._show("")
            say(line)

    def draw_until(self, finished: threading.Event) -> None:
        """By the clock, so that it also shows life in a step that reports no progress."""
        start = time.monotonic()
        if finished.wait(BAR_DELAY_SECONDS):
            return
        from tqdm import tqdm

        while not finished.is_set():
            line = tqdm.format_meter(
                self._fraction,
                total=1,
                elapsed=time.monotonic() - start,
                ncols=min(os.get_terminal_size(sys.stderr.fileno()).columns or 80, 100) - 1,
                prefix=self._label[-40:],
                ascii=not sys.stderr.encoding.lower().startswith("utf"),
                bar_format=_BAR if self._fraction else _CLOCK,
            )
            with self._screen:
                self._show(line)
            finished.wait(BAR_REDRAW_SECONDS)
        with self._screen:
            self._show("")

    def _show(self, line: str) -> None:
        if line or self._shown:
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
        self._shown = line


@contextmanager
def progress_bar(label: str, *, quiet: bool = False) -> Iterator[Bar]:
    """Appears on a terminal only, once the work has proved long, and leaves no trace."""
    bar = Bar(label)
    if quiet or not (sys.stderr and sys.stderr.isatty()):
        yield bar
        return
    finished = threading.Event()
    drawing = threading.Thread(target=bar.draw_until, args=[finished], daemon=True)
    drawing.start()
    try:
        yield bar
    finally:
        finished.set()
        drawing.join()


def plain(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(plain, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)
