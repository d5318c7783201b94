"""Keeps a long job's memory from creeping."""

import gc
import sys


def drop_garbage() -> None:
    """construct leaves what it has parsed or built in cycles. Python counts objects, not bytes, to
    decide when to look for those, and so would keep the payloads of many blocks."""
    gc.collect(1)


def return_free_memory() -> None:
    """glibc keeps the room of freed arrays of middling size, but makes no large array in it."""
    import ctypes

    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
