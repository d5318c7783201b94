"""NumPy sorts float16 wrongly on some processors, which must not reach a file."""

import numpy as np
import pdec
import pytest

MODES = {
    "lossless": ({}, 0),
    "quality": ({"quality": 90}, 100),
    "absolute": ({"max_error": 3}, 3),
    "share of the range": ({"max_error": "1%"}, 10),
    "relative": ({"relative_error": 0.01}, 8),
    "write once": ({"max_error": 3, "method": "cascade"}, 3),
    "given noise": ({"noise_error": 0.5, "read_noise": 20}, 10),
    "measured noise": ({"noise_error": 0.5}, 55),
}


@pytest.fixture
def without_sorting_halves(monkeypatch):
    """So that the test can fail on any processor."""

    def guarded(function):
        def call(values, *arguments, **options):
            assert np.asarray(values).dtype != "f2", f"np.{function.__name__} was given float16"
            return function(values, *arguments, **options)

        return call

    for name in ("sort", "unique", "partition", "quantile", "percentile", "median"):
        monkeypatch.setattr(np, name, guarded(getattr(np, name)))


@pytest.mark.usefixtures("without_sorting_halves")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("spacing", [0.01, 4])
def test_negative_values_that_repeat_keep_their_bound(mode, spacing):
    noise = np.random.default_rng(0).normal(-300, 100, (400, 400))
    array = (np.rint(noise / spacing) * spacing).astype("f2")
    options, bound = MODES[mode]
    result = pdec.decode(pdec.encode(array, effort=1, **options))
    assert np.abs(result.astype(float) - array).max() <= bound
