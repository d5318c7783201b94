"""pdec decodes arrays exactly as a decoder written from format_spec.md does."""

import file_reference
import numpy as np
import pdec
import pytest
from specimens import field


def assert_decoders_agree(data):
    ours, theirs = pdec.decode(data), file_reference.decode(data)
    assert (ours.shape, ours.dtype, ours.tobytes()) == (
        theirs.shape,
        theirs.dtype,
        theirs.tobytes(),
    )


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "i4", "u4"])
@pytest.mark.parametrize("bound", [0, 1e-30, 1e-6, 2.5, 1e30])
def test_random_bits(dtype, bound):
    array = np.frombuffer(np.random.default_rng(0).bytes(480), dtype).reshape(5, -1)
    assert_decoders_agree(pdec.encode(array, max_error=bound))


def test_frames_that_lie_interleaved():
    assert_decoders_agree(pdec.encode(field(4, 2, 5, 3, dtype="i2"), axes="XTYC"))
