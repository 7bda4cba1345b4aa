"""Means over sites and over regions, with their uncertainty."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, student_interval


@dataclass(frozen=True, kw_only=True)
class Means(Estimate[Floats]):
    n: Ints


def group_means(values: Floats, group: Ints, n_groups: int) -> Means:
    """Each group's mean with SE = sd / sqrt(n) and Student's 95% interval. NaN is left out.

    The spread of the sites' estimates holds both the true spread and each estimate's sampling
    error, so adding the sites' own variances would count those twice.
    """
    known = ~np.isnan(values)
    values, group = values[known], group[known]
    n = np.bincount(group, minlength=n_groups)
    mean = np.bincount(group, values, n_groups) / np.where(n > 0, n, np.nan)
    squares = np.bincount(group, (values - mean[group]) ** 2, n_groups)
    freedom = np.where(n > 1, n - 1, np.nan)
    se = np.sqrt(squares / freedom / (freedom + 1))
    return Means(*student_interval(mean, se, freedom).parts(), n=n)


def mean_difference(values: Floats, group: Ints, n_groups: int) -> Means:
    """As `group_means`, for comparisons within sites: values that are all alike get no interval."""
    # Rounded, because a difference that is zero on paper must have no spread.
    means = group_means(values.round(12), group, n_groups)
    alike = means.se == 0
    se, lower, upper = np.where(alike, np.nan, [means.se, means.lower, means.upper])
    cases = {"no_sites": means.n == 0, "one_site": means.n == 1, "no_spread": alike}
    status = np.select(list(cases.values()), list(cases), "ok")
    return replace(means, se=se, lower=lower, upper=upper, status=status)


def mean_of_regions(
    regions: Estimate[Floats], weights: Floats, shared: ArrayLike = 1.0
) -> Estimate[float]:
    """The weighted mean. `shared` is the part of each variance that all regions may have in common.

    That part does not average out: where it is the whole, the limits are the mean of the limits.
    """
    weights, shared = weights / weights.sum(), np.asarray(shared)

    def of_mean(errors: Floats) -> float:
        if not np.isfinite(errors).all():
            return float(errors.sum())
        parts = weights * errors
        return float(
            np.sqrt((parts * np.sqrt(shared)).sum() ** 2 + (parts**2 * (1 - shared)).sum())
        )

    estimate = float(weights @ regions.estimate)
    below, above = regions.estimate - regions.lower, regions.upper - regions.estimate
    return Estimate(
        estimate, of_mean(regions.se), estimate - of_mean(below), estimate + of_mean(above)
    )
