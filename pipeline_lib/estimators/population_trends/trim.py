"""TRIM's model 3 (Pannekoek and van Strien 2005): log mu = site + year + log effort.

It is fitted by generalised estimating equations. A count has the variance s2 mu, and two counts of
a site have the correlation rho^lag. A year's total adds up the counts, and mu where there is none.

With q = diag(sqrt mu), a site's counts have the weight O = q R⁻¹ q / s2. Its own level has the
information d = 1'O 1 and shares o = O 1 with the years. Eliminating the sites leaves the years the
information E = sum(O - o o' / d). The model knows no observers and no strata.
"""

from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.population_trends.index import Disagreement, Index, effective_df
from pipeline_lib.estimators.population_trends.sampling import Sampling

TOLERANCE = 1e-7
MAX_ROUNDS = 200
ROUNDS_WITHOUT_CORRELATION = 6
MAX_CORRELATION = 0.95
"""The moment estimate can pass 1, where R is no correlation matrix."""
MIN_OVERDISPERSION = 1e-6
MAX_LEVERAGE = 0.9
MIN_DF = 2


@dataclass(frozen=True)
class TrimFit:
    as_fitted: Index
    """With TRIM's own covariance. Years without a count above 0 are interpolated."""
    sandwich: Floats
    influence: Floats
    """(sites, years): how far each site's residuals move the log index."""
    overdispersion: float
    serial_correlation: float

    def index(self, by_sites: bool = True) -> Index:
        """The imputed total over the sum of the sites' weights, for an effort of 1."""
        index = self.as_fitted
        return index.by_sites(self.sandwich, index.among_sites.df) if by_sites else index


@dataclass(frozen=True)
class _Equations:
    """The estimating equations at one value of mu, with the first year's effect held at 0."""

    d: Floats
    regression: Floats
    """o / d, (sites, years)."""
    inverse: Floats
    """Of E."""
    site_scores: Floats
    year_scores: Floats
    """(sites, years), with the site's level eliminated."""

    def by_years(self, means: Floats) -> Floats:
        """The derivative of the yearly sums of `means` (sites, years) by the years' effects."""
        return np.diag(means.sum(axis=0)) - means.T @ self.regression

    def covariance(self, means: Floats) -> Floats:
        """Of those sums."""
        derivative = self.by_years(means)
        return (means.T / self.d) @ means + derivative @ self.inverse @ derivative.T


def is_determined(sampling: Sampling, counts: Floats, effort: Floats) -> bool:
    """Whether the counts outnumber the effects, and so say something of the overdispersion."""
    used = _used(sampling, counts, effort)
    return bool(used.sum() >= len(set(sampling.site[used])) + len(set(sampling.year[used])))


def fit_trim(sampling: Sampling, counts: Floats, effort: Floats) -> TrimFit | None:
    """TRIM's log-linear model, with an effect of each site and of each year.

    Args:
        sampling: The design of the surveys, which all species share.
        counts: The species' count in each survey. The model `is_determined` by them.
        effort: Of each survey. One with no effort is left out.

    Returns:
        None if the fit does not converge, as where no site links some year to the others.

    References:
        Pannekoek and van Strien (2005), TRIM 3 Manual.
    """
    used = np.flatnonzero(_used(sampling, counts, effort))
    used = used[np.lexsort((sampling.year[used], sampling.site[used]))]
    sites, site = np.unique(sampling.site[used], return_inverse=True)
    years, year = np.unique(sampling.year[used], return_inverse=True)
    counts, effort = counts[used], effort[used]
    lag = np.where(np.diff(site, prepend=-1) == 0, np.diff(years[year], prepend=0), 0)

    site_effects = np.log(np.bincount(site, counts) / np.bincount(site, effort))
    year_effects = np.zeros(len(years))
    for round_ in range(MAX_ROUNDS):
        mu = effort * np.exp(site_effects[site] + year_effects[year])
        residuals = (counts - mu) / np.sqrt(mu)
        s2 = float(residuals @ residuals) / (len(mu) - len(sites) - len(years) + 1)
        s2 = max(s2, MIN_OVERDISPERSION)
        adjacent = (residuals * np.roll(residuals, 1))[lag == 1]
        has_rho = round_ >= ROUNDS_WITHOUT_CORRELATION and len(adjacent) > 0
        rho = np.clip(adjacent.mean() / s2, -MAX_CORRELATION, MAX_CORRELATION) if has_rho else 0.0
        equations = _equations(site, year, mu, residuals, s2, np.where(lag > 0, rho**lag, 0))
        by_year = equations.inverse @ equations.year_scores.sum(axis=0)
        by_site = equations.site_scores / equations.d - equations.regression @ by_year
        largest = max(np.abs(by_year).max(), np.abs(by_site).max())
        if largest < TOLERANCE and round_ > ROUNDS_WITHOUT_CORRELATION:
            break
        site_effects += by_site.clip(-1, 1)
        year_effects += by_year.clip(-1, 1)
    else:
        return None

    weight = sampling.weight[sites, None]
    means = weight * np.exp(site_effects[:, None] + year_effects)
    seen, surprise, count_sd = np.zeros((3, *means.shape))
    per_count = weight[site, 0] / effort
    seen[site, year] = means[site, year]
    surprise[site, year] = per_count * (counts - mu)
    count_sd[site, year] = per_count * np.sqrt(s2 * mu)
    totals = (means + surprise).sum(axis=0)
    of_counts = count_sd.T @ count_sd * rho ** np.abs(years[:, None] - years)
    covariance = equations.covariance(means) - equations.covariance(seen) + of_counts

    share = means.sum(axis=1) / means.sum()
    imputed = equations.year_scores @ equations.inverse @ equations.by_years(means - seen).T
    influence = (surprise + imputed) / (1 - np.minimum(share, MAX_LEVERAGE))[:, None]

    all_years = np.arange(sampling.n_years)
    bridge = np.column_stack([np.interp(all_years, years, each) for each in np.eye(len(years))])
    influence = influence / totals @ bridge.T
    covariance = (bridge / totals) @ covariance @ (bridge / totals).T
    slope = all_years - all_years.mean()
    ratio = max(1.0, ((influence @ slope) ** 2).sum() / (slope @ covariance @ slope))
    index = Index.unbiased(bridge @ np.log(totals), covariance)
    return TrimFit(
        replace(index, among_sites=Disagreement(ratio, effective_df(share, MIN_DF))),
        influence.T @ influence,
        sampling.in_batches(sites, influence),
        float(s2),
        float(rho),
    )


def _used(sampling: Sampling, counts: Floats, effort: Floats) -> Bools:
    """A site or a year without a count above 0 would have an effect of minus infinity."""
    has_count = np.bincount(sampling.year, counts * (effort > 0), sampling.n_years) > 0
    occupied = sampling.occupied(counts, effort)
    return occupied[sampling.site] & has_count[sampling.year] & (effort > 0)


def _equations(
    site: Ints, year: Ints, mu: Floats, residuals: Floats, s2: float, with_last: Floats
) -> _Equations:
    """Surveys are in order of site and year; `with_last` is the correlation with the one before.

    Such errors are a Markov chain, so taking away what the last survey foretells whitens them.
    """
    columns = np.zeros((len(mu), year.max() + 2))
    columns[np.arange(len(mu)), year], columns[:, -1] = np.sqrt(mu), residuals
    columns -= with_last[:, None] * np.roll(columns, 1, axis=0)
    columns /= np.sqrt(s2 * (1 - with_last**2))[:, None]
    design, white = columns[:, :-1], columns[:, -1:]
    starts = np.flatnonzero(np.diff(site, prepend=-1))
    o = np.add.reduceat(design * design.sum(axis=1, keepdims=True), starts)
    scores = np.add.reduceat(design * white, starts)
    d, site_scores = o.sum(axis=1), scores.sum(axis=1)
    regression = o / d[:, None]
    information = design.T @ design - o.T @ regression
    inverse = np.pad(np.linalg.inv(information[1:, 1:]), (1, 0))
    return _Equations(
        d, regression, inverse, site_scores, scores - regression * site_scores[:, None]
    )
