"""Simulated surveys of a known community, and how well an estimator recovers its richness."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, normal_interval
from pipeline_lib.estimators.richness.samples import Samples

Detection = Callable[[np.random.Generator, tuple[int, int]], Floats]
"""Draws each species' chance of being found on one unit: a row per survey."""


def beta_detection(shape1: float, shape2: float) -> Detection:
    return lambda rng, size: rng.beta(shape1, shape2, size)


def _shift_odds(chance: Floats | float, log_factor: Floats) -> Floats:
    raised = chance * np.exp(log_factor)
    return raised / (1 - chance + raised)


def logit_normal_detection(median: float, sd: float) -> Detection:
    return lambda rng, size: _shift_odds(median, rng.normal(0, sd, size))


def class_detection(chances: Sequence[float], shares: Sequence[float] | None = None) -> Detection:
    """Fixed classes, equally large unless `shares` is given, as nearly as whole species allow."""
    edges = np.cumsum(shares or [1.0] * len(chances))

    def draw(_: np.random.Generator, size: tuple[int, int]) -> Floats:
        places = (np.arange(size[1]) + 0.5) / size[1] * edges[-1]
        return np.broadcast_to(np.asarray(chances)[np.searchsorted(edges, places)], size)

    return draw


@dataclass(frozen=True)
class Community:
    n_species: int
    n_units: int
    detection: Detection
    unit_sd: float = 0.0
    """The SD of a shift in log-odds that each unit gives to all species alike."""


def _on_each_unit(
    community: Community, chances: Floats, rng: np.random.Generator
) -> Iterator[Floats]:
    shifts = rng.normal(0, community.unit_sd, (community.n_units, len(chances), 1))
    return (_shift_odds(chances, shift) for shift in shifts)


def _tallied(found: Ints, n_units: int | None) -> Samples:
    survey, species = np.nonzero(found)
    return Samples.of_species(survey, found[survey, species], len(found), n_units)


def simulate_incidence(community: Community, n_surveys: int, rng: np.random.Generator) -> Samples:
    chances = community.detection(rng, (n_surveys, community.n_species))
    if not community.unit_sd:
        return _tallied(rng.binomial(community.n_units, chances), community.n_units)
    found = np.zeros(chances.shape, dtype=np.int64)
    for on_unit in _on_each_unit(community, chances, rng):
        found += rng.random(chances.shape) < on_unit
    return _tallied(found, community.n_units)


def simulate_abundance(community: Community, n_surveys: int, rng: np.random.Generator) -> Samples:
    """Poisson counts of individuals, at the rates that give each species its chance on a unit."""

    def rate(chance: Floats) -> Floats:
        return -np.log1p(-np.minimum(chance, 1 - 1e-9))

    chances = community.detection(rng, (n_surveys, community.n_species))
    if not community.unit_sd:
        return _tallied(rng.poisson(community.n_units * rate(chances)), None)
    return _tallied(rng.poisson(sum(map(rate, _on_each_unit(community, chances, rng)))), None)


def _score(value: float, se: float, lowest: float, highest: float) -> Estimate[float]:
    """With the Monte Carlo standard error, and normal limits within the score's range."""
    status = "no_estimates" if np.isnan(value) else "ok"
    return normal_interval(value, se, status, lowest, highest)


def _mean(values: Floats | Bools, lowest: float = 0, highest: float = 1) -> Estimate[float]:
    if len(values) < 2:
        return Estimate(status="no_estimates")
    return _score(values.mean(), values.std(ddof=1) / np.sqrt(len(values)), lowest, highest)


def error_scores(estimates: Floats, truth: float) -> dict[str, Estimate[float]]:
    """Bias and root mean squared error, over the surveys that gave an estimate."""
    usable = np.isfinite(estimates)
    errors = estimates[usable] - truth
    squared = _mean(errors**2, highest=np.inf)
    rmse = np.sqrt(squared.estimate)
    return {
        "bias": _mean(errors, -np.inf, np.inf),
        "rmse": _score(rmse, squared.se / (2 * rmse) if rmse else 0.0, 0, np.inf),
        "share_failed": _mean(~usable),
    }


def interval_scores(fit: Estimate[Floats], truth: float) -> dict[str, Estimate[float]]:
    """A survey without an interval counts as a miss, and an open interval as infinitely wide."""
    widths = np.sort((fit.upper - fit.lower)[~np.isnan(fit.upper - fit.lower)])
    median = widths[len(widths) // 2] if len(widths) else np.nan
    return {
        "coverage": _mean((fit.lower <= truth) & (truth <= fit.upper)),
        "width": _score(median, np.nan, 0, np.inf).flagged(np.isinf(median), "mostly_open"),
        "share_open": _mean(np.isposinf(fit.upper)),
    }
