"""Doak et al.'s (2005) design study: what a field study of given length and size would estimate."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.demography.environment import (
    VitalRates,
    covariance_of,
    yearly_correlation,
)
from pipeline_lib.estimators.demography.growth import (
    LIMIT_IN_SES,
    Projection,
    log_growth_rates,
    sampling_variances,
    within_year_variance,
)
from pipeline_lib.estimators.demography.kendall import fit_kendall
from pipeline_lib.estimators.demography.white import fit_white
from pipeline_lib.estimators.estimate import Estimate

MAX_YEARS = 1000


class Accuracy(NamedTuple):
    """Of one model's estimates of ln λs."""

    bias: float
    sd: float
    mse: float
    mse_se: float
    """The Monte Carlo standard error, which is large where a few studies are far off."""
    failed: int


def observe(
    rates: VitalRates, years: int, individuals: int, replicates: int, rng: np.random.Generator
) -> Floats:
    """Binomial and Poisson counts, (replicates, rates, years), from years drawn at random."""
    true = rates.draw((replicates, years), rng).mT
    counts = np.empty(true.shape)
    counts[:, rates.is_probability] = rng.binomial(individuals, true[:, rates.is_probability])
    counts[:, ~rates.is_probability] = rng.poisson(individuals * true[:, ~rates.is_probability])
    return counts


def estimate_rates(
    counts: Floats, individuals: int, is_probability: Bools
) -> tuple[Floats, Floats]:
    """Each study's means and covariance: corrected variances, and the raw years' correlations."""
    means, variances = np.empty((2, *counts.shape[:2]))

    def by_rate(chosen: Bools) -> tuple[Floats, Floats]:
        rows = counts[:, chosen].reshape(-1, counts.shape[2])
        return rows, np.full(rows.shape, float(individuals))

    if is_probability.any():
        kendall = fit_kendall(*by_rate(is_probability))
        means[:, is_probability] = kendall.mean.reshape(len(counts), -1)
        variances[:, is_probability] = kendall.variance.reshape(len(counts), -1)
    if not is_probability.all():
        white = fit_white(*by_rate(~is_probability))
        means[:, ~is_probability] = white.mean.estimate.reshape(len(counts), -1)
        variances[:, ~is_probability] = white.variance.estimate.reshape(len(counts), -1)
    return means, covariance_of(variances, yearly_correlation(counts))


def simulate_studies(
    model: Projection,
    rates: VitalRates,
    years: int,
    individuals: int,
    replicates: int,
    rng: np.random.Generator,
) -> dict[str, Floats]:
    """Each model's ln λs in each simulated study; NaN where its counts give no growth rate.

    Args:
        model: The projection matrix as a function of the rates.
        rates: Their true means and covariance.
        years: The length of a study.
        individuals: Those followed for each rate in each year.
        replicates: The studies to simulate.
        rng: The source of those.

    Returns:
        By model, a value for each study.

    References:
        Doak et al. (2005), Ecology 86:1154-1163.
    """
    counts = observe(rates, years, individuals, replicates, rng)
    means, covariance = estimate_rates(counts, individuals, rates.is_probability)
    usable = np.isfinite(model.matrix(means).sum(axis=(1, 2)))
    estimates = log_growth_rates(model, np.where(usable[:, None], means, rates.means), covariance)
    return {name: np.where(usable, values, np.nan) for name, values in estimates.items()}


def accuracy(estimates: dict[str, Floats], truth: float) -> dict[str, Accuracy]:
    """Judges all models on the same studies: those in which each of them has an estimate."""
    usable = np.isfinite(sum(estimates.values(), np.float64(0)))
    failed = int((~usable).sum())

    def of_errors(errors: Floats) -> Accuracy:
        if len(errors) < 2:
            return Accuracy(np.nan, np.nan, np.nan, np.nan, failed)
        squares = errors**2
        mse_se = squares.std(ddof=1) / len(errors) ** 0.5
        return Accuracy(errors.mean(), errors.std(ddof=1), squares.mean(), mse_se, failed)

    return {name: of_errors(values[usable] - truth) for name, values in estimates.items()}


def expected_variances(
    model: Projection, rates: VitalRates, years: int, individuals: int
) -> dict[str, float]:
    """What the delta method expects of the variance among such studies, for each model."""
    within = within_year_variance(rates.means, rates.variances, rates.is_probability, individuals)
    return sampling_variances(model, rates.means, rates.covariance, within, years)


def expected_growth(
    model: Projection, rates: VitalRates, years: int, individuals: int
) -> dict[str, Estimate[float]]:
    """Each model's ln λs, with the paper's limits of ± 2 SE for such a study."""
    log_growth = log_growth_rates(model, rates.means, rates.covariance)
    expected = {}
    for name, variance in expected_variances(model, rates, years, individuals).items():
        centre, se = float(log_growth[name]), variance**0.5
        expected[name] = Estimate(
            centre, se, centre - LIMIT_IN_SES * se, centre + LIMIT_IN_SES * se
        )
    return expected


def years_needed(model: Projection, rates: VitalRates, individuals: int, margin: float) -> float:
    """The fewest years for which the full model's limits on ln λs are within ± `margin`."""

    def enough(years: int) -> bool:
        variances = expected_variances(model, rates, years, individuals)
        return LIMIT_IN_SES * variances["stochastic"] ** 0.5 <= margin

    years = bisect_left(range(MAX_YEARS + 1), True, lo=2, key=enough)
    return years if years <= MAX_YEARS else np.nan
