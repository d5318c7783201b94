"""Keeps a long job's memory from creeping."""

import gc


def drop_garbage() -> None:
    """construct leaves what it has parsed or built in cycles. Python counts objects, not bytes, to
    decide when to look for those, and so would keep the payloads of many blocks."""
    gc.collect(1)
