"""Chao's estimators for models with variation among units: Mt for sparse data, and Mth."""

from math import comb

import numpy as np

from pipeline_lib.estimators.arrays import ratio
from pipeline_lib.estimators.closed.captures import Captures
from pipeline_lib.estimators.closed.homogeneous import recapture_refusals
from pipeline_lib.estimators.closed.result import with_lognormal
from pipeline_lib.estimators.richness.result import Richness, first_classes


def chao_time(captures: Captures) -> Richness:
    """Mt: N = R + (f1² - sum z_j²) / (2 (f2 + 1)), z_j being seen on unit j alone (Chao 1989).

    The SE is the delta method's, over the multinomial cells z_j, f2 + 1 and the rest.
    """
    f1, f2, commoner = first_classes(captures.frequencies, 2).T
    alone = captures.unit_totals(captures.times == 1)
    unseen = (f1**2 - (alone**2).sum(axis=1)) / (2 * (f2 + 1))
    size = captures.observed + unseen
    cells = np.column_stack([alone, f2 + 1, commoner])
    by_alone = 1 + (f1[:, None] - alone) / (f2[:, None] + 1)
    slopes = np.column_stack([by_alone, 1 - unseen / (f2 + 1), np.ones_like(f2)])
    variance = (cells * slopes**2).sum(axis=1) - (size + 1)
    se = np.sqrt(np.maximum(variance, 0.0))
    return with_lognormal(captures.observed, size, se, recapture_refusals(captures))


def chao_lee_jeng(captures: Captures, version: int = 3) -> Richness:
    """Mth: N = (R + f1 g)/C, with the delta method's SE (Chao, Lee and Jeng 1992).

    The coverage is C = 1 - A/n, where A is the first `version` terms of
    f1 - 2 f2/(K - 1) + 6 f3/((K - 1)(K - 2)); CAPTURE reports version 3. The squared CV of
    detection is g = max(0, (R/C) sum h(h - 1) f_h / (n² - sum n_j²) - 1).

    Args:
        captures: The detection histories of surveys with the same K units.
        version: 1, 2 or 3: the terms of the coverage.

    Returns:
        N for each survey, with log-normal limits.

    References:
        Chao et al. (1992), Biometrics 48:201-216.
    """
    k, f, per_unit = captures.n_units, captures.frequencies, captures.per_unit
    h = np.arange(1, k + 1)
    terms = np.array([(-1) ** (i + 1) * k / comb(k, i) if i <= version else 0.0 for i in h])
    observed, singletons = captures.observed[:, None], f[:, :1]
    detections = per_unit.sum(axis=1, keepdims=True)
    uncovered = ratio((f * terms).sum(axis=1, keepdims=True), detections)
    coverage = np.where(uncovered < 1 - 1e-9, 1 - uncovered, np.nan)
    pairs = (f * h * (h - 1)).sum(axis=1, keepdims=True)
    unit_pairs = detections**2 - (per_unit**2).sum(axis=1, keepdims=True)
    cv_squared = np.maximum(observed / coverage * ratio(pairs, unit_pairs) - 1, 0.0)
    size = (observed + singletons * cv_squared) / coverage

    # The slopes of N in each f_h and each n_j, summed over what each history adds to.
    by_cv = np.where(cv_squared > 0, singletons * (cv_squared + 1) / coverage, 0.0)
    log_coverage_slope = ratio(uncovered * h - terms, detections) / coverage
    by_frequency = (1 + (h == 1) * cv_squared) / coverage - (size + by_cv) * log_coverage_slope
    by_frequency += by_cv * (ratio(1.0, observed) + ratio(h * (h - 1), pairs))
    by_unit = -2 * by_cv * ratio(detections - per_unit, unit_pairs)
    slope = by_frequency[captures.survey, captures.times - 1]
    slope += (by_unit[captures.survey] * captures.histories).sum(axis=1)
    variance = captures.total(slope**2) - captures.total(slope) ** 2 / size[:, 0]

    refusals = {**recapture_refusals(captures, max(version, 2)), "unbounded": np.isnan(size[:, 0])}
    se = np.sqrt(np.maximum(variance, 0.0))
    return with_lognormal(captures.observed, size[:, 0], se, refusals)
