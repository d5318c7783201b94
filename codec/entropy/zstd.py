"""Reads a zstandard frame from a file that cannot be trusted."""

MAX_WINDOW = 1 << 23


def unpacked(frame: bytes, size: int) -> bytes | None:
    """None unless the frame holds just `size` bytes. No more than that are ever made."""
    import zstandard

    try:
        reader = zstandard.ZstdDecompressor(max_window_size=MAX_WINDOW).stream_reader(frame)
        contents = reader.read(size + 1)
    except zstandard.ZstdError:
        return None
    return contents if len(contents) == size else None
