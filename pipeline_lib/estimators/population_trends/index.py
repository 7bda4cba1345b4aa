"""A yearly index with its covariance, and the changes and trends that follow from it.

Every trend is a contrast c of the log index x. Its variance is c'Vc, where V is the model's
covariance. An index whose limits allow for the sites also has the sandwich covariance S, with the
sites as its units. The variance is then the larger of c'Vc and c'Sc, since a sandwich from few
sites is often too small by chance, and the limits are Student's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.estimate import Estimate


@dataclass(frozen=True)
class Disagreement:
    """How far sites differ in their trends, as when a species comes and goes on single sites."""

    ratio: float = 1.0
    """The design effect: the slope's sandwich variance over the model's, and at least 1. It is 1
    in an index that has the whole sandwich."""
    df: float = np.inf


@dataclass(frozen=True)
class Change:
    """The logarithm of the ratio of a period's last year to its first."""

    log_ratio: float
    se: float
    years: int
    shifts: tuple[float, ...] = (0.0,)
    """As in `Index`."""
    df: float = np.inf
    model_se: float = np.nan
    """What `se` would be without the sandwich."""

    def in_all(self) -> Estimate[float]:
        """Per cent."""
        return self._per_cent(1)

    def trend(self) -> Estimate[float]:
        """Per cent a year: the steady rate that joins the two years."""
        return self._per_cent(self.years)

    def p_value(self) -> float:
        """Of no change; under 0.05 just where the 95% limits leave out zero."""
        nearest = min(np.sign(self.log_ratio) * (self.log_ratio + s) for s in self.shifts)
        return float(2 * stdtr(self.df, -max(nearest, 0.0) / self.se))

    def chance_of_decline(self, share: float) -> float:
        """That more than this share was lost, from the distribution that gives the limits."""
        centre = self.log_ratio + np.mean(self.shifts)
        return float(stdtr(self.df, (np.log1p(-share) - centre) / self.se))

    def _per_cent(self, years: int) -> Estimate[float]:
        shifts = np.array(self.shifts) / years
        rate = _shifted(self.log_ratio / years, self.se / years, self.df, shifts)
        return rate.transformed(lambda x: 100 * np.expm1(x), 100 * np.exp(rate.estimate))


@dataclass(frozen=True)
class Index:
    """On the log scale, for consecutive years."""

    log: Floats
    covariance: Floats
    drift: Floats
    """What each year would gain if only changes within an observer's own years counted."""
    unshrunk: Floats
    """What it would gain under much wider priors on the path. One species' limits allow for that,
    but it does not average out over species that move together."""
    shifts: Floats
    """(any, years). The intervals hold those about `log` plus each row, to allow for bias."""
    among_sites: Disagreement = Disagreement()
    sandwich: Floats | None = None
    """None where the limits are the model's alone."""
    shrinkage: float = 1.0
    """The share of a good or bad year that the fit keeps, where `covariance` lacks the rest."""

    @classmethod
    def unbiased(cls, log: Floats, covariance: Floats) -> "Index":
        zeros = np.zeros_like(log)
        return cls(log, covariance, zeros, zeros, zeros[None])

    @property
    def allows_for_sites(self) -> bool:
        return self.sandwich is not None

    @property
    def df(self) -> float:
        """Of the limits."""
        return self.among_sites.df if self.allows_for_sites else np.inf

    def by_sites(self, sandwich: Floats, df: float) -> "Index":
        """With limits that allow for the sites."""
        return replace(self, sandwich=sandwich, among_sites=Disagreement(1.0, df))

    def by_model(self) -> "Index":
        return replace(self, sandwich=None)

    def with_error(self, covariance: Floats | float) -> "Index":
        """With a further error, which is independent of the fit's."""
        sandwich = None if self.sandwich is None else self.sandwich + covariance
        return replace(self, covariance=self.covariance + covariance, sandwich=sandwich)

    def covariance_of_limits(self) -> Floats:
        """One matrix that gives each year, and each change between two years, its variance."""
        if self.sandwich is None:
            return self.covariance
        both = self.covariance, self.sandwich
        of_years = np.maximum(*(np.diagonal(each) for each in both))
        return from_variogram(of_years, np.maximum(*map(variogram, both)))

    def covariance_among_sites(self) -> Floats:
        """It allows for sites that disagree, whether or not the limits do."""
        return self.covariance_of_limits() * self.among_sites.ratio

    def yearly(self) -> Estimate[Floats]:
        se = np.sqrt(np.maximum(np.diagonal(self.covariance_of_limits()), 0))
        return _shifted(self.log, se, self.df, self.shifts).transformed(np.exp, np.exp(self.log))

    def change(self, first: int, last: int) -> Change:
        """Between two positions among the years."""
        contrast = np.zeros_like(self.log)
        contrast[[first, last]] = -1, 1
        return self._change(contrast, last - first)

    def line(self, years: Bools) -> Change:
        """Along the least-squares line through the log indices of these years."""
        (positions,) = np.nonzero(years)
        centred, span = positions - positions.mean(), int(np.ptp(positions))
        contrast = np.zeros_like(self.log)
        contrast[positions] = span * centred / (centred @ centred)
        return self._change(contrast, span)

    def during(self, years: slice) -> "Index":
        return replace(
            self,
            log=self.log[years],
            covariance=self.covariance[years, years],
            drift=self.drift[years],
            shifts=self.shifts[:, years],
            sandwich=None if self.sandwich is None else self.sandwich[years, years],
            unshrunk=self.unshrunk[years],
        )

    def _change(self, contrast: Floats, years: int) -> Change:
        matrices = (each for each in (self.covariance, self.sandwich) if each is not None)
        ses = [max(float(contrast @ each @ contrast), 0) ** 0.5 for each in matrices]
        shifts = tuple((self.shifts @ contrast).tolist())
        return Change(float(contrast @ self.log), max(ses), years, shifts, self.df, ses[0])


def variogram(covariance: Floats) -> Floats:
    """The variance of the difference between each two years."""
    variance = np.diagonal(covariance)
    return variance[:, None] + variance - 2 * covariance


def from_variogram(variance: Floats, of_differences: Floats) -> Floats:
    """The covariance that has these variances."""
    return (variance[:, None] + variance - of_differences) / 2


def effective_df(leverages: Floats, at_least: float) -> float:
    """Satterthwaite's, for a sum of squares in which the sites have these parts."""
    return max(float(leverages.sum() ** 2 / (leverages @ leverages)) - 1, at_least)


def _shifted(estimate: Any, se: Any, df: float, shifts: Floats) -> Estimate[Any]:
    """With limits that hold the interval about `estimate` plus each of `shifts`."""
    half_width = stdtrit(df, 0.975) * se
    lower, upper = shifts.min(axis=0) - half_width, shifts.max(axis=0) + half_width
    return Estimate(estimate, se, estimate + lower, estimate + upper)


def weighted_sum(indices: Sequence[Index], weights: Sequence[float]) -> Index:
    """Of independent indices of the same years, such as those of neighbouring regions."""
    parts = np.array(weights)[:, None] * np.exp([index.log for index in indices])
    shares = parts / parts.sum(axis=0)
    covariances = [index.covariance_of_limits() for index in indices]
    covariance = np.einsum("ra,rab,rb->ab", shares, covariances, shares)
    drift = (shares * [index.drift for index in indices]).sum(axis=0)
    unshrunk = (shares * [index.unshrunk for index in indices]).sum(axis=0)
    shifts = (shares[:, None] * [index.shifts for index in indices]).sum(axis=0)
    among_sites = _pooled_disagreement(indices, shares.mean(axis=1))
    sandwich = None if indices[0].sandwich is None else covariance
    return Index(
        np.log(parts.sum(axis=0)), covariance, drift, unshrunk, shifts, among_sites, sandwich
    )


def _pooled_disagreement(indices: Sequence[Index], shares: Floats) -> Disagreement:
    """Each index counts by its part in the variance of the whole record's change."""
    parts = (shares * [index.change(0, len(index.log) - 1).se for index in indices]) ** 2
    sandwich = parts * [index.among_sites.ratio for index in indices]
    unsure = (sandwich**2 / [index.among_sites.df for index in indices]).sum()
    return Disagreement(float(sandwich.sum() / parts.sum()), float(sandwich.sum() ** 2 / unsure))
