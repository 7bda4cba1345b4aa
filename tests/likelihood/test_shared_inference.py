import numpy as np
import pytest
from scipy import stats

from pipeline_lib.estimators.estimate import normal_interval, wilson_limits
from pipeline_lib.estimators.formulas.terms import observed_steps
from pipeline_lib.estimators.likelihood.delta_method import gradients


@pytest.mark.parametrize(("found", "n"), [(0, 12), (3, 12), (12, 12), (410, 1000)])
def test_wilsons_limits_are_scipys(found, n):
    theirs = stats.binomtest(found, n).proportion_ci(method="wilson")
    assert wilson_limits(found / n, n) == pytest.approx(tuple(theirs), abs=1e-12)


def test_wald_limits_stop_at_the_ends_of_the_range_and_keep_a_missing_se_missing():
    value = normal_interval(np.array([0.1, 0.9, 0.5]), np.array([0.2, 0.2, np.nan]), "ok", 0, 1)
    np.testing.assert_allclose(value.lower, [0, 0.508, np.nan], atol=1e-3)
    np.testing.assert_allclose(value.upper, [0.492, 1, np.nan], atol=1e-3)


def test_gradients_are_fits_by_values_by_coordinates():
    points, matrix = np.random.default_rng(1).normal(size=(4, 3)), np.arange(6.0).reshape(2, 3) / 9
    exact = np.exp(points @ matrix.T)[:, :, None] * matrix
    np.testing.assert_allclose(gradients(lambda x: np.exp(x @ matrix.T), points), exact, rtol=1e-7)


@pytest.mark.parametrize("nearest", [False, True])
def test_a_grid_spans_the_range_with_observed_values_alone(nearest):
    values = np.random.default_rng(2).lognormal(size=200)
    steps = observed_steps(values, 15, nearest)
    assert np.isin(steps, values).all() and 2 < len(steps) <= 15
    assert (steps[0], steps[-1]) == (values.min(), values.max())
