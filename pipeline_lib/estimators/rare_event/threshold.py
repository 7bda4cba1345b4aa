"""The probability that a trial outlasts a critical time, from a mixture of two lognormals.

Dixon, Ellison and Gotelli (2005), Eq. 8. A trial that ended in the event is known only to have
outlasted the critical time, so it enters the likelihood through the mixture's upper tail.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, log_ndtr, logit, ndtr

from pipeline_lib.estimators.arrays import Z_95, Floats, Ints
from pipeline_lib.estimators.bootstrap import summarise
from pipeline_lib.estimators.likelihood.batch import Fits, maximize_all
from pipeline_lib.estimators.likelihood.newton import by_differences
from pipeline_lib.estimators.rare_event.probability import Probability

MIN_DURATIONS = 10
"""Two distinct durations for each of the mixture's five parameters."""
_SD_FLOOR = 0.1
"""Of the SD of all log durations. Without it, a component could shrink onto one value."""
_CURVE_POINTS = 200
_CELLS_AT_ONCE = 4000
"""Replicates are refitted in batches of this many durations, which keeps the arrays small."""


@dataclass(frozen=True)
class Mixture:
    """Normal components of the log duration, along the last axis."""

    weights: Floats
    means: Floats
    sds: Floats

    def tail(self, log_duration: Floats | float) -> Floats:
        """Σ v (1 - Φ((log s - m)/d)). Eq. 8 omits the lower component, which is then negligible."""
        scores = (np.asarray(log_duration)[..., None] - self.means) / self.sds
        return (self.weights * ndtr(-scores)).sum(axis=-1)


@dataclass(frozen=True)
class ThresholdFit:
    probability: Probability
    mixture: Mixture | None = None
    failed_replicates: int = 0


def fit_threshold(
    durations: Floats, events: int, critical: float, replicates: int, rng: np.random.Generator
) -> ThresholdFit:
    """The maximum-likelihood mixture, with the events as right-censored durations.

    Args:
        durations: Of the trials without the event.
        events: The number of trials with it.
        critical: The duration beyond which a trial ends in the event.
        replicates: The bootstrap samples, which resample all trials.
        rng: The source of those.

    Returns:
        The mixture, and its tail beyond `critical` with Wald limits on the logit scale.

    References:
        Dixon et al. (2005), Ecology 86:1114-1123.
    """
    distinct, times = np.unique(np.log(durations), return_counts=True)
    if len(distinct) < MIN_DURATIONS:
        return ThresholdFit(Probability(status="too_few_durations"))
    tally = np.append(times, events)
    logs = np.repeat(np.append(distinct, np.log(critical)), tally)
    centre, spread = logs.mean(), logs.std()
    points = (np.append(distinct, np.log(critical)) - centre) / spread
    starts = _starts((logs - centre) / spread)
    fit = _fit(points, tally[None], starts)
    if fit.status[0] == "not_converged":
        return ThresholdFit(Probability(status="not_converged"))

    resampled = rng.multinomial(len(logs), tally / len(logs), size=replicates)
    tails = []
    for batch in np.array_split(resampled, min(replicates, 1 + resampled.size // _CELLS_AT_ONCE)):
        refit = _fit(points, batch, np.array([starts[0], fit.point[0]]))
        tail = _mixture(refit.point).tail(points[-1])
        tails.append(np.where(refit.status == "not_converged", np.nan, tail))
    replicated = np.concatenate(tails)
    bootstrap = summarise([replicated, logit(np.clip(replicated, 1e-12, 1 - 1e-12))])

    best = _mixture(fit.point[0])
    estimate = float(best.tail(points[-1]))
    # Percentile limits lie too low: the replicates' spread shrinks with the estimate.
    lower, upper = expit(logit(estimate) + Z_95 * bootstrap.se[1] * np.array([-1, 1]))
    probability = Probability(estimate, bootstrap.se[0], lower, upper, str(fit.status[0]))
    order = np.argsort(best.means)
    means, sds = centre + spread * best.means[order], spread * best.sds[order]
    return ThresholdFit(
        probability, Mixture(best.weights[order], means, sds), int(bootstrap.failed[0])
    )


def survival_curve(
    durations: Floats, events: int, critical: float, mixture: Mixture
) -> tuple[Floats, Floats, Floats]:
    """Durations up to the critical one, and the observed and fitted shares that outlast each."""
    grid = np.unique(np.geomspace(durations.min(), critical, _CURVE_POINTS))
    trials = len(durations) + events
    longer = trials - np.searchsorted(np.sort(durations), grid, side="right")
    return grid, longer / trials, mixture.tail(np.log(grid))


def _starts(ordered: Floats) -> Floats:
    """Two components from cutting the sample at several places, the middle first."""
    starts = []
    for share in (0.5, 0.15, 0.3, 0.7, 0.85):
        low, high = np.split(ordered, [round(share * len(ordered))])
        log_sds = np.log(np.maximum([low.std(), high.std()], 2 * _SD_FLOOR))
        starts.append([np.log(len(high) / len(low)), low.mean(), high.mean(), *log_sds])
    return np.array(starts)


def _mixture(parameters: Floats) -> Mixture:
    """From the second component's logit weight, two means and two logs of SD above the floor."""
    weights = expit(parameters[..., :1] * [-1, 1])
    return Mixture(weights, parameters[..., 1:3], _SD_FLOOR + np.exp(parameters[..., 3:]))


def _fit(points: Floats, tallies: Ints, starts: Floats) -> Fits:
    """A fit for each row of `tallies`. The last of `points` is the censored one."""

    def score_function(parameters: Floats, problems: Ints) -> tuple[Floats, Floats]:
        mixture, tally = _mixture(parameters), tallies[problems]
        scores = (points - mixture.means[..., None]) / mixture.sds[..., None]
        squares = scores * scores
        logs = -squares / 2 - np.log(mixture.sds * np.sqrt(2 * np.pi))[..., None]
        by_mean, by_sd, censored = scores.copy(), squares - 1, scores[..., -1]
        logs[..., -1] = log_ndtr(-censored)
        by_mean[..., -1] = np.exp(-squares[..., -1] / 2 - logs[..., -1]) / np.sqrt(2 * np.pi)
        by_sd[..., -1] = by_mean[..., -1] * censored
        logs += log_expit(parameters[:, :1] * [-1, 1])[..., None]
        larger = logs.max(axis=1)
        relative = np.exp(logs - larger[:, None])
        total = relative.sum(axis=1)
        members = relative * (tally / total)[:, None]
        gradient = [
            members[:, 1].sum(axis=1) - mixture.weights[:, 1] * tally.sum(axis=1),
            np.vecdot(members, by_mean) / mixture.sds,
            np.vecdot(members, by_sd) * (1 - _SD_FLOOR / mixture.sds),
        ]
        return np.vecdot(tally, larger + np.log(total)), np.column_stack(gradient)

    surface = by_differences(score_function, step=1e-6, central=False)
    return maximize_all(surface, np.tile(starts, (len(tallies), 1, 1)), np.eye(5), tolerance=1e-7)
