"""A yearly index with its covariance, and the trends that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from pipeline_lib.estimators.arrays import Z_CLEAR, Floats
from pipeline_lib.estimators.estimate import Estimate, normal_interval
from pipeline_lib.estimators.population_trends.lasting import p_of_no_lasting_change

FALSE_DISCOVERY_RATE = 0.05
MAX_P_VALUE = round(2 * ndtr(-Z_CLEAR), 4)
"""However few trends are tested, a call needs `Z_CLEAR` standard errors, as other headlines do."""


@dataclass(frozen=True)
class Disagreement:
    """How far sites differ in their trends, as when a species comes and goes on single sites."""

    ratio: float = 1.0
    """The variance of the trend that the sites' spread gives, over the model's; at least 1."""
    df: float = np.inf


@dataclass(frozen=True)
class Change:
    """The logarithm of the ratio of two years' indices."""

    log_ratio: float
    se: float
    years: int
    shifts: tuple[float, ...] = (0.0,)
    """As in `Index`."""
    p_lasting: float = 0.0
    """Of no change but what good and bad years, and sites that disagree, give."""

    def total(self) -> Estimate[float]:
        """Per cent in all."""
        return self._per_cent(1)

    def trend(self) -> Estimate[float]:
        """Per cent a year: the steady rate that joins the two years."""
        return self._per_cent(self.years)

    def p_value(self) -> float:
        """Of no change. A change must be clear of zero by its own interval, and must last."""
        smallest = max(
            0.0, min(np.sign(self.log_ratio) * (self.log_ratio + s) for s in self.shifts)
        )
        return max(float(2 * ndtr(-smallest / self.se)), self.p_lasting)

    def _per_cent(self, years: int) -> Estimate[float]:
        rate = _shifted(self.log_ratio / years, self.se / years, np.array(self.shifts) / years)
        return rate.transformed(lambda x: 100 * np.expm1(x), 100 * np.exp(rate.estimate))


@dataclass(frozen=True)
class Index:
    """On the log scale, for consecutive years."""

    log: Floats
    covariance: Floats
    drift: Floats
    """What each year would gain if only changes within an observer's own years counted."""
    shifts: Floats
    """(any, years). The intervals hold those about `log` plus each row, to allow for drift."""
    among_sites: Disagreement = Disagreement()
    shown: float = 1.0
    """The share of a good or bad year that shows, where `covariance` does not hold the rest."""

    def yearly(self) -> Estimate[Floats]:
        se = np.sqrt(np.maximum(np.diagonal(self.covariance), 0))
        return _shifted(self.log, se, self.shifts).transformed(np.exp, np.exp(self.log))

    def change(self, first: int, last: int) -> Change:
        """Between two positions among the years."""
        v = self.covariance
        se = np.sqrt(v[first, first] + v[last, last] - 2 * v[first, last])
        log_ratio = float(self.log[last] - self.log[first])
        shifts = tuple((self.shifts[:, last] - self.shifts[:, first]).tolist())
        sites = self.among_sites
        p_lasting = max(
            p_of_no_lasting_change(log, v * sites.ratio, sites.df, (first, last), self.shown)
            for log in self.log + self.shifts
        )
        return Change(log_ratio, float(se), last - first, shifts, p_lasting)

    def widened(self) -> "Index":
        """With the disagreement among sites in its intervals too."""
        rest = replace(self.among_sites, ratio=1.0)
        return replace(self, covariance=self.covariance * self.among_sites.ratio, among_sites=rest)

    def during(self, years: slice) -> "Index":
        covariance, shifts = self.covariance[years, years], self.shifts[:, years]
        log, drift = self.log[years], self.drift[years]
        return replace(self, log=log, covariance=covariance, drift=drift, shifts=shifts)


def _shifted(estimate: Any, se: Any, shifts: Floats) -> Estimate[Any]:
    """With limits that hold the normal interval about `estimate` plus each of `shifts`."""
    plain = normal_interval(estimate, se)
    return Estimate(
        estimate, se, plain.lower + shifts.min(axis=0), plain.upper + shifts.max(axis=0)
    )


def weighted_sum(indices: Sequence[Index], weights: Sequence[float]) -> Index:
    """Of independent indices of the same years, such as those of neighbouring regions."""
    parts = np.array(weights)[:, None] * np.exp([index.log for index in indices])
    shares = parts / parts.sum(axis=0)
    covariance = np.einsum("ra,rab,rb->ab", shares, [i.covariance for i in indices], shares)
    drift = (shares * [index.drift for index in indices]).sum(axis=0)
    shifts = (shares[:, None] * [index.shifts for index in indices]).sum(axis=0)
    among_sites = pooled_disagreement(indices, shares.mean(axis=1))
    return Index(np.log(parts.sum(axis=0)), covariance, drift, shifts, among_sites)


def pooled_disagreement(indices: Sequence[Index], shares: Floats) -> Disagreement:
    """Each index counts by its part in the variance of the whole record's change."""
    parts = (shares * [index.change(0, len(index.log) - 1).se for index in indices]) ** 2
    sandwich = parts * [index.among_sites.ratio for index in indices]
    unsure = (sandwich**2 / [index.among_sites.df for index in indices]).sum()
    return Disagreement(float(sandwich.sum() / parts.sum()), float(sandwich.sum() ** 2 / unsure))


def directions(changes: Sequence[Change]) -> list[str]:
    """`rising`, `falling` or `uncertain`, allowing for the number tested.

    Benjamini and Hochberg's (1995) rule: about one call in twenty may be false, and where nothing
    has changed there is a chance of one in twenty of any call at all.
    """
    # SciPy has the rule, but importing scipy.stats would cost each job more than a small region.
    p_values = [change.p_value() for change in changes]
    ranked = np.sort(p_values)
    passed = ranked * len(ranked) <= FALSE_DISCOVERY_RATE * np.arange(1, len(ranked) + 1)
    largest = min(ranked[passed].max(initial=-1.0), MAX_P_VALUE)
    return [
        "uncertain" if p > largest else "rising" if change.log_ratio > 0 else "falling"
        for change, p in zip(changes, p_values, strict=True)
    ]
