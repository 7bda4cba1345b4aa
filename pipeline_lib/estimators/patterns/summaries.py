"""Means, shares and correlations over surveys, some of which may be of the same site."""

import numpy as np
from scipy.special import stdtr

from pipeline_lib.estimators.arrays import Z_95, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, student_interval, wilson_limits

NO_RANGE = 1e-9
"""Values that differ by less than this differ by rounding alone."""


def mean(values: Floats, sites: Ints) -> Estimate[float]:
    """The mean of the surveys. Its SE and Student's interval take the site as the unit."""
    if not len(values):
        return Estimate(status="no_surveys")
    centre = float(values.mean())
    totals = np.bincount(np.unique(sites, return_inverse=True)[1], values - centre)
    if len(totals) < 2:
        return Estimate(centre, status="too_few_sites")
    se = float(np.sqrt((totals**2).sum() * len(totals) / (len(totals) - 1)) / len(values))
    return student_interval(centre, se, len(totals) - 1)


def share(flags: Floats, sites: Ints) -> Estimate[float]:
    """A share with Wilson's limits, on the effective number of surveys where sites repeat."""
    plain = mean(flags, sites)
    if plain.status != "ok":
        return plain
    p, n = plain.estimate, float(len(flags))
    if (n_sites := len(np.unique(sites))) < n:
        n = min(n, p * (1 - p) / plain.se**2) if plain.se > 0 else n_sites
    lower, upper = wilson_limits(p, n)
    return Estimate(p, float(np.sqrt(p * (1 - p) / n)), min(lower, p), max(upper, p))


def correlation(first: Floats, second: Floats) -> tuple[Estimate[float], float]:
    """Pearson's r with Fisher's interval, and the P-value of Student's test that it is zero."""
    n = len(first)
    if n < 4:
        return Estimate(status="too_few_sites"), np.nan
    if np.ptp(first) < NO_RANGE or np.ptp(second) < NO_RANGE:
        return Estimate(status="no_variation"), np.nan
    r = np.corrcoef(first, second)[0, 1]
    se = np.sqrt((1 - r**2) / (n - 2))
    with np.errstate(divide="ignore"):
        lower, upper = np.tanh(np.arctanh(r) + np.array([-Z_95, Z_95]) / np.sqrt(n - 3))
        return Estimate(r, se, lower, upper), 2 * stdtr(n - 2, -abs(r) / se)
