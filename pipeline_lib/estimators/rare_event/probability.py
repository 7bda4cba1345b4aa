"""A rare probability from counts of events and trials, alone or with auxiliary data.

Equation numbers are those of Dixon, Ellison and Gotelli (2005), Ecology 86:1114-1123. The paper
gives no intervals; those here suit a handful of events, where estimate ± 1.96 SE does not.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import betaincinv, gammaincinv, xlog1py, xlogy

from pipeline_lib.estimators.arrays import Z_95, Floats
from pipeline_lib.estimators.estimate import Estimate

_TAIL = 0.025  # on each side of a 95% interval


class Probability(Estimate[float]):
    @property
    def cv(self) -> float:
        return self.se / self.estimate if self.estimate > 0 else math.nan

    @property
    def precision(self) -> float:
        """0.0001 / SE²: one over the variance of the percentage."""
        return 1e-4 / self.se**2 if self.se > 0 else math.nan


def plain(events: int, trials: int) -> Probability:
    """p = C/V and SE² = p(1 - p)/V, with the exact (Clopper-Pearson) interval."""
    p = events / trials
    lower = betaincinv(events, trials - events + 1, _TAIL) if events else 0.0
    upper = betaincinv(events + 1, trials - events, 1 - _TAIL) if events < trials else 1.0
    return _from_variance(p, p * (1 - p) / trials, lower, upper)


def _from_variance(p: float, variance: float, lower: float, upper: float) -> Probability:
    """A variance estimate of zero does not mean certainty, so it gives no SE."""
    if variance > 0:
        return Probability(p, math.sqrt(variance), lower, upper)
    return Probability(p, math.nan, lower, upper, "no_variation" if p else "no_events")


def trials_for_cv(p: float, cv: float) -> float:
    """The simple random sample that gives this CV: (1 - p) / (p CV²), from Table 1."""
    if p == 0:
        return math.inf
    # Rounding first keeps 9900.000000000002 from becoming 9901.
    return max(1.0, float(np.ceil(round((1 - p) / (p * cv**2), 6))))


def trials_needed(probability: Probability, cv: float) -> Estimate[float]:
    """`trials_for_cv`, with the limits that follow from the probability's."""
    ends = probability.estimate, probability.upper, probability.lower
    needed, fewest, most = (trials_for_cv(p, cv) for p in ends)
    return Estimate(needed, math.nan, fewest, most, probability.status)


def cv_of_sample(probability: Probability, trials: Floats) -> Estimate[Floats]:
    """The CV that simple random samples of these sizes would have, with limits likewise."""
    ends = probability.estimate, probability.upper, probability.lower
    cv, lower, upper = (np.sqrt((1 - p) / (p * trials)) for p in ends)
    return Estimate(cv, lower=lower, upper=upper)


def beta_sd(a: float, b: float) -> float:
    """Eq. 5."""
    return math.sqrt(a * b / ((a + b) ** 2 * (a + b + 1)))


def prior_from_mode(mode: float, sd: float) -> tuple[float, float]:
    """The Beta(1 + mk, 1 + (1 - m)k) with mode m and this SD, which is below the uniform's."""

    def shapes(k: float) -> tuple[float, float]:
        return 1 + mode * k, 1 + (1 - mode) * k

    return shapes(brentq(lambda k: beta_sd(*shapes(k)) - sd, 0, 1 / sd**2))


def bayes(events: int, trials: int, prior_a: float, prior_b: float) -> Probability:
    """The mode and SD of the posterior (Eq. 3-5), with its shortest 95% interval.

    Args:
        events: C, the trials with the event.
        trials: V, all trials.
        prior_a: The first shape of the Beta prior.
        prior_b: Its second shape.

    Returns:
        The probability of the event in one trial.

    References:
        Dixon et al. (2005), Ecology 86:1114-1123.
    """
    a, b = prior_a + events, prior_b + trials - events
    sd = beta_sd(a, b)
    if a <= 1:
        return Probability(0.0, sd, 0.0, betaincinv(a, b, 1 - 2 * _TAIL), "no_events")
    if b <= 1:
        return Probability(1.0, sd, betaincinv(a, b, 2 * _TAIL), 1.0, "no_variation")

    def limits(lower_tail: float) -> Floats:
        return betaincinv(a, b, np.array([lower_tail, 1 - (2 * _TAIL - lower_tail)]))

    def density_gap(lower_tail: float) -> float:
        at = limits(lower_tail)
        log_density = np.maximum(xlogy(a - 1, at) + xlog1py(b - 1, -at), -1e300)
        return math.tanh(log_density[0] - log_density[1])

    lower, upper = limits(brentq(density_gap, 0, 2 * _TAIL))
    return Probability((a - 1) / (a + b - 2), sd, lower, upper)


def stratified(events: Floats, trials: Floats, shares: Floats) -> Probability:
    """p = Σ W p_h and SE² = Σ W² p_h(1 - p_h)/n_h (Eq. 6 and 7), for shares W that sum to 1.

    That SE takes a stratum without events to be known exactly. The interval does not: it is the
    gamma (Fay-Feuer) interval, whose upper limit allows one more event in the weightiest stratum.

    Args:
        events: The events in each stratum.
        trials: n_h, the trials in each stratum.
        shares: W, each stratum's share of the population.

    Returns:
        The probability of the event in one trial.

    References:
        Dixon et al. (2005), Ecology 86:1114-1123.
    """
    within = events / trials
    weights = shares / trials
    p = min(float(shares @ within), 1.0)
    poisson_variance, heaviest = float(weights**2 @ events), weights.max()

    def gamma_quantile(mean: float, variance: float, level: float) -> float:
        return float(gammaincinv(mean**2 / variance, level)) * variance / mean

    lower = gamma_quantile(p, poisson_variance, _TAIL) if p else 0.0
    upper = min(gamma_quantile(p + heaviest, poisson_variance + heaviest**2, 1 - _TAIL), 1.0)
    return _from_variance(p, float(shares * weights @ (within * (1 - within))), lower, upper)


@dataclass(frozen=True)
class Aggregated:
    """C events in V trials during watched effort D, and W events during unwatched effort A.

    V ~ Poisson(μD), C ~ Poisson(pV) and W ~ Poisson(pμA) (Eq. 10-12).
    """

    events: int
    trials: int
    watched: float
    unwatched_events: int
    unwatched: float

    def trial_rate(self, p: float) -> float:
        """The most likely μ, given p."""
        return (self.trials + self.unwatched_events) / (self.watched + p * self.unwatched)

    def probability(self) -> Probability:
        """The maximum-likelihood p, its SE from the information, and its profile interval."""
        all_events = self.events + self.unwatched_events
        if not all_events:
            # The drop that gives the exact Poisson limit; 1.92 would halve it.
            upper = self._limit(0.0, 1.0, -math.log(_TAIL))
            return Probability(0.0, math.nan, 0.0, upper, "no_events")
        square = self.trials * self.unwatched
        linear = self.trials * self.watched + self.unwatched * (self.trials - self.events)
        constant = all_events * self.watched
        p = 2 * constant / (linear + math.sqrt(linear**2 + 4 * square * constant))
        if p >= 1:
            return Probability(status="not_rare")
        rate_information = (self.trials + self.unwatched_events) / self.trial_rate(p) ** 2
        information = all_events / p**2 - self.unwatched**2 / rate_information
        lower, upper = (self._limit(p, end, Z_95**2 / 2) for end in (p * 1e-6, 1.0))
        return Probability(p, information**-0.5, lower, upper)

    def _profile(self, p: float) -> float:
        from_rate = (self.trials + self.unwatched_events) * math.log(self.trial_rate(p))
        return from_rate + xlogy(self.events + self.unwatched_events, p) - p * self.trials

    def _limit(self, best: float, end: float, drop: float) -> float:
        def above_cut(p: float) -> float:
            return self._profile(p) - self._profile(best) + drop

        return end if above_cut(end) >= 0 else brentq(above_cut, best, end, xtol=1e-300)
