"""Lasting change as a mean over sites, with an interval that allows for good and bad years.

A year that is good everywhere does not average out over sites. It enters the mean with the weight
of the triples in which it is the far year, less that of those in which it is the near year, so
the middle years of a long series cancel. Its variance comes from how the triples' values differ
between years within sites (Henderson 1953, method 3).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtr

from pipeline_lib.estimators.arrays import Floats, Ints, ratio
from pipeline_lib.estimators.change.triples import Triples
from pipeline_lib.estimators.estimate import Estimate, student_interval

MIN_SITES = 5
"""Student's interval needs the spread between sites, and fewer show it poorly."""
MIN_FIRST_YEARS = 3
"""With fewer, one odd year cannot be told from change."""
YEAR_CORRELATION = 0.4
"""Assumed between the effects of adjacent years: a series of 20 years cannot estimate it."""


@dataclass(frozen=True)
class Lasting:
    """A value for each column of the triples."""

    mean: Estimate[Floats]
    se_years: Floats
    """The part of the SE that comes from years, which more sites would not shrink."""
    df: Floats
    n_sites: int

    def p_value(self, beyond: Floats) -> Floats:
        """One-sided, for a true value above `beyond`. Without any spread there is no evidence."""
        return stdtr(self.df, ratio(beyond - self.mean.estimate, self.mean.se, np.inf))


@dataclass(frozen=True)
class YearAnova:
    """Mean squares of the triples' values: between years within sites, and what remains."""

    between: Floats
    residual: Floats
    df: int
    triples_per_year: float
    gap: int
    """The years from the near to the far survey."""


def indicator(labels: Ints) -> csr_array:
    """Distinct labels, ascending, by positions: multiplying by it sums the rows of each label."""
    distinct, row = np.unique(labels, return_inverse=True)
    shape = len(distinct), len(labels)
    return csr_array((np.ones(len(labels)), (row, np.arange(len(labels)))), shape)


def site_means(site: Ints, values: csr_array) -> Floats:
    """Distinct sites, ascending, by columns."""
    of_site = indicator(site)
    return (of_site @ values).toarray() / of_site.sum(axis=1)[:, None]


def year_anova(triples: Triples) -> YearAnova:
    values = triples.lasting
    of_site, of_year = indicator(triples.site), indicator(triples.far_year)
    visits, means = (of_year @ of_site.T).toarray(), site_means(triples.site, values)
    per_site = visits.sum(axis=0)
    information = np.diag(visits.sum(axis=1)) - (visits / per_site) @ visits.T
    totals = (of_year @ values).toarray() - visits @ means
    eigenvalues, vectors = np.linalg.eigh(information)
    estimable = eigenvalues > 1e-8
    between = (1 / eigenvalues[estimable]) @ (vectors[:, estimable].T @ totals) ** 2
    residual = values.power(2).sum(axis=0) - per_site @ means**2 - between
    df, df_within = int(estimable.sum()), len(triples) - len(per_site)
    return YearAnova(
        between / max(df, 1),
        np.maximum(residual, 0.0) / max(df_within - df, 1),
        df,
        df_within / max(df, 1),
        abs(int(triples.far_year[0] - triples.near_year[0])),
    )


def _year_effect_variance(sets: Sequence[Triples], gap: int, correlation: float) -> float:
    """The variance of the mean, if the effects of years `gap` apart differ with variance 1."""
    years, weights = [], []
    for triples in sets:
        _, site, n_triples = np.unique(triples.site, return_inverse=True, return_counts=True)
        weight = 1 / (n_triples[site] * len(n_triples) * len(sets))
        years += [triples.far_year, triples.near_year]
        weights += [weight, -weight]
    distinct, year = np.unique(np.concatenate(years), return_inverse=True)
    net = np.bincount(year, np.concatenate(weights))
    between_years = correlation ** np.abs(distinct[:, None] - distinct)
    return float(net @ between_years @ net / (2 - 2 * correlation**gap))


def _without_interval(estimate: Floats, n_sites: int, status: str) -> Lasting:
    blank = np.full(len(estimate), np.nan)
    return Lasting(Estimate(estimate, blank, blank, blank, status), blank, blank, n_sites)


def lasting_change(
    *sets: Triples, reference: Triples | None = None, correlation: float = YEAR_CORRELATION
) -> Lasting:
    """The mean within each site, then over sites.

    The degrees of freedom are Satterthwaite's, for the sum of the sites' and the years' variance.

    Args:
        sets: One or more sets of triples with the same columns. Of several, the mean is taken.
        reference: Triples on which to estimate the variance among years instead, if they have at
            least as many degrees of freedom.
        correlation: Of the effects of adjacent years.

    Returns:
        A value for each column of the triples.

    References:
        Henderson (1953), Biometrics 9:226-252.
    """
    n_columns = sets[0].missing_near.shape[1]
    if not all(len(triples) for triples in sets):
        return _without_interval(np.full(n_columns, np.nan), 0, "no_triples")
    sites = np.unique(np.concatenate([triples.site for triples in sets]))
    estimate, influence = np.zeros(n_columns), np.zeros((len(sites), n_columns))
    for triples in sets:
        means = site_means(triples.site, triples.lasting) / len(sets)
        estimate += means.mean(axis=0)
        influence[np.isin(sites, triples.site)] += (means - means.mean(axis=0)) / len(means)
    n_sites = len(sites)
    if min(len(np.unique(triples.site)) for triples in sets) < MIN_SITES:
        return _without_interval(estimate, n_sites, "too_few_sites")
    anovas = [year_anova(triples) for triples in sets]
    df_years = min(anova.df for anova in anovas)
    if df_years < MIN_FIRST_YEARS - 1:
        return _without_interval(estimate, n_sites, "too_few_years")
    if reference and (anova := year_anova(reference)).df >= df_years:
        anovas, df_years = [anova], anova.df

    site_variance = (influence**2).sum(axis=0) * n_sites / (n_sites - 1)
    multiplier = _year_effect_variance(sets, anovas[0].gap, correlation)
    between = multiplier * np.mean([a.between / a.triples_per_year for a in anovas], axis=0)
    noise = multiplier * np.mean([a.residual / a.triples_per_year for a in anovas], axis=0)
    year_variance = np.maximum(between - noise, 0.0)
    variance = site_variance + year_variance
    df = ratio(variance**2, site_variance**2 / (n_sites - 1) + between**2 / df_years, 1.0)
    df = df.clip(min(df_years, n_sites - 1), n_sites - 1)
    mean = student_interval(estimate, np.sqrt(variance), df)
    return Lasting(mean, np.sqrt(year_variance), df, n_sites)
