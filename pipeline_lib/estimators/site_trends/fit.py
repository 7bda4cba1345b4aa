"""One species' counts, with a trend for each site. A count is negative binomial, with

    log E y = level + a x + site + pair + year + x class_year + first year + drift + log effort
              + b[site] z
    b = X beta + e

z is the year, or for before-after-control-impact 0 before the start and 1 from then on. X holds 1
and, in a comparison, the sites' centred covariate x. Class years are good and bad years that touch
one class more than the other; without them such years would pass for an effect. Both kinds of year
effect are correlated from year to year. Pairs of site and observer, their first year and their
drift are as in `population_trends`.

Here the departures e are independent. `posterior` goes on from this fit.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.population_trends.fit import DRIFT_SD, FIRST_YEAR_SD
from pipeline_lib.estimators.population_trends.paths import LEVEL_SD
from pipeline_lib.estimators.random_effects.fellner_schall import (
    SMALLEST_SD,
    Components,
    MixedFit,
    fit_mixed,
)
from pipeline_lib.estimators.random_effects.negative_binomial import NegativeBinomial
from pipeline_lib.estimators.site_trends.design import SiteDesign, SiteInformation

YEAR_CORRELATION = 0.4
"""Of successive years' effects. A record is seldom long enough to estimate it."""
PAIR_SD, SITE_SD, DEPARTURE_IN_ALL = 0.3, 1.0, 0.1
"""Each SD is drawn to its value as one observed effect would draw it. The last is that of e times
the SD of z."""
YEAR_SD, CLASS_YEAR_SD, YEARS_WEIGHT = 0.1, 0.15, 0.1
"""These two are drawn only as a tenth of an effect would. With more, they can stay at a false low
peak: an effect's limits are then far too narrow, and the power too high."""
BETA_IN_ALL = 3.0
"""The prior SD of beta, times the SDs of z and of x. In effect it sets no limit."""
SEPARATED_BETA_IN_ALL = 0.6
"""Where a class has no finds on one side of the start, the likelihood has no peak, and a wide prior
would give limits that hold zero. This is an SD of about 2.5 for the step (Gelman et al. 2008)."""
_PAIR, _SITE, _SLOPE, _YEAR, _CLASS_YEAR, _FIRST_HELD = range(6)


@dataclass(frozen=True)
class Counts:
    """One species, by survey. A site has at most one survey a year, and every effort is over 0."""

    site: Ints
    year: Ints
    observer: Ints
    first_year: Bools
    count: Floats
    effort: Floats

    def where(self, kept: Bools) -> "Counts":
        return Counts(*(getattr(self, field.name)[kept] for field in fields(self)))

    def on_occupied_sites(self) -> "Counts":
        """A site that never had the species says nothing of its trend."""
        return self.where(np.bincount(self.site, self.count)[self.site] > 0)


@dataclass(frozen=True)
class SiteFit:
    counts: Counts
    sites: Ints
    """Those of `counts`, in order, as are the `years`."""
    years: Ints
    x: Floats
    """The matrix X."""
    z: Floats
    """By year."""
    mixed: MixedFit[SiteInformation]
    size: float
    fitted: Floats
    """Each survey's expected count."""

    @property
    def design(self) -> SiteDesign:
        return self.mixed.information.design

    @property
    def z_sd(self) -> float:
        return float(self.z.std())

    @property
    def beta(self) -> Floats:
        return self.mixed.effects[-self.x.shape[1] :]

    @property
    def departures(self) -> Floats:
        return self.design.split(self.mixed.effects)[1][:, 1]

    @property
    def slopes(self) -> Floats:
        return self.x @ self.beta + self.departures

    @property
    def first_year_effect(self) -> float:
        return float(self.mixed.effects[-len(self.design.covariates)])

    @property
    def pair_sd(self) -> float:
        return float(self.mixed.sd[_PAIR])

    @property
    def site_sd(self) -> float:
        return float(self.mixed.sd[_SITE])

    @property
    def slope_sd(self) -> float:
        return float(self.mixed.sd[_SLOPE])

    @property
    def year_sd(self) -> float:
        return float(self.mixed.sd[_YEAR])

    @property
    def scores(self) -> Floats:
        """Each survey's derivative of the log-likelihood by its predictor."""
        return (self.counts.count - self.fitted) * self.size / (self.fitted + self.size)

    @property
    def weights(self) -> Floats:
        """The variances of the `scores`."""
        return self.fitted * self.size / (self.fitted + self.size)

    def from_class_years(self) -> tuple[float, float]:
        """The part of the variance of beta's last element that is their prior's, and the degrees
        of freedom with which their SD is estimated."""
        own, prior = slice(len(self.years), 2 * len(self.years)), self.mixed.sd[_CLASS_YEAR] ** 2
        covariance = self.mixed.information.reduced.shared_covariance
        measured = np.eye(len(self.years)) - covariance[own, own] / prior
        return float((covariance[-1, own] ** 2).sum() / prior), float((measured**2).sum())


def in_per_cent(slope: Estimate[Any]) -> Estimate[Any]:
    return slope.transformed(lambda x: 100 * np.expm1(x), 100 * np.exp(slope.estimate))


def year_correlation(years: Ints) -> Floats:
    return YEAR_CORRELATION ** np.abs(years[:, None] - years).astype(np.float64)


def fit_sites(
    counts: Counts, x: Floats | None = None, start: int | None = None, separated: bool = False
) -> SiteFit:
    """Fits the model by the Laplace approximation, and estimates its SDs.

    Args:
        counts: Arrays of (surveys,). Every site among them has a count over 0.
        x: (the region's sites,), indexed by `counts.site`: each one's class or number, in units
            near its SD, as 0 and 1 are. None makes no comparison.
        start: In the numbering of `counts.year`. With it, z is a step in that year.
        separated: Whether a class has no finds on one side of the start.

    Raises:
        numpy.linalg.LinAlgError: If the fit breaks down.

    References:
        Wood and Fasiolo (2017), Biometrics 73:1071-1081, for the updates of the SDs.
        Stewart-Oaten, Murdoch and Parker (1986), Ecology 67:929-940, for the step.
    """
    sites, site = np.unique(counts.site, return_inverse=True)
    years, year = np.unique(counts.year, return_inverse=True)
    z = (years if start is None else years >= start).astype(np.float64)
    by_site = np.ones((len(sites), 1))
    if x is not None:
        by_site = np.column_stack([by_site, x[sites] - x[sites].mean()])
    design = _design(counts, site, year, z[year], by_site, years)
    # Priors are about 0, so the predictor is measured from the mean count.
    offset = np.log(counts.effort * counts.count.sum() / counts.effort.sum())
    likelihood = NegativeBinomial(design, counts.count, offset)
    components = _components(design, float(z.std()), separated)
    effects = np.zeros(len(components.of_effect))
    observed, expected = (np.bincount(site, each) for each in (counts.count, np.exp(offset)))
    design.split(effects)[1][:, 0] = np.log((observed + 0.5) / (expected + 0.5))
    mixed = fit_mixed(likelihood, components, effects)
    fitted = np.exp(offset + design.predictor(mixed.effects))
    return SiteFit(counts, sites, years, by_site, z, mixed, likelihood.size, fitted)


def _design(
    counts: Counts, site: Ints, year: Ints, z: Floats, by_site: Floats, years: Ints
) -> SiteDesign:
    def within_sites(values: Floats) -> Floats:
        """So that a site's level, which is shrunk, says nothing of its slope."""
        return values - (np.bincount(site, values) / np.bincount(site))[site]

    key = site * (counts.observer.max() + 1) + counts.observer
    _, first_survey, pair = np.unique(key, return_index=True, return_inverse=True)
    mean_year = np.bincount(pair, counts.year) / np.bincount(pair)
    z, x = within_sites(z), by_site[site].T
    covariates = np.vstack([counts.first_year, within_sites(mean_year[pair]), x, x * z])
    root = np.linalg.cholesky(year_correlation(years)).astype(np.float64)
    return SiteDesign(pair, year, z, covariates, site[first_survey], by_site.T, root)


def _components(design: SiteDesign, z_sd: float, separated: bool) -> Components:
    n_pairs, n_paths = len(design.site_of_pair), len(design.loadings)
    x_sd = np.sqrt((design.loadings**2).mean(axis=1))
    learnt = [PAIR_SD, SITE_SD, DEPARTURE_IN_ALL / z_sd, YEAR_SD, CLASS_YEAR_SD]
    beta = (SEPARATED_BETA_IN_ALL if separated else BETA_IN_ALL) / z_sd / x_sd
    held = [FIRST_YEAR_SD, DRIFT_SD, *[LEVEL_SD] * n_paths, *beta]
    sd, weight = np.array(learnt + held), np.repeat([1, np.inf], [len(learnt), len(held)])
    weight[[_YEAR, _CLASS_YEAR]] = YEARS_WEIGHT
    if n_pairs == design.n_sites:
        sd[_PAIR], weight[_PAIR] = SMALLEST_SD, np.inf
    of_effect = [
        np.full(n_pairs, _PAIR),
        np.tile([_SITE, _SLOPE], design.n_sites),
        np.repeat([_YEAR, _CLASS_YEAR][:n_paths], len(design.year_root)),
        _FIRST_HELD + np.arange(len(held)),
    ]
    return Components(np.concatenate(of_effect), sd, weight)
