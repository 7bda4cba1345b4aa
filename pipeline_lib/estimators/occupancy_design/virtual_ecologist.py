"""Tyre et al.'s (2003) virtual ecologist, who surveys a known habitat model and misses some.

Site i is occupied with probability expit(a + b h_i), where h is standard normal (their Eq. 1).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pipeline_lib.estimators.arrays import Z_95, Floats
from pipeline_lib.estimators.estimate import Estimate, normal_interval
from pipeline_lib.estimators.likelihood.batch import Fits
from pipeline_lib.estimators.likelihood.profile import profile_limits
from pipeline_lib.estimators.occupancy.simple import fit_logistic, fit_single_season

SITES_PER_BATCH = 50_000
MAX_FLAGGED = 0.2
"""With more fits than this on a boundary, they come near to setting the slope's quartiles."""


class Recovery(NamedTuple):
    """How one method's estimates of the slope fall. Medians, since a few fits run to infinity."""

    median: float
    median_se: float
    lower_quartile: float
    upper_quartile: float
    median_intercept: float
    coverage: float
    """Of the 95% profile interval. One that could not be found counts as a miss."""
    flagged: float
    """The share of fits whose status is not ok."""


def survey_and_fit(
    coefficients: tuple[float, float],
    detection: float,
    sites: int,
    visits: int,
    replicates: int,
    rng: np.random.Generator,
) -> dict[str, Fits]:
    """Surveys a new landscape in each replicate, and analyses it in the paper's three ways."""
    matrix = np.stack([np.ones((replicates, sites)), rng.standard_normal((replicates, sites))], -1)
    occupied = rng.random((replicates, sites)) < expit(matrix @ coefficients)
    first = rng.binomial(1, detection * occupied)
    found = first + rng.binomial(visits - 1, detection * occupied)
    return {
        "logistic_one_visit": fit_logistic(first > 0, matrix),
        "logistic_all_visits": fit_logistic(found > 0, matrix),
        "zero_inflated": fit_single_season(found, visits, matrix),
    }


def recover_slope(
    coefficients: tuple[float, float],
    detection: float,
    sites: int,
    visits: int,
    replicates: int,
    rng: np.random.Generator,
) -> dict[str, Recovery]:
    """How well logistic regression and the zero-inflated binomial model recover the slope.

    Args:
        coefficients: The true intercept a and slope b.
        detection: The chance of a detection on one visit to an occupied site.
        sites: The sites of a survey.
        visits: The visits to each.
        replicates: The surveys to simulate.
        rng: The source of those.

    Returns:
        By the name of the analysis.

    References:
        Tyre et al. (2003), Ecological Applications 13:1790-1801.
    """
    outcomes: dict[str, list[Floats]] = {}
    batch = max(SITES_PER_BATCH // sites, 1)
    for done in range(0, replicates, batch):
        size = min(batch, replicates - done)
        fitted = survey_and_fit(coefficients, detection, sites, visits, size, rng)
        for method, fits in fitted.items():
            lower, upper = profile_limits(fits, np.tile(fits.basis[1], (size, 1)), np.arange(size))
            covered = (lower <= coefficients[1]) & (coefficients[1] <= upper)
            outcome = np.column_stack([fits.estimate[:, :2], covered, fits.status != "ok"])
            outcomes.setdefault(method, []).append(outcome)
    return {method: _summarise(*np.vstack(parts).T) for method, parts in outcomes.items()}


def _summarise(intercepts: Floats, slopes: Floats, covered: Floats, flagged: Floats) -> Recovery:
    # The sample's quantiles at 1/2 ± z / (2 √n) enclose the median with 95% confidence.
    half_width = Z_95 / 2 / len(slopes) ** 0.5
    first, low, median, high, third = np.quantile(
        slopes, [0.25, 0.5 - half_width, 0.5, 0.5 + half_width, 0.75]
    )
    se = (high - low) / (2 * Z_95)
    return Recovery(median, se, first, third, np.median(intercepts), covered.mean(), flagged.mean())


def share_recovered(slopes: Floats, recoveries: list[Recovery]) -> Estimate[float]:
    """The least-squares line through zero of median on true slope, and its Monte Carlo SE."""
    weights = slopes / (slopes @ slopes)
    medians, errors = np.transpose([(each.median, each.median_se) for each in recoveries])
    share = normal_interval(weights @ medians, float(np.linalg.norm(weights * errors)))
    return share.flagged(max(each.flagged for each in recoveries) > MAX_FLAGGED, "many_flagged")
