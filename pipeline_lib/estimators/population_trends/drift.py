"""Observers who improve as they are replaced, and how much room an index leaves for that.

The fit holds the drift to a narrow prior, as the official model in effect does. How wide that prior
should have been is learnt from the commonest species, and intervals follow from the answer. The
fit is close to normal in the drift, so another prior needs no second fit: with the counts'
information I, a prior SD s gives the variance v = 1 / (I + 1 / s²), and the estimate grows in
proportion to v. The log index follows by its regression on the drift.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.population_trends.index import Index

FREE_SD = 0.05
"""A year. In effect no limit, yet it leaves the trend to the slope where no observer returns."""
N_PRIOR_SPECIES = 10
"""The prior's SD is estimated from so many of the commonest species. They measure the drift
best, and share their observers with all the others."""
MAX_BIAS_IN_SES = 1.5
"""The SEs by which the index's drift may differ from that of its interval. That keeps an
estimate inside its limits, and bounds its bias."""


@dataclass(frozen=True)
class Drift:
    """As one species' fit found it, on the log scale."""

    estimate: float
    variance: float
    prior_sd: float
    derivative: Floats
    """Of each year's log index, by the drift."""

    @property
    def information(self) -> float:
        """That of the counts alone."""
        return max(1 / self.variance - self.prior_sd**-2, 0.0)

    def under(self, prior_sd: float) -> tuple[float, float]:
        """The estimate and its variance, had the prior been this one."""
        variance = 1 / (self.information + prior_sd**-2)
        return self.estimate * variance / self.variance, variance


def estimated_prior_sd(drifts: Sequence[Drift], at_least: float) -> float:
    """The root of the posterior mean square of the species' drifts, from a flat prior on their SD.

    Where observers hardly ever return to a site, nothing can be learnt, and `at_least` stands.
    """
    if all(drift.information < FREE_SD**-2 for drift in drifts):
        return at_least
    sds = np.linspace(0, FREE_SD, 101)[1:]
    information = np.array([[drift.information] for drift in drifts])
    score = np.array([[drift.estimate / drift.variance] for drift in drifts])
    spread = 1 + information * sds**2
    loglik = ((score * sds) ** 2 / spread - np.log(spread)).sum(axis=0) / 2
    mean_square = np.average(sds**2, weights=np.exp(loglik - loglik.max()))
    return max(float(np.sqrt(mean_square)), at_least)


def allowing_for(index: Index, drift: Drift, prior_sd: float) -> Index:
    """The fitted `index`, with the intervals of a fit whose drift had this prior."""
    centre, variance = drift.under(prior_sd)
    half_width = MAX_BIAS_IN_SES * np.sqrt(variance)
    used = np.clip(drift.estimate, centre - half_width, centre + half_width)
    added = np.outer(drift.derivative, drift.derivative) * (variance - drift.variance)
    return replace(
        index,
        log=index.log + drift.derivative * (used - drift.estimate),
        covariance=index.covariance + added,
        drift=drift.derivative * (drift.under(FREE_SD)[0] - used),
        shifts=drift.derivative[None] * (centre - used),
    )
