"""A score test for detection that differs more than a model's formula says.

It takes only the surveys that found the species. Given that, the number of visits that found it
does not depend on occupancy, colonisation or extinction, so no real change can pass for uneven
detection. The statistic is that of a variance component (Lin 1997), and its null distribution a
scaled chi-square with the same mean and variance.
"""

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.grouping import distinct_rows
from pipeline_lib.estimators.links import softplus
from pipeline_lib.estimators.occupancy.visit_patterns import VisitPatterns

NEWTON_STEPS, MAX_STEP = 20, 1.0
TOLERANCE = 1e-3  # in detections
TINY = 1e-9  # for a block without information
MAX_LOGIT = 12.0  # a block with only single detections runs to here, and then adds nothing
MIN_VARIANCE = 0.05  # of the statistic; with less there is nothing to test


def dispersion_p_value(
    patterns: VisitPatterns, eta: Floats, pattern: Ints, hits: Ints, unit: Ints, block: Ints
) -> float:
    """Whether the `unit`s of each `block` differ in detection; NaN if the data cannot say.

    Args:
        patterns: The visit patterns of the fit.
        eta: The logit of detection on their rows.
        pattern: For each survey with a detection, as are the rest: its pattern.
        hits: Its visits with a detection.
        unit: What may differ from its like, such as its site.
        block: The group of units that has an intercept of its own.
    """
    from scipy.special import chdtrc

    # Surveys of one pattern in one block are alike, which leaves few to compute.
    first, alike = distinct_rows(np.column_stack([block, pattern]))
    number, owner = np.bincount(alike), block[first]
    logits, visits = eta[patterns.row[pattern[first]]], patterns.visits[pattern[first]]
    totals = np.bincount(block, hits)
    intercept = np.zeros(len(totals))
    for _ in range(NEWTON_STEPS):
        cumulants = _cumulants(logits + intercept[owner, None], visits)
        expected, information = (np.bincount(owner, number * k) for k in cumulants[:2])
        if np.abs(totals - expected).max() < TOLERANCE:
            break
        intercept += np.clip((totals - expected) / (information + TINY), -MAX_STEP, MAX_STEP)

    residual = np.bincount(unit, hits - cumulants[0, alike])
    second, third, fourth = (np.bincount(unit, k[alike]) for k in cumulants[1:])
    of_unit = np.zeros(len(residual), dtype=np.int64)
    of_unit[unit] = block
    total = np.bincount(of_unit, second) + TINY
    # Fitting a block's intercept takes about one unit's share from both moments. It also leaves
    # the fitted variances a little low, which adds up over many blocks.
    left, skew = 1 - second / total[of_unit], np.bincount(of_unit, third) / total
    excess = fourth - third * skew[of_unit]
    unbiased = second - excess / total[of_unit] / 2
    mean, variance = (left * unbiased).sum(), (2 * unbiased**2 * left + excess).sum()
    if not (variance > MIN_VARIANCE and mean > MIN_VARIANCE):
        return np.nan
    scale = variance / (2 * mean)
    return float(chdtrc(mean / scale, (residual**2).sum() / scale))


def _cumulants(logits: Floats, visits: Floats) -> Floats:
    """The first four, of the number of detections given that there is one."""
    logits = np.clip(logits, -MAX_LOGIT, MAX_LOGIT)
    minus_log_miss = softplus(logits)
    p = np.exp(logits - minus_log_miss)
    v = p * (1 - p)
    k1, k2, k3, k4 = ((visits * k).sum(axis=1) for k in (p, v, v * (1 - 2 * p), v * (1 - 6 * v)))
    found = -np.expm1(-(visits * minus_log_miss).sum(axis=1))
    mean = k1 / found
    # Moments about that mean, of all outcomes, less the part of the outcome 0.
    d, zero = k1 - mean, 1 - found
    m2 = (k2 + d**2 - zero * mean**2) / found
    m3 = (k3 + 3 * k2 * d + d**3 + zero * mean**3) / found
    m4 = (k4 + 3 * k2**2 + 4 * k3 * d + 6 * k2 * d**2 + d**4 - zero * mean**4) / found
    return np.array([mean, m2, m3, m4 - 3 * m2**2])
