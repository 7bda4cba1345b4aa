"""Tyre's two fits on plain arrays, for simulations: equal visits and constant detection.

`matrix` is sites by covariates, or one such matrix for each replicate. It is not rescaled, so
its columns should be of the order of 1.
"""

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.hierarchical.design import Predictor
from pipeline_lib.estimators.likelihood.batch import Fits, maximize_all
from pipeline_lib.estimators.occupancy.single_season import SingleSeasonSurface, logistic_fits
from pipeline_lib.estimators.occupancy.visit_patterns import VisitPatterns


def fit_single_season(found: Ints, n_visits: int, matrix: Floats) -> Fits:
    """The zero-inflated binomial, from the visits with a detection (replicates by sites).

    `found` counts them among the `n_visits` of each site. The parameters are the coefficients of
    `matrix` on the logit of occupancy, and then the logit of detection (Tyre et al. 2003, Eq. 2).
    """
    n, n_sites = found.shape
    detection = Predictor.constant(np.ones((n_sites, n_visits), dtype=bool))
    patterns = VisitPatterns.of(detection, np.arange(n_sites))
    seen, hits = (found > 0).astype(float), found.sum(axis=1, keepdims=True).astype(float)
    offset = np.zeros(n_sites)
    surface = SingleSeasonSurface(matrix, offset, patterns, seen, 1 - seen, hits, np.zeros(n))
    starts = np.zeros((n, 2, matrix.shape[-1] + 1))
    starts[:, 1, 0], starts[:, 1, -1] = 2.0, -1.0
    return maximize_all(surface.sliced(), starts, np.eye(starts.shape[2]))


def fit_logistic(seen: Bools, matrix: Floats) -> Fits:
    """The logistic regression of "ever detected" (replicates by sites)."""
    ones = np.ones(seen.shape[1])
    return logistic_fits(matrix, 0 * ones, seen.astype(float), ones, np.eye(matrix.shape[-1]))
