"""Models M0 and Mt, in which all species are equally detectable (Otis et al. 1978, 21-28)."""

from dataclasses import replace

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints, ratio
from pipeline_lib.estimators.closed.captures import Captures
from pipeline_lib.estimators.closed.result import (
    LikelihoodEstimate,
    accepted,
    from_likelihood,
    thin_data,
)
from pipeline_lib.estimators.closed.size_profile import binomial_kernel, fit_size


def recapture_refusals(captures: Captures, min_units: int = 2) -> dict[str, Bools]:
    """The refusals of every estimator that learns from species seen again."""
    thin = thin_data(captures.observed, captures.n_units, min_units)
    return {**thin, "no_recaptures": captures.no_recaptures}


def null_model(captures: Captures) -> LikelihoodEstimate:
    """M0: p = n/(KN) throughout, and SE² = N / (q^-K - K/q + K - 1).

    Args:
        captures: The detection histories of surveys with the same K units.

    Returns:
        N for each survey, with its profile-likelihood limits beside the log-normal ones.

    References:
        Otis et al. (1978), Wildlife Monographs 62.
    """
    k, detections = captures.n_units, captures.per_unit.sum(axis=1)

    def kernel(size: Floats, rows: Ints) -> tuple[Floats, Floats]:
        value, log_q = binomial_kernel(detections[rows], k * size)
        return value, k * log_q

    refusals = recapture_refusals(captures)
    fit = fit_size(captures.observed, kernel, accepted(refusals))
    q = 1 - detections / (k * fit.estimate)
    variance = ratio(fit.estimate * q**k, 1 - k * q ** (k - 1) + (k - 1) * q**k)
    return from_likelihood(fit, np.sqrt(variance), refusals)


def darroch(captures: Captures) -> LikelihoodEstimate:
    """Mt: p_j = n_j/N, and SE² = N / (1/P0 + K - 1 - sum 1/q_j) (Darroch 1958).

    The profile carries that SE, with P0 = prod q_j. The estimate carries CAPTURE's, which puts
    P0 = (N - R)/N, except at N = R, where that would give zero.

    Args:
        captures: The detection histories of surveys with the same K units.

    Returns:
        N for each survey, with its profile-likelihood limits beside the log-normal ones.

    References:
        Otis et al. (1978), Wildlife Monographs 62.
    """

    def kernel(size: Floats, rows: Ints) -> tuple[Floats, Floats]:
        value, log_q = binomial_kernel(captures.per_unit[rows], size[:, None])
        return value.sum(axis=1), log_q.sum(axis=1)

    refusals = recapture_refusals(captures)
    fit = fit_size(captures.observed, kernel, accepted(refusals))
    q = 1 - captures.per_unit / fit.estimate[:, None]
    rest = captures.n_units - 1 - ratio(1.0, q, 0.0).sum(axis=1)

    def se(missed: Floats) -> Floats:
        return np.sqrt(ratio(fit.estimate * missed, 1 + missed * rest))

    usual = se(q.prod(axis=1))
    printed = np.where(fit.estimate > fit.observed, se(1 - fit.observed / fit.estimate), usual)
    result = from_likelihood(fit, printed, refusals)
    return replace(result, profile=replace(result.profile, se=usual))
