"""How far a trend can be trusted: USGS's three classes, and when no trend is given at all."""

import numpy as np

from pipeline_lib.estimators.arrays import Z_95, Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.population_trends.index import Change

CLASSES = (("red", 0.1, 5, 5.0), ("yellow", 1.0, 14, 3.0))
"""USGS's limits: a trend has the class if its mean count or its sites are fewer, or its interval's
half-width in points a year is more (www.mbr-pwrc.usgs.gov/bbs/cred.html)."""
MIN_SITES = 3
MIN_FINDS = 10
"""Surveys with the species. With fewer, the normal approximation has nothing to stand on."""
MIN_FINDS_IN_PERIOD = 5
MAX_SPAN = 1000.0
"""An interval for the ratio of two years whose limits differ by a greater factor says nothing."""
MAX_HALF_WIDTH = 0.15
"""A year, on the log scale: three times that of a red trend. Over a long period, limits that allow
for the sites and for bends often pass `MAX_SPAN`, and still bound the yearly rate."""
END_SHARE = 0.2
"""A species that no survey found in this share of a period, at its start or end, was absent."""
MIN_EXPECTED_FINDS = 5
"""Unless so few finds were due in those years anyway that having none is chance."""


def credibility(trend: Estimate[float], mean_count: float, n_sites: int) -> str:
    half_width = (trend.upper - trend.lower) / 2
    for name, count, sites, precision in CLASSES:
        if mean_count < count or n_sites < sites or not half_width <= precision:
            return name
    return "blue"


def is_too_rare(finds: Ints, n_sites: int, n_sites_surveyed: int) -> bool:
    """For any fit. `finds` is by year. A survey of one or two sites needs the species on each."""
    too_few_finds = finds.sum() < MIN_FINDS or np.count_nonzero(finds) < 2
    return bool(too_few_finds or n_sites < min(MIN_SITES, n_sites_surveyed))


def is_unstable(yearly: Estimate[Floats], highest_mean: float) -> Bools:
    """The years whose index is a guess. One that is surely next to nothing is still an answer."""
    return (yearly.upper > MAX_SPAN * yearly.lower) & (yearly.upper > highest_mean)


def is_vague(change: Change) -> bool:
    return bool(2 * Z_95 * change.se > np.log(MAX_SPAN))


def period_status(change: Change, finds: Ints, surveys: Ints, by_sites: bool = False) -> str:
    """`finds` and `surveys` count the surveys with the species, and all, in the period's years.

    `by_sites` says whether the limits allow for the sites.
    """
    end = int(np.ceil(END_SHARE * len(finds)))
    near = max(end, 2)  # so that a short period may start or end in a year that is bridged
    if np.count_nonzero(surveys) < 2 or not (surveys[:near].any() and surveys[-near:].any()):
        return "too_few_years"
    if finds.sum() < MIN_FINDS_IN_PERIOD:
        return "too_rare"
    vague = is_vague(change) and not (by_sites and Z_95 * change.se < MAX_HALF_WIDTH * change.years)
    # A ratio to next to nothing is always vague, yet a common species that vanishes is not rare.
    if vague and abs(change.log_ratio) < Z_95 * change.se:
        return "too_rare"
    share_found = finds.sum() / surveys.sum()
    for status, years in (("absent_at_start", slice(end)), ("absent_at_end", slice(-end, None))):
        if not finds[years].any() and share_found * surveys[years].sum() >= MIN_EXPECTED_FINDS:
            return status
    return "too_rare" if vague else "ok"
