"""A region's trend from sites that were not all surveyed in all years.

The model is y = a_stratum + b year, so that only change within a stratum counts. A stratum is a
site, or a site under one observer.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from pipeline_lib.estimators.arrays import Bools, Floats, Ints, ratio
from pipeline_lib.estimators.estimate import Estimate, student_interval

YEAR_BLOCKS = 8
"""Runs of years for the jackknife: few enough to hold a spell of good or bad years each."""
MIN_YEARS = 3
MIN_YEARS_BEND = 8
"""Over fewer years, a spell of good or bad ones would pass for a bend."""
NO_SPREAD = 1e-7
"""A sum of squares below this is rounding error."""


@dataclass(frozen=True)
class Series:
    """A value per survey. Sites and strata are any whole-number labels."""

    site: Ints
    stratum: Ints
    year: Ints
    value: Floats

    def of(self, kept: Bools) -> "Series":
        return Series(self.site[kept], self.stratum[kept], self.year[kept], self.value[kept])


def _codes(labels: Ints) -> Ints:
    return np.unique(labels, return_inverse=True)[1]


def _means(values: Floats, group: Ints) -> Floats:
    return np.bincount(group, values) / np.bincount(group)


def _sums(terms: Floats, group: Ints) -> Floats:
    return np.array([np.bincount(group, term) for term in terms])


def _about_means(sums: Floats) -> Floats:
    """Sxx and Sxy, from the sums of 1, x, y, xx and xy."""
    n, x, y, xx, xy = sums
    mean_x = x / np.where(n > NO_SPREAD, n, np.inf)
    return np.array([xx - mean_x * x, xy - mean_x * y])


def _without_each(terms: Floats, stratum: Ints, cluster: Ints) -> Floats:
    """The slope with each cluster left out in turn, for the clusters that bear on it."""
    whole = _sums(terms, stratum)
    _, first, cell = np.unique(cluster * whole.shape[1] + stratum, True, True)
    touched = whole[:, stratum[first]]
    lost = _sums(_about_means(touched) - _about_means(touched - _sums(terms, cell)), cluster[first])
    xx, xy = _about_means(whole).sum(axis=1, keepdims=True) - lost[:, lost[0] > NO_SPREAD]
    return xy / np.where(xx > NO_SPREAD, xx, np.nan)


def _jackknife(slopes: Floats, estimate: float) -> tuple[float, float]:
    """The SE and the half-width of the 95% interval."""
    n = len(slopes)
    se = np.sqrt((n - 1) / n * ((slopes - estimate) ** 2).sum())
    return se, se * stdtrit(n - 1, 0.975)


def _slope(series: Series, x: Floats, weight: Floats | float = 1.0) -> Estimate[float]:
    """Of the values on `x`, within strata."""
    y, stratum = series.value - series.value.mean(), _codes(series.stratum)
    terms = weight * np.array([np.ones_like(x), x, y, x * x, x * y])
    xx, xy = _about_means(_sums(terms, stratum)).sum(axis=1)
    estimate, year = xy / xx, _codes(series.year)
    n_years = year.max() + 1
    block = year * min(YEAR_BLOCKS, n_years) // n_years
    by_years = _without_each(terms, stratum, block)
    if n_years < MIN_YEARS or np.isnan(by_years).any():
        return Estimate(estimate, status="too_few_years")
    by_sites = _without_each(terms, stratum, _codes(series.site))
    one_site = len(by_sites) < 2 or np.isnan(by_sites).any()
    parts = [by_years] if one_site else [by_years, by_sites]
    se, half_width = np.linalg.norm([_jackknife(part, estimate) for part in parts], axis=0)
    limits = estimate - half_width, estimate + half_width
    return Estimate(estimate, se, *limits, "one_site" if one_site else "ok")


def _repeated(series: Series) -> Series:
    """The surveys of strata that have at least two."""
    stratum = _codes(series.stratum)
    return series.of(np.bincount(stratum)[stratum] > 1)


def adjusted_trend(series: Series) -> Estimate[float]:
    """b, with an interval from two jackknifes: over sites, and over eight runs of years.

    Sites differ in their trends, and a good or bad spell of years touches all sites at once. The
    two variances are added, each with its own Student quantile (Banerjee 1961). Both hold the
    single surveys' noise, so the interval errs on the wide side.

    Args:
        series: A value for each survey, with its site, stratum and year.

    Returns:
        The slope, in the values' unit a year.
    """
    series = _repeated(series)
    if not len(series.year):
        return Estimate(status="no_repeats")
    return _slope(series, series.year - series.year.mean())


def bend(series: Series) -> tuple[Estimate[float], float]:
    """c in y = a_stratum + b x + c x², where x runs from -1 to 1, and the year in which y turns.

    c is how far the mean of the first and the last year lies above the middle one. Its interval
    is as for the trend.
    """
    series = _repeated(series)
    if len(np.unique(series.year)) < MIN_YEARS_BEND:
        return Estimate(status="too_few_years"), np.nan
    half_span, stratum = np.ptp(series.year) / 2, _codes(series.stratum)
    middle = series.year.min() + half_span
    x = (series.year - middle) / half_span
    *powers, y = (v - _means(v, stratum)[stratum] for v in (x, x**2, x**3, series.value))
    # Column k of `parts` is what the power k adds to the lower ones.
    parts, triangle = np.linalg.qr(np.column_stack(powers))
    if (np.diag(triangle) ** 2 < NO_SPREAD).any():
        return Estimate(status="too_few_years"), np.nan
    along = parts.T @ y
    b, c = np.linalg.solve(triangle[:2, :2], along[:2])
    # Without the line, c is a simple slope. The cubic goes too, or a lopsided bend would count as
    # noise between the years.
    curved = replace(series, value=y - parts[:, ::2] @ along[::2])
    turning_year = float(middle - half_span * ratio(b, 2 * c))
    return _slope(curved, parts[:, 1] * triangle[1, 1]), turning_year


def unadjusted_trend(series: Series) -> Estimate[float]:
    """The slope of the line through the yearly means, whichever sites gave them."""
    year = _codes(series.year)
    if not year.any():
        return Estimate(status="no_repeats")
    pooled = replace(series, stratum=np.zeros_like(year))
    return _slope(pooled, series.year - series.year.mean(), 1 / np.bincount(year)[year])


def _linked_years(visits: Floats) -> Bools:
    """The set of years, joined through shared strata, that holds the most surveys."""
    linked = visits.T @ visits > 0
    while ((wider := linked @ linked) != linked).any():
        linked = wider
    return linked[np.argmax(linked @ visits.sum(axis=0))]


def year_index(series: Series) -> Estimate[Floats]:
    """Each year's mean, had all strata been surveyed: mean(a) + g_year in y = a_stratum + g_year.

    The SE is that of the year's departure from the mean of the years. It is the larger of the
    least-squares SE, and of the sandwich SE by site, which fails in years with few sites.
    """
    stratum, year = _codes(series.stratum), _codes(series.year)
    visits = np.zeros((stratum.max() + 1, year.max() + 1))
    visits[stratum, year] = 1
    linked = _linked_years(visits)
    used, kept = linked[year], visits[:, linked].any(axis=1)
    visits = visits[kept][:, linked]
    site, stratum, year = (_codes(labels[used]) for labels in (series.site, stratum, year))
    value, shares = series.value[used], visits / visits.sum(axis=1, keepdims=True)

    # Adding a constant makes the matrix regular, and leaves effects that sum to zero.
    n_years = visits.shape[1]
    information = np.diag(visits.sum(axis=0)) - visits.T @ shares
    inverse = np.linalg.inv(information + 1 / n_years) - 1 / n_years
    effects = inverse @ np.bincount(year, value - _means(value, stratum)[stratum])
    levels = _means(value - effects[year], stratum)
    residuals = value - effects[year] - levels[stratum]

    scores = np.zeros((site.max() + 1, n_years))
    scores[site, year] = residuals
    n_sites, freedom = len(scores), len(value) - len(levels) - n_years + 1
    sandwich = ((scores @ inverse) ** 2).sum(axis=0) * ratio(n_sites, n_sites - 1)
    least_squares = np.diag(inverse) * ratio((residuals**2).sum(), freedom)
    se = np.sqrt(np.maximum(sandwich, least_squares))
    index = student_interval(levels.mean() + effects, se, min(freedom, n_sites - 1))
    columns = np.full((4, len(linked)), np.nan)
    columns[:, linked] = index.estimate, index.se, index.lower, index.upper
    estimate, se, lower, upper = columns
    status = np.select([~linked, np.isnan(lower)], ["not_linked", "no_interval"], "ok")
    return Estimate(estimate, se, lower, upper, status)
