"""The total of all sites, in which a site counts by its animals.

It is the Poisson fit of E y = effort a[pair] b[year], with a level for each pair of site and
observer. Where every site is counted every year, b is in proportion to the sum of the counts.

Counts are not Poisson, so the fit's own covariance H⁻¹ is not used. With U for the pairs' scores,
the model's is H⁻¹ var(U) H⁻¹ for negative binomial counts. The sites' is a jackknife: leaving out
site i moves log b by (H - H[i])⁻¹ U[i].
"""

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints, ratio
from pipeline_lib.estimators.grouping import sum_by
from pipeline_lib.estimators.population_trends.fit import SpeciesFit
from pipeline_lib.estimators.population_trends.index import Index, effective_df
from pipeline_lib.estimators.population_trends.paths import centred_years
from pipeline_lib.estimators.population_trends.sampling import Sampling
from pipeline_lib.estimators.population_trends.two_way import (
    PRIOR_PRECISION,
    TwoWayFit,
    fit_two_way,
    information_of,
)

MIN_SURVEYS_A_PAIR = 3
"""On average. Observers who change more often link too few years, so each site then has one level,
their differences count as noise, and the limits allow for their drift."""
MIN_DF = 3
MIN_LEVERAGE = 0.1
"""A site with less of every year's counts needs no matrix of its own in the jackknife."""


def total_index(sampling: Sampling, counts: Floats, effort: Floats, typical: SpeciesFit) -> Index:
    """The total over the sum of the sites' weights, for an effort of 1. Its limits are by sites.

    The `typical` site's fit lends its overdispersion and its first-year effect. Its path stands in
    where no count links a year to the others.
    """
    key = sampling.site * (sampling.observer.max() + 1) + sampling.observer
    observers_stay = len(key) >= MIN_SURVEYS_A_PAIR * len(np.unique(key))
    key = key if observers_stay else sampling.site
    _, first_survey, pair = np.unique(key, return_index=True, return_inverse=True)
    path = typical.as_fitted.log
    exposure, table = np.zeros((2, len(first_survey), sampling.n_years))
    offset = path[sampling.year] + typical.first_year_effect * sampling.first_year
    exposure[pair, sampling.year] = effort * np.exp(offset)
    table[pair, sampling.year] = counts * (effort > 0)
    occupied, site = np.unique(sampling.site[first_survey], return_inverse=True)
    weight = sampling.weight[occupied]
    mean_weight = weight.mean()
    of_pair = (weight / mean_weight)[site, None]

    found = table.any(axis=1)
    weighted = (table * of_pair)[found]
    fit = fit_two_way(weighted, exposure[found])
    variance = _count_variances(fit, weighted, of_pair[found], typical.size)

    # The level: each site's counts over the exposure of its surveys.
    seen = sum_by((exposure * np.exp(fit.effects)).T, site, len(occupied)).T
    per_count = 1 / np.maximum(seen.sum(axis=1), np.finfo(float).tiny)[site[found]]
    levels = weighted.sum(axis=1) * per_count
    level = levels.sum()
    by_effects = np.eye(sampling.n_years) - levels * per_count @ seen[site[found]] / level
    of_level = ((per_count / level)[:, None] ** 2 * variance).sum()

    inverse = np.asarray(np.linalg.inv(fit.information), np.float64)
    carried = by_effects @ inverse
    covariance = carried @ _score_covariance(fit.shares, variance) @ carried.T
    moves, leverages = _jackknife(fit, inverse, weighted - fit.fitted, site[found])
    moves = moves @ by_effects.T
    either_way = PRIOR_PRECISION * carried @ carried.T + of_level
    if not observers_stay and sampling.observer.any():
        drift = typical.drift.prior_sd * centred_years(sampling.n_years)
        either_way += np.outer(drift, drift)
    log_total = path + fit.effects + np.log(level * mean_weight)
    index = Index.unbiased(log_total, covariance)
    return index.by_sites(moves.T @ moves, effective_df(leverages, MIN_DF)).with_error(either_way)


def _count_variances(fit: TwoWayFit, counts: Floats, weight: Floats, size: float) -> Floats:
    """Negative binomial ones, of counts that were multiplied by `weight`.

    Small sites decide the typical site's `size`, and large ones are often steadier. So it may be
    raised, by a moment estimate in which it counts as much as the two largest means.
    """
    mean = fit.fitted
    not_fitted = (1 - fit.shares) * (1 - ratio(mean, mean.sum(axis=0), 0.0))
    excess = max(((counts - mean) ** 2 - not_fitted * weight * mean).sum(), 0)
    prior = 2 * mean.max() ** 2
    dispersion = (excess + prior / size) / ((not_fitted * mean**2).sum() + prior)
    return weight * mean + min(dispersion, 1 / size) * mean**2


def _score_covariance(shares: Floats, variance: Floats) -> Floats:
    """Of the sum over rows of y - (the row's total) p, for independent counts."""
    cross = variance.T @ shares
    of_totals = (shares.T * variance.sum(axis=1)) @ shares
    return np.diag(variance.sum(axis=0)) - cross - cross.T + of_totals


def _jackknife(
    fit: TwoWayFit, inverse: Floats, residuals: Floats, site: Ints
) -> tuple[Floats, Floats]:
    """How far each site moves the effects (sites, years), and its share of the information."""
    n_sites = site.max() + 1
    scores = sum_by(residuals.T, site, n_sites).T
    by_year = sum_by((fit.fitted * (1 - fit.shares)).T, site, n_sites).T
    leverage = by_year / np.diagonal(fit.information)
    mean_leverage = leverage.mean(axis=1)
    moves = scores @ inverse / (1 - mean_leverage)[:, None]
    for i in np.flatnonzero(leverage.max(axis=1) > MIN_LEVERAGE):
        own = information_of(fit.fitted[site == i], fit.shares[site == i])
        moves[i] = np.linalg.solve(fit.information - own, scores[i])
    return moves, mean_leverage + np.finfo(float).eps
