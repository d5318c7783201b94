"""Reads a zstandard frame from a file that cannot be trusted."""

import zstandard


def unpack_into(frame: memoryview, room: memoryview, max_window: int) -> bool:
    """Whether the frame holds just as many bytes as there is room for."""
    try:
        reader = zstandard.ZstdDecompressor(max_window_size=max_window).stream_reader(frame)
        return reader.readinto(room) == len(room) and not reader.read(1)
    except zstandard.ZstdError:
        return False
