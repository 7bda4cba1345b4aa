"""Pledger's (2000) two-class mixture for model Mh.

A share pi of the species has detection p1 and the rest p2, so one history with h detections has
the chance P_h = pi p1^h q1^(K-h) + (1 - pi) p2^h q2^(K-h). Parameters are the three logits.
Surveys lie along the last axis, where NumPy is fastest, except in what the search sees.
"""

import numpy as np
from scipy.special import expit

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.closed.captures import Captures
from pipeline_lib.estimators.closed.homogeneous import recapture_refusals
from pipeline_lib.estimators.closed.result import LikelihoodEstimate, accepted, from_likelihood
from pipeline_lib.estimators.closed.size_profile import curvature_se, fit_size
from pipeline_lib.estimators.likelihood.newton import newton_raphson

MAX_STARTS = 5
START_SHARPNESS = 4.0
"""A start moves a species' log odds of being common by this much for each detection."""
SMALL = 1e-12
"""Keeps the logit of an empty class finite."""


def _detections(k: int) -> Floats:
    return np.arange(k + 1.0)[:, None]


def _total(by_h: Floats) -> Floats:
    """NumPy would sum a lone survey in another order, and so round it differently."""
    return by_h.sum(axis=0) if by_h.shape[-1] > 1 else by_h.cumsum(axis=0)[-1]


def _classes(logits: Floats, k: int) -> tuple[Floats, Floats]:
    """ln P_h for h = 0 ... K, and the log odds that such a species is of the first class."""
    h, log_q = _detections(k), -np.logaddexp(0.0, logits)
    second = log_q[0] + k * log_q[2] + h * logits[2]
    log_odds = logits[0] + k * (log_q[1] - log_q[2]) + h * (logits[1] - logits[2])
    return second + np.maximum(log_odds, 0) + np.log1p(np.exp(-np.abs(log_odds))), log_odds


def _from_members(first: Floats, second: Floats) -> Floats:
    """The logits, if these many species of each h belonged to each class."""
    h = _detections(len(first) - 1)
    pairs = [(first, second), (first * h, first * h[::-1]), (second * h, second * h[::-1])]
    return np.log([(_total(yes) + SMALL) / (_total(no) + SMALL) for yes, no in pairs])


def _start(counts: Floats) -> Floats:
    """The best of several splits into rare and common species, each after one EM step."""
    k = len(counts) - 1
    starts, values = [], []
    for split in np.unique(np.geomspace(1, k, MAX_STARTS).round()):
        log_odds = START_SHARPNESS * (_detections(k) - split + 0.5)
        for _ in range(2):
            logits = _from_members(counts * expit(log_odds), counts * expit(-log_odds))
            log_chance, log_odds = _classes(logits, k)
        starts.append(logits)
        values.append(_total(counts * log_chance))
    return np.array(starts)[np.argmax(values, axis=0), :, np.arange(counts.shape[1])]


def _surface(points: Floats, counts: Floats) -> tuple[Floats, Floats, Floats]:
    """Log-likelihood, gradient and Hessian: that of known classes, less what is missing."""
    logits, k = points.T.copy(), len(counts) - 1
    log_chance, log_odds = _classes(logits, k)
    p, q, other = expit(logits), expit(-logits), expit(-log_odds)
    first, second = counts * expit(log_odds), counts * other
    in_first, in_second = _total(first), _total(second)
    excess = _detections(k) - k * p[1:, None]
    gradient = np.column_stack(
        [
            in_first * q[0] - in_second * p[0],
            _total(first * excess[0]),
            _total(second * excess[1]),
        ]
    )
    known = np.array([in_first + in_second, k * in_first, k * in_second]) * p * q
    contrast = np.stack([np.ones_like(counts), excess[0], -excess[1]], axis=1)
    weighted = contrast * (first * other)[:, None]
    hessian = np.array([_total(weighted[:, i, None] * contrast) for i in range(3)])
    hessian[np.diag_indices(3)] -= known
    return _total(counts * log_chance), gradient, hessian.transpose(2, 0, 1).copy()


def pledger(captures: Captures) -> LikelihoodEstimate:
    """The mixture's N, with the SE from the observed information and profile-likelihood limits.

    Args:
        captures: The detection histories of surveys with the same K units.

    Returns:
        N for each survey.

    References:
        Pledger (2000), Biometrics 56:434-442.
    """

    def kernel(size: Floats, rows: Ints) -> tuple[Floats, Floats]:
        counts = np.vstack([size - captures.observed[rows], captures.frequencies[rows].T]).copy()
        best = newton_raphson(
            lambda at, of: _surface(at, counts.take(of, axis=1)),
            _start(counts),
            np.arange(len(rows)),
        )
        return best.loglik, _classes(best.point.T, captures.n_units)[0][0]

    refusals = recapture_refusals(captures, min_units=4)
    fit = fit_size(captures.observed, kernel, accepted(refusals))
    return from_likelihood(fit, curvature_se(fit, kernel), refusals, lognormal=False)
