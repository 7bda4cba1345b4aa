"""The estimators of Mb, Mbh and Mtbh. They use only u_j, the species first seen on each unit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints, ratio
from pipeline_lib.estimators.bootstrap import summarise
from pipeline_lib.estimators.closed.captures import seen_before
from pipeline_lib.estimators.closed.chi_square import chi_square, pearson
from pipeline_lib.estimators.closed.result import (
    LikelihoodEstimate,
    accepted,
    from_likelihood,
    thin_data,
    with_lognormal,
)
from pipeline_lib.estimators.closed.size_profile import SizeFit, binomial_kernel, fit_size
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.richness.result import Richness

GOOD_FIT = 0.20
"""The P-value above which the generalized removal method accepts a sub-model."""
POOR_FIT = 0.05
"""If even the best sub-model has a P-value below this, the estimate is flagged."""


class _Removal:
    """The sub-model in which the first `free` units have their own p and the rest share one."""

    def __init__(self, first_seen: Floats, free: Ints) -> None:
        self.first_seen = first_seen
        self.observed = first_seen.sum(axis=1)
        self.before = seen_before(first_seen)
        self.place = np.arange(first_seen.shape[1]) - free[:, None]
        self.shared = self.place >= 0
        self.width = self.shared.sum(axis=1)
        self.removed = (first_seen * self.shared).sum(axis=1)
        self.removed_before = (self.before * self.shared).sum(axis=1)

    def declines(self) -> Bools:
        """Seber and Whale's (1970) condition for an estimate: sum (K + 1 - 2j) u_j > 0."""
        weights = (self.width[:, None] - 1 - 2 * self.place) * self.shared
        return (weights * self.first_seen).sum(axis=1) > 0

    def kernel(self, size: Floats, rows: Ints) -> tuple[Floats, Floats]:
        width, own = self.width[rows], ~self.shared[rows]
        value, log_q = binomial_kernel(self.removed[rows], width * size - self.removed_before[rows])
        log_missed = width * log_q
        if own.any():
            trials = size[:, None] - self.before[rows]
            each, log_qs = binomial_kernel(self.first_seen[rows] * own, trials)
            value, log_missed = value + each.sum(axis=1), log_missed + log_qs.sum(axis=1)
        return value, log_missed

    def fit(self, usable: Bools, limits: bool = True) -> SizeFit:
        return fit_size(self.observed, self.kernel, usable, limits)

    def detection(self, size: Floats) -> Floats:
        return ratio(self.removed, self.width * size - self.removed_before)

    def standard_errors(self, size: Floats) -> tuple[Floats, Floats]:
        """Zippin's (1956) SEs of N and p, from the species that the free units leave."""
        p, k, left = self.detection(size), self.width, size - self.observed + self.removed
        q = 1 - p
        information = (1 - q**k) ** 2 - (k * p) ** 2 * q ** (k - 1)
        scale = ratio(1 - q**k, np.where(information > 0, information, np.nan))
        return np.sqrt(left * q**k * scale), np.sqrt(ratio(p**2 * q * scale, left))

    def p_value(self, size: Floats) -> Floats:
        """Pearson's test of the shared units and the unseen species against N' p q^(j-1)."""
        p, unseen = self.detection(size)[:, None], (size - self.observed)[:, None]
        left = unseen + self.removed[:, None]
        expected = left * p * (1 - p) ** np.maximum(self.place, 0) * self.shared
        statistic = pearson(self.first_seen * self.shared, expected)
        statistic += pearson(unseen, left * (1 - p) ** self.width[:, None])
        return chi_square(np.where(np.isnan(size), np.nan, statistic), self.width - 2).p_value

    def estimate(self, min_units: int) -> LikelihoodEstimate:
        thin = thin_data(self.observed, self.first_seen.shape[1], min_units)
        refusals = {**thin, "no_depletion": ~self.declines()}
        fit = self.fit(accepted(refusals))
        se, detection_se = self.standard_errors(fit.estimate)
        detection = Estimate(self.detection(fit.estimate), detection_se)
        return replace(from_likelihood(fit, se, refusals), detection=detection)


def zippin(first_seen: Floats) -> LikelihoodEstimate:
    """Mb: one chance p of first detection, p = R / (KN - sum M_j) (Zippin 1956).

    The log-likelihood leaves out the recaptures, which say nothing about N.

    Args:
        first_seen: Surveys by units: u_j, the species first seen on unit j.

    Returns:
        N and p for each survey.

    References:
        Zippin (1956), Biometrics 12:163-189.
        Otis et al. (1978), Wildlife Monographs 62.
    """
    return _Removal(first_seen, np.zeros(len(first_seen), dtype=np.int64)).estimate(min_units=2)


def generalized_removal(first_seen: Floats) -> LikelihoodEstimate:
    """Mbh: the fewest free units that fit with P > 0.20, or else the best fit.

    Otis et al. (1978, 40-43). The SE and limits ignore that the sub-model was chosen.
    """
    n_surveys, n_units = first_seen.shape
    chosen, best = np.zeros(n_surveys, dtype=np.int64), np.full(n_surveys, -1.0)
    for free in range(n_units - 2):
        rows = np.flatnonzero((best <= GOOD_FIT) & first_seen[:, free:].any(axis=1))
        if not len(rows):
            break
        model = _Removal(first_seen[rows], np.full(len(rows), free))
        p_value = model.p_value(model.fit(model.declines(), limits=False).estimate)
        better = p_value > best[rows]
        chosen[rows[better]], best[rows[better]] = free, p_value[better]
    result = _Removal(first_seen, chosen).estimate(min_units=3)
    status = np.where((result.status == "ok") & (best < POOR_FIT), "poor_fit", result.status)
    profile = replace(result.profile, status=status)
    return replace(result, status=status, profile=profile, detection=None)


def pollock_otto(first_seen: Floats) -> Richness:
    """Mbh: N = R + (K - 1) u_K, with SE² = K (K - 1) u_K (Pollock and Otto 1983)."""
    observed, k, last = first_seen.sum(axis=1), first_seen.shape[1], first_seen[:, -1]
    se = np.sqrt(k * (k - 1) * last)
    return with_lognormal(observed, observed + (k - 1) * last, se, thin_data(observed, k))


def lee_chao_size(first_seen: Floats, efforts: Floats) -> Floats:
    """N = (M_J + g v_J sum_{j<J} e_j) / C, with v = u/e and coverage C = 1 - v_J/v_1.

    J is the last unit with v_J < v_1; without one the result is NaN. The squared CV of detection
    is g = max(0, (M_J/C)(u_1 - u_2 e_1/e_2)/u_1² - 1).
    """
    efforts = np.broadcast_to(efforts, first_seen.shape)
    rates = first_seen / efforts
    lower = rates < rates[:, :1]
    each, last = np.arange(len(rates)), rates.shape[1] - 1 - lower[:, ::-1].argmax(axis=1)
    coverage = np.where(lower.any(axis=1), 1 - ratio(rates[each, last], rates[:, 0]), np.nan)
    plain = seen_before(first_seen)[each, last] / coverage
    drop = (rates[:, 0] - rates[:, min(1, rates.shape[1] - 1)]) * efforts[:, 0]
    cv_squared = np.maximum(plain * ratio(drop, first_seen[:, 0] ** 2) - 1, 0.0)
    effort_before = (np.cumsum(efforts, axis=1) - efforts)[each, last]
    return plain + effort_before * rates[each, last] * cv_squared / coverage


def lee_chao(
    first_seen: Floats,
    efforts: Floats | None,
    rng: Callable[[int], np.random.Generator],
    replicates: int,
) -> Richness:
    """Mtbh: the sample-coverage estimator, for known relative efforts.

    The SE and percentile limits come from redrawing the N species into the classes u_j.

    Args:
        first_seen: Surveys by units: u_j, the species first seen on unit j.
        efforts: The relative effort on each unit. With None all count alike, and the status says
            so.
        rng: Gives the random stream of the survey in a row.
        replicates: The bootstrap samples of each survey.

    Returns:
        N for each survey.

    References:
        Lee and Chao (1994), Biometrics 50:88-97.
    """
    observed, k = first_seen.sum(axis=1), first_seen.shape[1]
    weights = np.broadcast_to(1.0 if efforts is None else efforts, first_seen.shape)
    size = np.maximum(lee_chao_size(first_seen, weights), observed)
    refusals = {**thin_data(observed, k, min_units=3), "no_depletion": np.isnan(size)}
    redrawn = np.full((len(size), replicates), np.nan)
    for row in np.flatnonzero(accepted(refusals)):
        chances = np.append(first_seen[row] / size[row], 0.0)
        draws = rng(int(row)).multinomial(round(size[row]), chances, replicates)[:, :-1]
        redrawn[row] = lee_chao_size(draws.astype(np.float64), weights[row])
    spread = summarise(np.maximum(redrawn, observed[:, None]))
    result = with_lognormal(observed, size, spread.se, refusals)
    return replace(
        result,
        lower=np.minimum(spread.lower, size),
        upper=np.maximum(spread.upper, size),
        status=np.where((result.status == "ok") & (efforts is None), "equal_effort", result.status),
    )
