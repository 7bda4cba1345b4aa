import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit

from pipeline_lib.estimators.likelihood import selection
from pipeline_lib.estimators.likelihood.fit import maximize_with_hessian
from pipeline_lib.estimators.likelihood.scaling import scaling

DROP = 1.920729


def maximize(loglik, starts, basis=None):
    """With the Hessian by differences of the gradient, along the axes of `basis`."""
    axes = np.eye(len(starts[0])) if basis is None else basis

    def with_hessian(point):
        steps = [loglik(point + step)[1] - loglik(point - step)[1] for step in 1e-5 * axes.T]
        return *loglik(point), np.linalg.pinv(axes.T) @ np.array(steps) / 2e-5

    with np.errstate(all="ignore"):
        return maximize_with_hessian(with_hessian, starts, basis)


def logistic(x, y):
    def loglik(beta):
        eta = x @ beta
        return (y * eta - np.logaddexp(0, eta)).sum(), (y - expit(eta)) @ x

    return maximize(loglik, [np.zeros(x.shape[1])], scaling(x))


def two_groups(first, second):
    x = np.column_stack([np.ones(40), np.repeat([0.0, 1.0], 20)])
    return logistic(x, np.r_[np.arange(20) < first, np.arange(20) < second].astype(float))


def test_a_log_odds_ratio_has_woolfs_standard_error():
    fit = two_groups(5, 12)
    assert fit.status == "ok"
    assert fit.estimate[1] == pytest.approx(np.log(12 / 8 / (5 / 15)))
    assert fit.se[1] == pytest.approx(np.sqrt(1 / 5 + 1 / 15 + 1 / 12 + 1 / 8))
    assert fit.covariance[0, 1] == pytest.approx(-(1 / 5 + 1 / 15))
    assert expit(fit.estimate[0]) == pytest.approx(0.25)
    assert fit.standard_errors([0.25 * 0.75, 0]) == pytest.approx(np.sqrt(0.25 * 0.75 / 20))


def test_profile_limits_are_those_of_the_binomial():
    def fall(p):
        return 5 * np.log(0.25 / p) + 15 * np.log(0.75 / (1 - p)) - DROP

    lower, upper = two_groups(5, 12).profile_intervals()
    assert expit(lower[0]) == pytest.approx(brentq(fall, 0.001, 0.25), abs=1e-5)
    assert expit(upper[0]) == pytest.approx(brentq(fall, 0.25, 0.99), abs=1e-5)


def test_separation_is_a_boundary_with_an_open_limit():
    fit = two_groups(5, 20)
    assert fit.status == "boundary"
    assert fit.se[0] == pytest.approx(np.sqrt(1 / 5 + 1 / 15), rel=1e-3)
    assert np.isnan(fit.se[1])
    lower, upper = fit.profile_intervals([[1, 1]])
    assert expit(lower[0]) == pytest.approx(np.exp(-DROP / 20), abs=1e-4)
    assert upper[0] == np.inf


def test_the_units_of_covariates_do_not_matter():
    rng = np.random.default_rng(1)
    t = rng.uniform(-10, 10, 300)
    y = (rng.random(300) < expit(1 + 0.1 * t - 0.03 * t**2)).astype(float)
    tame, wild = (logistic(np.vander(x, 3, increasing=True), y) for x in (t, t + 2000))
    assert wild.status == "ok"
    assert wild.loglik == pytest.approx(tame.loglik, abs=1e-7)
    assert wild.se[2] == pytest.approx(tame.se[2], rel=1e-4)


def test_ridges_are_not_identifiable():
    def product(beta):
        a, b = expit(beta)
        slope = 6 - 14 * a * b / (1 - a * b)
        return 6 * np.log(a * b) + 14 * np.log1p(-a * b), slope * np.array([1 - a, 1 - b])

    fit = maximize(product, [[0.0, 0.3]])
    assert fit.status == "not_identifiable"
    assert np.isnan(fit.se).all()
    assert logistic(np.ones((9, 2)), np.arange(9.0) % 2).status == "not_identifiable"


def test_the_best_start_wins_and_no_maximum_is_reported():
    def two_peaks(x):
        return -((x[0] ** 2 - 1) ** 2) + x[0] / 10, -4 * x * (x**2 - 1) + 0.1

    assert maximize(two_peaks, [[-1.1], [1.2]]).estimate[0] > 0
    assert maximize(lambda x: (x[0], np.ones(1)), [[0.0]]).status == "not_converged"
    assert maximize(lambda x: (-np.inf, x), [[0.0]]).status == "not_converged"


def test_a_profile_steps_round_impossible_values():
    def poisson(mean):
        return 2 * np.log(mean[0]) - mean[0], 2 / mean - 1

    lower, _ = maximize(poisson, [[1.0]]).profile_intervals()
    exact = brentq(lambda m: 2 * np.log(2 / m) - 2 + m - DROP, 0.01, 2)
    assert lower[0] == pytest.approx(exact, abs=1e-4)


def test_weights_and_averages_leave_out_failed_models():
    weights = selection.akaike_weights([10, 10 + 2 * np.log(3), np.nan])
    assert weights[:2] == pytest.approx([0.75, 0.25])
    mean, se = selection.model_average(weights, [1, 5, np.nan], [1, 1, np.nan])
    assert (mean, se) == pytest.approx((2, 2))
    assert np.isnan(selection.akaike_weights([np.nan])).all()
    assert selection.aicc(-10, 2, 9) == 26
    assert selection.likelihood_ratio_test(-DROP, 0, 1)[1] == pytest.approx(0.05, abs=1e-6)


def test_an_analytic_hessian_gives_the_same_fit():
    def poisson(eta):
        mean = np.exp(eta)
        return 9 * eta[0] - mean[0], 9 - mean, -np.diag(mean)

    fit = maximize_with_hessian(poisson, [[0.0]], scaling(2.0))
    assert (fit.estimate[0], fit.se[0]) == pytest.approx((np.log(9), 1 / 3))
