"""The species that twice the effort would find: what the records determine, unlike the total.

With K units, and Q1 and Q2 species found on one and on two (Colwell et al. 2012),

    Q0 = (K - 1) / K * Q1² / (2 Q2)        S(2K) = S + Q0 (1 - (1 - Q1 / (Q1 + K Q0))^K)

For counts, individuals take the place of units.
"""

import numpy as np

from pipeline_lib.estimators.arrays import Z_95, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, student_interval
from pipeline_lib.estimators.richness.curves import curves_of, expected_richness
from pipeline_lib.estimators.richness.samples import Samples

BIAS_SHARE = 0.25
"""Of the species gained. Q0 is a lower bound, so the gain is too low, by up to about this."""


def doubled_effort(samples: Samples, at_most: float = np.inf) -> Estimate[Floats]:
    """Per survey. One that found no species twice has an estimate, but no limits."""
    twice = 2 * samples.effort.astype(np.int64)
    curve = expected_richness(samples, twice)
    estimate = np.where(samples.observed > 0, curves_of(samples).diversity(0, twice), 0.0)
    status = np.where(curve.status == "extrapolated", "ok", curve.status)
    status[samples.observed == 0] = "no_detections"
    values = np.minimum([estimate, np.maximum(curve.lower, samples.observed), curve.upper], at_most)
    return Estimate(values[0], curve.se, values[1], values[2], status)


def mean_doubled(
    doubled: Estimate[Floats], observed: Floats, site: Ints, at_most: float = np.inf
) -> Estimate[float]:
    """The mean of the surveys within each site, and then over the sites.

    The half-width is hypot(t SE, `BIAS_SHARE` × the mean gain), with the SE among the sites. A
    single site has that of its own surveys.
    """
    n_surveys = np.bincount(site)
    by_site, found = (np.bincount(site, each) / n_surveys for each in (doubled.estimate, observed))
    mean, n_sites = by_site.mean(), len(by_site)
    if n_sites > 1:
        se = by_site.std(ddof=1) / np.sqrt(n_sites)
        by_chance = student_interval(0.0, se, n_sites - 1).upper
    else:
        se = np.sqrt(np.mean(doubled.se**2) / len(site))
        by_chance = Z_95 * se
    half_width = np.hypot(by_chance, BIAS_SHARE * (mean - found.mean()))
    limits = np.clip([mean - half_width, mean + half_width], 0, at_most)
    value = Estimate(float(mean), float(se), *map(float, limits))
    return value if half_width > 0 else Estimate(float(mean), status="too_few_species")
