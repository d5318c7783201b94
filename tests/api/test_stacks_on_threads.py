"""Several blocks are coded at once, and nothing but the time shows it."""

import threading

import numpy as np
import pdec
import pytest
from numpy.testing import assert_array_equal
from pdec.api.contents import read_contents
from pdec.api.decoding import decode_picture
from pdec.container.limits import DEFAULT_MAX_PIXELS
from specimens import field, with_gaps


@pytest.fixture(scope="module")
def stack():
    """Of five blocks, the last one short."""
    return with_gaps(field(39, 180, 190), np.nan)


@pytest.mark.parametrize("axes", ["ZYX", "YXS"])
def test_neither_file_nor_samples_depend_on_threads(stack, axes):
    array = stack if axes == "ZYX" else np.moveaxis(stack, 0, 2)
    options = {"axes": axes, "max_error": 0.1, "effort": 1}
    data = pdec.encode(array, threads=1, **options)
    assert pdec.encode(array, threads=3, verify=True, **options) == data
    result = pdec.decode(data, threads=3)
    assert_array_equal(result, pdec.decode(data, threads=1))
    np.testing.assert_allclose(result, array, rtol=0, atol=0.1)


def test_frames_come_in_any_order_and_leave_no_thread_behind(stack):
    data, before = pdec.encode(stack, max_error=0.1, effort=1), threading.active_count()
    whole = pdec.decode(data)
    picture = decode_picture(read_contents(data, DEFAULT_MAX_PIXELS), threads=2)
    for index in (0, 8, 16, 3, 9, 34, 17, 24, 32, 0, 8):
        assert_array_equal(picture.frame(index)[..., 0], whole[index])
    assert threading.active_count() > before
    del picture
    assert threading.active_count() == before
