"""Kendall's (1998) variance of a probability between years, free of binomial sampling error.

In year t, m_t of N_t individuals survive or grow, with a probability drawn from a beta
distribution of mean p and variance r p (1 - p). Counts are (problems, years); a year without
individuals adds nothing.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, expit, gammaln, log_expit, logit, xlogy

from pipeline_lib.estimators.arrays import Z_95, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.likelihood.batch import Fits, Statuses, maximize_all
from pipeline_lib.estimators.likelihood.newton import by_differences
from pipeline_lib.estimators.likelihood.profile import profile_limits

MAX_VARIANCE = 0.25
"""Of a probability that is 0 in half the years and 1 in the rest."""
_STIRLING_FROM = 1000
"""From here on, the terms that the series leaves out are below rounding."""
_NO_GAIN = 1e-7
"""A log-likelihood this near the binomial's has run to the boundary of no variance."""
_ALL_OR_NONE = 1 - 1e-6
"""An r above this has run to the other boundary, where a year's individuals share one fate."""
_GRIDS, _GRID_POINTS = 4, 42
"""Each grid is a twentieth as wide as the last, so four place the mean finely enough."""


@dataclass(frozen=True)
class Kendall:
    mean: Floats
    ml_variance: Floats
    correction: Floats
    """T / (T - 1), for the variance's bias under maximum likelihood."""
    status: Statuses
    fits: Fits
    """In the parameters logit p and logit r."""

    @property
    def variance(self) -> Floats:
        """Corrected, and capped at p (1 - p), which no probability can exceed."""
        return np.minimum(self.ml_variance * self.correction, self.mean * (1 - self.mean))


def _log_rising_factorial(a: Floats, m: Floats) -> tuple[Floats, Floats]:
    """ln[Γ(a + m) / (Γ(a) a^m)] and its derivative by ln a.

    Both vanish as the model nears the binomial. Differences of gamma functions lose all their
    digits there, so Stirling's series takes over.
    """
    a, m = np.broadcast_arrays(a, m)
    value, score = np.empty(a.shape), np.empty(a.shape)
    small = a < _STIRLING_FROM
    x, n = a[small], m[small]
    value[small] = gammaln(x + n) - gammaln(x) - n * np.log(x)
    score[small] = x * (digamma(x + n) - digamma(x)) - n
    x, n = a[~small], m[~small]
    log_ratio, gap = np.log1p(n / x), n / (x + n)
    value[~small] = (x + n - 0.5) * log_ratio - n - gap / (12 * x)
    score[~small] = x * log_ratio - n + gap / 2 + gap * (2 - gap) / (12 * x)
    return value, score


def log_likelihood(points: Floats, successes: Floats, trials: Floats) -> tuple[Floats, Floats]:
    """The sum of ln B(a + m, b + N - m) - ln B(a, b) at (logit p, logit r), and its gradient."""
    odds, size = points[:, :1], np.exp(-points[:, 1:])
    p, q, failures = expit(odds), expit(-odds), trials - successes
    of_successes, a_score = _log_rising_factorial(p * size, successes)
    of_failures, b_score = _log_rising_factorial(q * size, failures)
    of_trials, size_score = _log_rising_factorial(size, trials)
    binomial = successes * log_expit(odds) + failures * log_expit(-odds)
    loglik = binomial + of_successes + of_failures - of_trials
    gradient = q * (successes + a_score) - p * (failures + b_score), size_score - a_score - b_score
    return loglik.sum(axis=1), np.sum(gradient, axis=2).T


def fit_kendall(successes: Floats, trials: Floats) -> Kendall:
    """Maximises each problem's likelihood, and checks the binomial boundary r = 0."""

    def score(points: Floats, problems: Ints) -> tuple[Floats, Floats]:
        return log_likelihood(points, successes[problems], trials[problems])

    events, total = successes.sum(axis=1), trials.sum(axis=1)
    start = np.column_stack([logit((events + 0.5) / (total + 1)), np.full(len(total), -1.0)])
    fits = maximize_all(by_differences(score, 1e-5, central=False), start[:, None], np.eye(2))
    pooled = events / total
    binomial = fits.loglik <= xlogy(events, pooled) + xlogy(total - events, 1 - pooled) + _NO_GAIN
    p, r = expit(fits.point).T
    status = np.where(binomial | (r > _ALL_OR_NONE), "boundary", "ok").astype(object)
    status[(fits.status == "not_converged") & ~binomial] = "not_converged"
    status[trials.max(axis=1) == 1] = "not_identifiable"
    years = (trials > 0).sum(axis=1)
    variance = np.where(binomial, 0, r * p * (1 - p))
    return Kendall(np.where(binomial, pooled, p), variance, years / (years - 1), status, fits)


def mean_limits(kendall: Kendall, z: float = Z_95) -> tuple[Floats, Floats]:
    """Profile-likelihood limits of each mean."""
    problems = np.arange(len(kendall.mean))
    lower, upper = profile_limits(kendall.fits, np.tile([1.0, 0], (len(problems), 1)), problems, z)
    return expit(lower), expit(upper)


def variance_limits(
    kendall: Kendall, problem: int, successes: Floats, trials: Floats, z: float = Z_95
) -> tuple[float, float]:
    """Profile-likelihood limits of one problem's variance, before the correction.

    The variance is no linear function of the parameters, so the mean is profiled out on ever
    finer grids of the values that each variance leaves possible.
    """

    def above_limit(log_variance: float) -> float:
        variance = np.exp(log_variance)
        edge = 2 * np.arccosh(0.5 / variance**0.5)
        low, high = -edge, edge
        for _ in range(_GRIDS):
            odds = np.linspace(low, high, _GRID_POINTS)
            inner = odds[1:-1]
            r = np.minimum(variance / (expit(inner) * expit(-inner)), 1 - 1e-12)
            loglik = log_likelihood(np.column_stack([inner, logit(r)]), successes, trials)[0]
            low, high = odds[loglik.argmax() + np.array([0, 2])]
        return loglik.max() - kendall.fits.loglik[problem] + z * z / 2

    smallest, largest = np.log([1e-14, MAX_VARIANCE - 1e-9])
    best = np.log(np.clip(kendall.ml_variance[problem], *np.exp([smallest, largest])))

    def limit(end: float, unbounded: float) -> float:
        if above_limit(end) >= 0:
            return unbounded
        return np.exp(brentq(above_limit, best, end, xtol=1e-7))

    return limit(smallest, 0.0), limit(largest, MAX_VARIANCE)


def kendall_estimates(successes: Floats, trials: Floats) -> dict[str, Estimate[float]]:
    """The mean of one probability and its variance between years, with profile limits.

    Args:
        successes: m_t, the individuals that survived or grew in each year.
        trials: N_t, the individuals followed in each year.

    Returns:
        By the name of the quantity.

    References:
        Doak et al. (2005), Ecology 86:1154-1163.
    """
    fit = fit_kendall(successes, trials)
    mean, variance, status = fit.mean[0], fit.variance[0], fit.status[0]
    mean_lower, mean_upper = np.ravel(mean_limits(fit))
    mean_se = fit.fits.se[0, 0] * mean * (1 - mean)
    ml_limits = variance_limits(fit, 0, successes, trials)
    lower, upper = np.minimum(np.array(ml_limits) * fit.correction[0], MAX_VARIANCE)
    return {
        "mean": Estimate(mean, mean_se, mean_lower, mean_upper, status),
        "variance": Estimate(variance, np.nan, min(lower, variance), upper, status),
        "ml_variance": Estimate(fit.ml_variance[0], np.nan, *ml_limits, status),
    }
