"""pdec decodes the cascade exactly as a decoder written from format_spec.md does."""

import cascade_reference
import numpy as np
import pdec
import pytest
from numpy.testing import assert_array_equal
from specimens import photo, with_chunks

LAYOUTS = [(1, 8), (3, 8), (1, 16), (3, 16)]


def assert_decoders_agree(data):
    pictures = cascade_reference.decode(data)
    for s in range(4):
        decoded = np.atleast_3d(pdec.decode(data, scale=2**s)).astype(np.int64)
        assert_array_equal(decoded, pictures[min(s, len(pictures) - 1)], f"scale {s}", strict=True)


def encoded(pixels, quality, effort=1, **options):
    return pdec.encode(pixels, method="cascade", quality=quality, effort=effort, **options)


@pytest.fixture
def strips(monkeypatch):
    """Collects the strips that the reference reads."""
    found = []

    class Strip(cascade_reference.Strip):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            found.append(self)

    monkeypatch.setattr(cascade_reference, "Strip", Strip)
    return found


@pytest.mark.parametrize(("channels", "bits"), LAYOUTS)
@pytest.mark.parametrize(("effort", "tune"), [(1, "psnr"), (2, "visual"), (2, "psnr")])
def test_layouts(channels, bits, effort, tune):
    assert_decoders_agree(encoded(photo(21, 35, channels, bits), 60, effort, tune=tune))


@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (70, 1), (2, 2), (3, 4), (16, 16), (17, 17)])
@pytest.mark.parametrize("channels", [1, 3])
def test_shapes(shape, channels):
    assert_decoders_agree(encoded(photo(*shape, channels), 80))


@pytest.mark.parametrize("quality", [0, 10, 30, 50, 70, 90, 100])
def test_qualities(quality):
    assert_decoders_agree(encoded(photo(23, 19), quality, effort=2))


@pytest.mark.parametrize(("channels", "bits"), LAYOUTS)
@pytest.mark.parametrize("quality", [40, 100])
def test_noise(channels, bits, quality):
    pixels = np.random.default_rng(0).integers(0, 2**bits, (13, 19, channels), f"uint{bits}")
    assert_decoders_agree(encoded(pixels.squeeze(), quality))


def test_two_strips(strips):
    assert_decoders_agree(encoded(photo(131, 127, channels=1), 10))
    assert any(strip.rows.start > 0 for strip in strips)


def number(n):
    return bytes([n]) if n < 128 else bytes([128 + n % 128]) + number(n >> 7)


def made_up_extension(rng, space, channels, bits, doublings):
    least, white, greatest = sorted(rng.integers(2**bits, size=3).tolist())
    extension = bytes([space]) + number(least // 9) + number(greatest) + number(white) * bool(space)
    trimmed, step_map = rng.integers(doublings + 1), rng.bytes(rng.choice([0, 9, 9]))
    return (
        extension
        + bytes([trimmed])
        + rng.bytes(trimmed * channels)
        + number(len(step_map))
        + step_map
    )


def made_up_file(rng, height, width, channels, bits, exponent, make_stream, space=None, tables=1):
    """Any streams, in strips of any height, under a random but valid payload header."""
    payload = bytes([tables, exponent, rng.integers(256), doublings := rng.integers(7)])
    payload += number(int(rng.integers(2**bits))) + (rng.bytes(9) if channels == 3 else b"")
    payload += b"" if space is None else made_up_extension(rng, space, channels, bits, doublings)
    for s in reversed(range((max(height, width) - 1).bit_length() + 1)):
        rows, n = -(-height // 2**s), int(rng.choice([0, 0, 1, 200]))
        payload += number(n) if rows > 16 else b""
        for _ in range(0, rows, 16 * (n + 1)):
            stream = make_stream(rng)
            payload += number(len(stream)) + stream
    blank = encoded(photo(height, width, channels, bits), 0)
    return with_chunks(blank, **{"CAS2": None, "CASC" if space is None else "CAS2": payload})


def random_bytes(rng):
    return rng.bytes(rng.choice([0, 3, 40, 2000]))


def ones_first(rng):
    """Random bytes decode to likely values. A run of FF gives only 1 bits, so -16384."""
    return b"\xff\xff\xff\xfe" + b"\xff" * rng.integers(400) + rng.bytes(2000)


def beyond_the_range(rng):
    """No encoder starts so: the code is not below the range, and then outgrows 32 bits."""
    return b"\xff" * 4 + rng.bytes(2000)


# With exponent 16, 16-bit samples show every bit of a state; with 8 they show its whole range.
@pytest.mark.parametrize(
    ("make_stream", "exponent"), [(random_bytes, 16), (ones_first, 8), (beyond_the_range, 8)]
)
@pytest.mark.parametrize("shape", [(37, 21, 1), (37, 18, 3), (19, 35, 3), (70, 5, 1), (2, 3, 3)])
@pytest.mark.parametrize("seed", range(2))
def test_made_up_streams(seed, shape, make_stream, exponent):
    rng = np.random.default_rng([seed, *shape])
    assert_decoders_agree(made_up_file(rng, *shape, 16, exponent, make_stream))


@pytest.mark.parametrize(("make_stream", "exponent"), [(random_bytes, 18), (ones_first, 9)])
@pytest.mark.parametrize(("space", "channels"), [(0, 3), (1, 3), (2, 1), (2, 3), (3, 3)])
@pytest.mark.parametrize("tables", cascade_reference.SET_NUMBERS)
def test_made_up_extensions(tables, space, channels, make_stream, exponent):
    rng = np.random.default_rng([tables, space, channels])
    data = made_up_file(rng, 18, 35, channels, 16, exponent, make_stream, space, tables)
    assert_decoders_agree(data)


@pytest.mark.parametrize("exponent", [0, 27])
@pytest.mark.parametrize("bits", [8, 16])
def test_the_largest_values_with_the_extreme_steps(strips, exponent, bits):
    rng = np.random.default_rng(bits)
    assert_decoders_agree(made_up_file(rng, 9, 12, 3, bits, exponent, ones_first))
    assert min(strip.values.min() for strip in strips) == -16384
