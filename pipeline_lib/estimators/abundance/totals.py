"""The expected total of a fit, and the animals that were really at its sites."""

import numpy as np

from pipeline_lib.estimators.abundance.model import CountModel
from pipeline_lib.estimators.arrays import Z_95, Floats
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.likelihood.batch import Fits
from pipeline_lib.estimators.likelihood.delta_method import gradients
from pipeline_lib.estimators.likelihood.profile import profile_ends
from pipeline_lib.estimators.links import LOG

NONE_MISSED = 1e-6  # animals; fewer than this leave the count as it is
MAX_SUMMED = 100  # animals; beyond this, a gamma stands in well for the negative binomial


def expected_total(model: CountModel, fits: Fits, profiled: bool) -> Estimate[Floats]:
    """Species by one. With few animals found twice, the likelihood reaches much further up than
    down. So the limits are the totals at the ends of a profile, taken along the direction in which
    the total rises."""
    with np.errstate(all="ignore"):
        total = model.total(fits.point)[:, None]
        direction = gradients(lambda points: np.log(model.total(points))[:, None], fits.point)
        se = total * fits.standard_errors(direction)
        limits = np.array(LOG.wald_limits(total, se))
        wanted = np.isfinite(direction).all(axis=(1, 2)) & (profiled | np.isnan(se[:, 0]))
        if wanted.any():
            linear, ends = profile_ends(fits, direction[wanted, 0], np.flatnonzero(wanted))
            at_ends = np.array([model.total(points) for points in ends])
            limits[:, wanted, 0] = np.where(np.isfinite(linear), at_ends, np.exp(linear))
    return Estimate(total, se, *limits)


def animals_present(
    model: CountModel, fits: Fits, c_hat: Floats
) -> tuple[Estimate[Floats], Estimate[Floats]]:
    """The empirical Bayes estimates, given the counts: species by sites, and their sum as species
    by one. The variance is that of the animals missed, times each species' `c_hat`, and that of
    the parameters."""
    everyone = np.arange(len(fits.point))
    with np.errstate(all="ignore"):
        mean, variance = model.posterior(model.predictors(fits.point), everyone)
        slopes = gradients(lambda points: model.posterior_states(points, everyone), fits.point)
        variance = np.maximum(variance, 0) * c_hat[:, None]
        # Where all were counted the slopes vanish, and may point along a flat direction.
        by_site = variance + np.nan_to_num(fits.standard_errors(slopes)) ** 2
        of_sum = np.nan_to_num(fits.standard_errors(slopes.sum(axis=1, keepdims=True))) ** 2
        of_sum += variance.sum(axis=1, keepdims=True)
        counted, present = (each.sum(axis=1, keepdims=True) for each in (model.counted, mean))
        return _prediction_interval(model.counted, mean, by_site), _log_normal_prediction_interval(
            counted, present, of_sum
        )


def _prediction_interval(counted: Floats, mean: Floats, variance: Floats) -> Estimate[Floats]:
    """The animals beyond those counted are taken as negative binomial, or at least Poisson."""
    missed = np.maximum(mean - counted, NONE_MISSED)
    spread = np.maximum(variance / missed, 1 + NONE_MISSED)
    lower, upper = (counted + _quantile(tail, missed, spread) for tail in (0.025, 0.975))
    return Estimate(mean, np.sqrt(variance), np.minimum(lower, mean), np.maximum(upper, mean))


def _quantile(tail: float, mean: Floats, spread: Floats) -> Floats:
    """Of the negative binomial whose variance is `spread` times its mean. SciPy's own never
    returns for the means of an unbounded fit."""
    from scipy.special import gammaincinv

    size = mean / (spread - 1)
    chance = np.exp(-size * np.log(spread))
    below, quantile = chance, np.zeros_like(mean)
    for number in range(MAX_SUMMED):
        if not (short := below < tail).any():
            break
        quantile += short
        chance = chance * (size + number) / (number + 1) * (1 - 1 / spread)
        below = below + chance
    large = ~(below >= tail)
    quantile[large] = spread[large] * gammaincinv((mean / spread)[large], tail)
    return quantile.round()


def _log_normal_prediction_interval(
    counted: Floats, mean: Floats, variance: Floats
) -> Estimate[Floats]:
    """The expected number of animals missed is uncertain by a factor, as in the interval of Chao
    (1987). The true number differs from it by chance besides."""
    few, missed = (
        _prediction_interval(counted, mean, variance),
        np.maximum(mean - counted, NONE_MISSED),
    )
    factor = np.exp(Z_95 * np.sqrt(np.log1p(np.maximum(variance - missed, 0) / missed**2)))
    lower = mean - np.hypot(missed - missed / factor, Z_95 * np.sqrt(missed))
    upper = np.maximum(few.upper, counted + missed * factor)
    return Estimate(mean, few.se, np.maximum(lower, few.lower), upper)
