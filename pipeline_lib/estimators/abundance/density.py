"""Density by stratum and in all, from a detection function (Buckland et al. 2001, chapter 3).

This is the Horvitz-Thompson estimator: a find of a group of s animals, which had the chance p of
being found, stands for s/p. A stratum's density is the sum of those over the area covered. Its
variance has a part from the encounter rate, measured among the lines or points (Innes et al. 2002;
Fewster et al. 2009), and a part from the curve. Limits are log-normal, on Satterthwaite's degrees
of freedom.
"""

from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np
from scipy.special import stdtrit

from pipeline_lib.estimators.arrays import Floats, Ints, ratio
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.grouping import sum_by
from pipeline_lib.estimators.links import LOG

EncounterVariance = Literal["R2", "P2", "P3"]
"""Fewster et al.'s estimators: R2 for lines; P2 for points, or P3 to weight them by visits."""

SAMPLING_STATUSES = ("none_found", "empty_stratum", "one_sample", "few_samples")
MAX_UNSEEN = -np.log(0.025)  # the upper limit of a Poisson mean, after a count of 0
MIN_DF = 4  # of the encounter rate; with fewer, the limits hold too seldom


class Curve(Protocol):
    """A fitted detection function, from exact or binned distances."""

    @property
    def chances(self) -> tuple[Floats, Floats]:
        """Each find's p, and the gradient of log p as finds by parameters."""

    @property
    def df(self) -> int: ...

    def variances(self, gradients: Floats) -> Floats:
        """By the delta method, from rows of gradients."""


@dataclass(frozen=True)
class Samples:
    """The lines or points, each one a sample, with or without finds."""

    stratum: Ints
    """(samples,), numbered from 0 with none left out."""
    covered: Floats
    """(samples,): the area searched, times the visits."""
    areas: Floats
    """(strata,), in the same unit; NaN where it is not known."""
    variance: EncounterVariance = "R2"

    def by_stratum(self, values: Floats) -> Floats:
        return sum_by(values[None], self.stratum, len(self.areas))[0]

    @property
    def counts(self) -> Floats:
        return self.by_stratum(np.ones(len(self.stratum)))

    @property
    def shares(self) -> Floats:
        """Strata and then their total, by strata: the weights that make each row's density. Unless
        all areas are known, the total weights the strata by the area covered."""
        weights = self.by_stratum(self.covered) if np.isnan(self.areas).any() else self.areas
        return np.vstack([np.eye(len(weights)), weights / weights.sum()])

    @property
    def all_areas(self) -> Floats:
        """Of the strata, and then of their total."""
        return np.append(self.areas, self.areas.sum())

    def naive(self, found: Floats) -> Floats:
        """The densities, of the strata and their total, if each sample had missed nothing."""
        return self.shares @ (self.by_stratum(found) / self.by_stratum(self.covered))

    def rate(self, sample: Ints, values: Floats) -> tuple[Floats, Floats]:
        """By stratum: the sum of the finds' `values` per area covered, and its variance. A lone
        sample cannot show clumping, so its finds are taken as Poisson."""
        y, e = sum_by(values[None], sample, len(self.stratum))[0], self.covered
        k, effort = self.counts, self.by_stratum(e)
        rate = self.by_stratum(y) / effort
        if self.variance == "R2":
            spread = k * self.by_stratum((y - e * rate[self.stratum]) ** 2) / effort**2
        elif self.variance == "P2":
            spread = self.by_stratum((y / e - (self.by_stratum(y / e) / k)[self.stratum]) ** 2) / k
        else:
            spread = self.by_stratum(e * (y / e - rate[self.stratum]) ** 2) / effort
        poisson = np.bincount(self.stratum[sample], values**2, len(k)) / effort**2
        return rate, np.where(k > 1, ratio(spread, k - 1), poisson)


@dataclass(frozen=True)
class Density:
    """Each array has the strata, and then their total."""

    values: Estimate[Floats]
    """Per unit of area."""
    df: Floats


def density(
    fit: Curve,
    samples: Samples,
    sample: Ints,
    sizes: Floats,
    variance_of: Literal["estimates", "counts"] = "estimates",
) -> Density:
    """The density of animals; or of groups, if all `sizes` are 1.

    Args:
        fit: The curve, which all strata share.
        samples: Every line or point.
        sample: For each find, in the order of the fit's `chances`, its place in `samples`.
        sizes: The animals of each find.
        variance_of: What is compared among samples: their sums of size/p, or their counts of
            groups. The second is the older way, and adds the variance of the mean size.

    Returns:
        A stratum without finds has the status `none_found` and a Poisson upper limit. The total
        takes it as empty, and has `empty_stratum` if that limit would take it beyond its own. A row
        that rests on a single sample has `one_sample`, and on few `few_samples`.
    """
    p, of_log_p = fit.chances
    stratum, shares, k = samples.stratum[sample], samples.shares, samples.counts
    member = np.vstack([stratum == np.arange(len(k))[:, None], np.ones(len(p), dtype=bool)])
    n_groups = member.sum(axis=1)
    rates, variances = samples.rate(sample, sizes / p)
    estimate, parts = shares @ rates, []
    if variance_of == "counts":
        groups, of_groups = samples.rate(sample, np.ones(len(p)))
        variances = ratio(rates**2 * of_groups, groups**2, 0.0)
        mean = ratio(member @ sizes, n_groups, 1.0)
        squares = (member * (sizes - mean[:, None]) ** 2).sum(axis=1)
        of_size = ratio(squares, n_groups * (n_groups - 1) * mean**2, 0.0)
        parts.append((shares**2 @ (rates**2 * of_size[:-1]), n_groups - 1.0))
    stratum_df = np.where(k > 1, k - 1, n_groups[:-1])
    parts += zip((shares**2 * variances).T, stratum_df, strict=True)
    # The strata share the curve, so their gradients add up, and not their variances.
    gradients = _weights(samples, sample) * (sizes / p) @ of_log_p
    parts.append((fit.variances(gradients), np.asarray(fit.df)))
    values, df = log_normal_interval(estimate, parts)

    unseen = (
        MAX_UNSEEN * np.mean(sizes / p) / np.append(samples.by_stratum(samples.covered), np.nan)
    )
    empty = n_groups == 0
    values = Estimate(
        estimate,
        np.where(empty, np.nan, values.se),
        np.where(empty, 0, values.lower),
        np.where(empty, unseen, values.upper),
    )
    at_most = estimate + shares @ np.where(empty, unseen, 0)[:-1]
    values = values.flagged(empty, "none_found").flagged(at_most > values.upper, "empty_stratum")
    lone = (shares > 0) @ ((k == 1) & ~empty[:-1])
    few = _df_of_design(shares * rates, k) < MIN_DF
    return Density(values.flagged(lone, "one_sample").flagged(few, "few_samples"), df)


def _df_of_design(parts: Floats, n_samples: Floats) -> Floats:
    """Satterthwaite's df for each row of the strata's `parts`, if all had one CV. Many lines in a
    stratum with few of the animals do not make up for two in the one that has most."""
    weights = ratio(parts, parts.sum(axis=1, keepdims=True), 0.0)
    return ratio(1, weights**2 @ (1 / np.maximum(n_samples - 1, 1)), 0.0)


def _weights(samples: Samples, sample: Ints) -> Floats:
    """Strata and their total, by finds: what one animal there adds to the density."""
    return (samples.shares / samples.by_stratum(samples.covered))[:, samples.stratum[sample]]


def log_normal_interval(
    estimate: Floats, parts: list[tuple[Floats, Floats]]
) -> tuple[Estimate[Floats], Floats]:
    """From independent parts of the variance, each with its df; and Satterthwaite's df."""
    variance = np.sum([part for part, _ in parts], axis=0)
    df = ratio(variance**2, np.sum([ratio(part**2, own, 0.0) for part, own in parts], axis=0))
    spread = np.sqrt(np.log1p(ratio(variance, estimate**2)))
    factor = np.exp(np.where(variance > 0, stdtrit(df, 0.975) * spread, 0))
    return Estimate(estimate, np.sqrt(variance), estimate / factor, estimate * factor), df


def expected_group_size(
    fit: Curve, samples: Samples, sample: Ints, sizes: Floats
) -> Estimate[Floats]:
    """Animals over groups, in the strata and then in all, with the variance of a ratio."""
    p, of_log_p = fit.chances
    weights = _weights(samples, sample) / p
    groups = weights.sum(axis=1)
    mean = ratio(weights @ sizes, groups)
    residuals = sizes - np.nan_to_num(mean)[:, None]
    variance = fit.variances(weights * residuals @ of_log_p)
    for row, shares in enumerate(samples.shares):
        variance[row] += shares**2 @ samples.rate(sample, residuals[row] / p)[1]
    se = ratio(np.sqrt(variance), groups)
    values = Estimate(mean, se, *LOG.wald_limits(mean, se))
    return replace(values, lower=np.maximum(values.lower, 1)).flagged(groups == 0, "none_found")
