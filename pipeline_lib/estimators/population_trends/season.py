"""Each visit's share of the season, for surveys that were not all made at the same times.

A count on a visit in period c of the season has the mean a[survey] w[c] effort. Only differences
within a survey inform w, so no trend can leak into it. A survey's effort is then the sum of
w effort over its visits.
"""

import numpy as np

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.population_trends.two_way import PRIOR_PRECISION, fit_two_way


def seasonal_effort(counts: Floats, effort: Floats) -> tuple[Floats, Floats]:
    """From surveys by periods: each survey's effort, and the error that w leaves in its logarithm.

    The error is a matrix E (surveys, periods), and the covariance among surveys is E E'. Surveys
    with the usual number of periods keep their mean effort.
    """
    found, n_periods = counts.any(axis=1), np.count_nonzero(effort, axis=1)
    if not found.any():
        return effort.sum(axis=1), np.zeros_like(effort)
    fit = fit_two_way(counts[found], effort[found])
    parts = effort * np.exp(fit.effects)
    usual = n_periods == np.bincount(n_periods[n_periods > 0]).argmax()
    parts *= effort[usual].sum() / parts[usual].sum()
    total = parts.sum(axis=1)

    # A sandwich with the surveys as its units, since counts vary more than Poisson's.
    residuals = counts[found] - fit.fitted
    meat = residuals.T @ residuals + PRIOR_PRECISION * np.eye(len(fit.effects))
    root = np.linalg.solve(fit.information, np.linalg.cholesky(meat))
    shares = parts / np.where(total > 0, total, 1)[:, None]
    derivative = shares - parts[usual].sum(axis=0) / parts[usual].sum()
    return total, derivative @ root
