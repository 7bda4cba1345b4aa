"""White's (2000) variance of a fecundity between years, free of Poisson sampling error.

Counts are (problems, years); a year without individuals adds nothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate, student_interval

HALVINGS = 60
"""Bisection then reaches the last digit of a float."""
MIN_OFFSPRING = 5
"""In a year with fewer, the sampling variance is so poorly known that it biases the weights."""


class White(NamedTuple):
    mean: Estimate[Floats]
    variance: Estimate[Floats]


def fit_white(offspring: Floats, parents: Floats) -> White:
    """Solves sum k_t (y_t - mean)² = T - 1 for the variance s², with k_t = 1 / (s² + y_t / N_t).

    The variance is 0 without a positive root. Its limits put chi-square quantiles for T - 1.
    A year without offspring would have no sampling variance and so take all the weight; it gets
    that of the pooled mean instead.

    Args:
        offspring: Problems by years.
        parents: Problems by years: N_t, the individuals followed.

    Returns:
        The mean and the variance between years of each problem.

    References:
        Doak et al. (2005), Ecology 86:1154-1163.
    """
    followed = parents > 0
    parents_or_one = np.maximum(parents, 1)
    yearly = offspring / parents_or_one
    pooled = offspring.sum(axis=1, keepdims=True) / parents.sum(axis=1, keepdims=True)
    sampling = np.where(yearly > 0, yearly, np.where(pooled > 0, pooled, 1)) / parents_or_one

    def weigh(variance: Floats) -> tuple[Floats, Floats, Floats]:
        weights = followed / (variance[..., None] + sampling)
        weight = weights.sum(axis=-1)
        mean = np.vecdot(weights, yearly) / weight
        return mean, weight, np.vecdot(weights, (yearly - mean[..., None]) ** 2)

    freedom = followed.sum(axis=1) - 1
    targets = np.array([freedom, chdtri(freedom, 0.025), chdtri(freedom, 0.975)])
    # The sum falls as the variance grows, and is below the target at this upper end.
    low, high = np.zeros(targets.shape), ((yearly - pooled) ** 2 * followed).sum(axis=1) / targets
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        too_small = weigh(middle)[2] > targets
        low, high = np.where(too_small, middle, low), np.where(too_small, high, middle)
    variance, lower, upper = low
    mean, weight, _ = weigh(variance)
    status = np.where(variance > 0, "ok", "boundary")
    few = (followed & (offspring < MIN_OFFSPRING)).any(axis=1)
    se = np.where(mean > 0, weight**-0.5, np.nan)
    of_mean = student_interval(mean, se, freedom, np.where(few, "few_offspring", status))
    return White(
        replace(of_mean, lower=np.maximum(of_mean.lower, 0)),
        Estimate(variance, lower=lower, upper=upper, status=status),
    )
