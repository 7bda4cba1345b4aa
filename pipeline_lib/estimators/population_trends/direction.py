"""The strict rule by which species are tallied as rising or falling.

A change must be clear of zero by its own limits, be more than good and bad years or a few sites
give, and still stand out among all the changes tested.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtr

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.multiple_tests import FALSE_DISCOVERY_RATE, benjamini_hochberg
from pipeline_lib.estimators.population_trends.index import Index

MAX_P_VALUE = 0.0143
"""However few trends are tested, a call needs 2.45 standard errors, as other headlines do."""
YEAR_CORRELATION = 0.4
"""Assumed between the effects of adjacent years, as for lasting change in a community."""
MEDIAN_TO_SD = 1.4826
MEDIAN_EFFICIENCY = 0.37
"""Both are for the median of absolute normal values."""


def directions(tested: Sequence[tuple[Index, tuple[int, int]]]) -> list[str]:
    """`rising`, `falling` or `uncertain`, for each index between two positions among its years.

    Benjamini and Hochberg's (1995) rule: about one call in twenty may be false, and where nothing
    has changed there is a chance of one in twenty of any call at all.
    """
    p_values = np.array([p_of_no_change(index, ends) for index, ends in tested], dtype=float)
    is_clear = (benjamini_hochberg(p_values) <= FALSE_DISCOVERY_RATE) & (p_values <= MAX_P_VALUE)
    return [
        "uncertain" if not clear else "rising" if each.log[last] > each.log[first] else "falling"
        for (each, (first, last)), clear in zip(tested, is_clear, strict=True)
    ]


def p_of_no_change(index: Index, ends: tuple[int, int]) -> float:
    covariance, df = index.covariance_among_sites(), index.among_sites.df
    lasting = (
        _p_of_no_lasting_change(log, covariance, df, ends, index.shrinkage)
        for log in index.log + index.shifts
    )
    return max(index.change(*ends).p_value(), *lasting)


def _p_of_no_lasting_change(
    log_index: Floats, covariance: Floats, df: float, ends: tuple[int, int], shrinkage: float
) -> float:
    """The change must be steady, or else far beyond the usual step from year to year.

    `covariance` allows for the spread among sites, which has `df` degrees of freedom. The index
    keeps the share `shrinkage` of a good or bad year.
    """
    first, last = ends
    during = slice(first, last + 1)
    log, v = log_index[during], covariance[during, during]
    change = log[-1] - log[0]
    steps = np.abs(np.diff(log_index))
    of_years = (MEDIAN_TO_SD * np.median(steps) / shrinkage) ** 2 / (1 - YEAR_CORRELATION)
    of_fit = v[0, 0] + v[-1, -1] - 2 * v[0, -1]
    abrupt = _p_value(abs(change), (of_fit, df), (of_years, MEDIAN_EFFICIENCY * len(steps)))
    # Doubled, because it is a second chance.
    return min(_p_of_line(log * np.sign(change), v, df, shrinkage), 2 * abrupt)


def _p_of_line(log: Floats, covariance: Floats, df: float, shrinkage: float) -> float:
    """Of the slope of a line through these years; 1 unless it rises."""
    if len(log) < 3:
        return 1.0
    years = np.arange(len(log)) - (len(log) - 1) / 2
    weights = years / (years @ years)
    slope = weights @ log
    scatter = ((log - log.mean() - slope * years) ** 2).sum() / (len(log) - 2) / shrinkage**2
    of_years = scatter / (years @ years) * (1 + YEAR_CORRELATION) / (1 - YEAR_CORRELATION)
    return _p_value(max(slope, 0.0), (weights @ covariance @ weights, df), (of_years, len(log) - 2))


def _p_value(size: float, *parts: tuple[float, float]) -> float:
    """Two-sided. Each part is a variance and its degrees of freedom, joined as by Satterthwaite."""
    variances, dfs = np.array(parts).T
    unsure = (variances**2 / dfs).sum()
    df = variances.sum() ** 2 / unsure if unsure else np.inf
    return float(2 * stdtr(df, -size / np.sqrt(variances.sum())))
