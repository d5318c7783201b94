import numpy as np
import pytest
from pdec.samples.range import RangeSurvey


def sample_range(samples, visible=...):
    survey = RangeSurvey(samples.dtype, samples.size)
    survey.add(samples[visible])
    return survey.result().span, survey.result().peak


def test_sample_range():
    ramp = np.linspace(100, 400, 10_000).astype(np.uint16).reshape(100, 100, 1)
    assert sample_range(ramp) == (300, 511)
    ramp[50, :3] = 65535
    assert sample_range(ramp) == (300, 511)
    assert sample_range(ramp, visible=ramp[..., 0] <= 200) == (100, 255)
    one_star = np.zeros_like(ramp)
    assert sample_range(one_star) == (1, 1)
    one_star[9, 9] = 3000
    assert sample_range(one_star) == (3000, 4095)


def test_a_long_survey_keeps_a_selection_but_the_true_ends():
    samples = np.random.default_rng(0).uniform(-2, 6, (50, 1000)).astype("f4")
    samples[7, 7] = 1e30
    survey = RangeSurvey(samples.dtype, samples.size, most=5000)
    for row in samples:
        survey.add(row)
    used = survey.result()
    assert (used.least, used.greatest) == (samples.min(), samples.max())
    assert used.span == used.peak == pytest.approx(8, rel=0.01)
