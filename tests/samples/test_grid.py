import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays, from_dtype
from pdec.samples.types import TYPES
from pdec.samples.values_kernel import Grid
from specimens import within

finite_arrays = st.sampled_from(TYPES).flatmap(
    lambda dtype: arrays(
        dtype, 20, elements=from_dtype(dtype, allow_nan=False, allow_infinity=False)
    )
)


def check(samples, bound):
    grid = Grid(samples.dtype, bound)
    indices = grid.indices(samples)
    rounded = grid.values(indices)
    assert (grid.indices(rounded) == indices).all()
    assert (np.diff(indices[np.argsort(samples)].astype(object)) >= -(bound == 0)).all()
    return rounded


@given(finite_arrays, st.floats(0, 1e308) | st.floats(0, 10))
def test_the_bound_holds_and_rounding_again_changes_nothing(samples, bound):
    assert within(samples, check(samples, bound), bound)


@pytest.mark.parametrize("bound", [1e-9, 6e-8, 1e-5, 0.001, 0.3, 1, 7.7, 1000, 1e5])
def test_every_float16(bound):
    samples = np.arange(1 << 16, dtype="u2").view("f2")
    samples = samples[np.isfinite(samples)]
    assert np.abs(check(samples, bound).astype(float) - samples).max() <= bound


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_bound_near_the_types_own_spacing(dtype):
    samples = np.random.default_rng(0).uniform(200, 600, 50_000).astype(dtype)
    for spacings in (0.3, 1, 2.5, 700, 2100, 5000):
        bound = spacings * float(np.spacing(samples.max()))
        assert np.abs(check(samples, bound) - samples).max() <= bound


@given(finite_arrays)
def test_without_a_bound_every_bit_stays(samples):
    assert check(samples, 0).tobytes() == samples.tobytes()
