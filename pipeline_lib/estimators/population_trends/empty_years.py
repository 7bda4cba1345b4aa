"""How high the index can have been before a species was first found, or after it was last found.

In such years the fitted path runs far below anything that counts could show. Its standard error is
then huge, and limits that lie evenly about it reach numbers that the surveys would never have
missed. A species that died out long ago would have no clear fall. So the error of those years is
narrowed, until the upper limit is the steady level at which finding none has a chance of 2.5%.
Their lower limit means little, since the species may not have been there at all.
"""

import numpy as np
from scipy.optimize import brentq

from pipeline_lib.estimators.arrays import Z_95, Floats, Ints
from pipeline_lib.estimators.population_trends.index import Index

CHANCE_OF_NONE = 0.025
MIN_SE = 1.0
"""Of a log index. No error is narrowed below it."""
MAX_LOG_LEVEL = 100.0


def narrowing(index: Index, year: Ints, counts: Floats, fitted: Floats, size: float) -> Floats:
    """The factor for each year's standard error. `year`, `counts` and `fitted` are by survey."""
    se, years, found = np.sqrt(np.diagonal(index.covariance)), np.arange(len(index.log)), counts > 0
    factors = np.ones_like(se)
    for empty in years < year[found].min(), years > year[found].max():
        wide, surveys = empty & (se > MIN_SE), empty[year]
        if wide.any() and surveys.any():
            ceiling = _log_ceiling(fitted[surveys] / np.exp(index.log[year[surveys]]), size)
            factors[wide] = np.clip((ceiling - index.log[wide]) / Z_95, MIN_SE, se[wide]) / se[wide]
    return factors


def _log_ceiling(means: Floats, size: float) -> float:
    """`means` are those of the empty surveys, for an index of 1."""

    def excess(log_level: float) -> float:
        return size * np.log1p(np.exp(log_level) * means / size).sum() + np.log(CHANCE_OF_NONE)

    if excess(MAX_LOG_LEVEL) < 0:  # counts so uneven that a few zeros rule out nothing
        return MAX_LOG_LEVEL
    return float(brentq(excess, -MAX_LOG_LEVEL, MAX_LOG_LEVEL, xtol=0.01))
