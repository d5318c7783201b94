"""Lets the disk work while the processor does."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

SYNC_SECONDS = 0.25


@contextmanager
def syncing(file: IO[bytes]) -> Iterator[None]:
    """Syncs now and then what has been written, so that the last `fsync` has little to wait for."""
    descriptor, done = file.fileno(), threading.Event()
    errors: list[OSError] = []  # the system reports each only once

    def sync() -> None:
        try:
            while not done.wait(SYNC_SECONDS):
                os.fsync(descriptor)
        except OSError as error:
            errors.append(error)

    thread = threading.Thread(target=sync, daemon=True)
    with suppress(RuntimeError):  # a system may refuse to start it
        thread.start()
    try:
        yield
    finally:
        done.set()
        if thread.is_alive():
            thread.join()
    if errors:
        raise errors[0]
