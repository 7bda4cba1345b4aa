"""SIMULATED monitoring schemes: counts of several species by site and year, and their truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline_lib.estimators.arrays import Bools, Floats, Ints

FIRST_YEAR = 1990
FIRST_YEAR_EFFECT = -0.1
OCCUPANCY = 0.6
"""Where there is turnover."""


@dataclass(frozen=True)
class Scheme:
    """Rates and SDs are on the log scale. Species share nothing but the surveys and observers."""

    n_sites: int = 30
    n_years: int = 30
    n_strata: int = 1
    share_surveyed: float = 0.8
    late_share: float = 0.0
    """Of the sites, which join in a random year."""
    median_count: float = 5.0
    size: float = 4.0
    site_sd: float = 0.8

    slope: float = 0.0
    recent_slope: float | None = None
    recent_years: int = 10
    cycle: float = 0.0
    """The amplitude of a cycle of nine years."""
    year_sd: float = 0.08
    year_correlation: float = 0.0
    shared_year_sd: float = 0.0
    """Of years that are good or bad for all species."""

    site_slope_sd: float = 0.0
    spell_sd: float = 0.0
    """Of each site's own good and bad years, which have a correlation of 0.8."""
    turnover: float = 0.0
    """The yearly chance that it is decided anew whether a site holds the species."""
    strongholds: float = 0.0
    """The share of sites, the largest, that have `stronghold_slope` instead of the common path."""
    stronghold_slope: float = 0.0
    chosen_when_good: bool = False
    """Whether each site is taken on in a spell that is better than usual."""

    years_per_observer: float = 7.0
    """0 for records without observers."""
    observer_sd: float = 0.2
    improvement: float = 0.0
    """Of a new observer, for each year later that they start."""

    n_visits: int = 1
    early_visits_lost: float = 0.0
    """The chance, by the last year, that a visit in the first half of the season is not made."""
    by_date: bool = False
    """Whether the visits have dates and are numbered as made, not by their place in the season."""


@dataclass(frozen=True)
class Simulated:
    rows: pd.DataFrame
    typical: Floats
    """(species, years), on the log scale, as is the next."""
    total: Floats


def simulate(
    rng: np.random.Generator, scheme: Scheme, n_species: int, shift: Floats | float = 0.0
) -> Simulated:
    """The species are named `s00`, `s01` and so on. `shift` is added to the log means, which are
    species by sites by years."""
    shape = n_species, scheme.n_sites, scheme.n_years
    typical = _paths(rng, scheme, n_species)
    level = np.log(scheme.median_count) + rng.normal(0, scheme.site_sd, (*shape[:2], 1))
    years = np.arange(scheme.n_years) - (scheme.n_years - 1) / 2
    log_mean = level + typical[:, None] + rng.normal(0, scheme.site_slope_sd, level.shape) * years
    if scheme.strongholds:
        is_large = level > np.quantile(level, 1 - scheme.strongholds, axis=1, keepdims=True)
        log_mean += is_large * (scheme.stronghold_slope - scheme.slope) * (years - years[0])
    log_mean += shift
    surveyed = _surveyed(rng, scheme)
    log_mean += scheme.spell_sd * autoregressive(rng, shape, 0.8)
    if scheme.chosen_when_good:
        since = np.maximum(np.arange(scheme.n_years) - surveyed.argmax(axis=1)[:, None], 0)
        log_mean += rng.exponential(0.6, level.shape) * 0.5**since
    abundance = np.exp(log_mean) * _presence(rng, shape, scheme.turnover)

    site, year = np.nonzero(surveyed)
    observer, skill = _observers(rng, scheme, site, year)
    survey, visit, day = _visits(rng, scheme, year)
    peak = rng.uniform(0.1, 0.5, (n_species, 1))
    season = np.exp(-(((day - peak) / 0.25) ** 2) / 2) if scheme.n_visits > 1 else 1.0
    mean = (abundance[:, site, year] * skill)[:, survey] * season
    columns: dict[str, np.ndarray] = {"site": site[survey], "year": FIRST_YEAR + year[survey]}
    if scheme.years_per_observer:
        columns["observer"] = np.char.add("o", observer[survey].astype(str))
    if scheme.n_strata > 1:
        columns["stratum"] = np.char.add("z", (site[survey] % scheme.n_strata).astype(str))
    if scheme.by_date:
        april = pd.to_datetime(pd.Series(columns["year"]).astype(str) + "-04-01")
        columns["date"] = (april + pd.to_timedelta((150 * day).round(), "D")).dt.date.to_numpy()
    elif scheme.n_visits > 1:
        columns["visit"] = visit + 1
    rows = pd.DataFrame({name: np.tile(values, n_species) for name, values in columns.items()})
    rows["species"] = np.repeat([f"s{n:02}" for n in range(n_species)], len(survey))
    rows["count"] = rng.negative_binomial(scheme.size, scheme.size / (scheme.size + mean)).ravel()
    return Simulated(rows, typical, np.log(abundance.sum(axis=1)))


def _paths(rng: np.random.Generator, scheme: Scheme, n_species: int) -> Floats:
    years = np.arange(scheme.n_years)
    path = scheme.slope * (years - years.mean())
    if scheme.recent_slope is not None:
        since = np.maximum(years - (years[-1] - scheme.recent_years), 0)
        path += (scheme.recent_slope - scheme.slope) * (since - since.mean())
    phase = rng.uniform(0, 2 * np.pi, (n_species, 1))
    own = autoregressive(rng, (n_species, len(years)), scheme.year_correlation)
    shared = rng.normal(0, scheme.shared_year_sd, len(years))
    return (
        path + scheme.cycle * np.sin(2 * np.pi * years / 9 + phase) + scheme.year_sd * own + shared
    )


def autoregressive(rng: np.random.Generator, shape: tuple[int, ...], correlation: float) -> Floats:
    """With an SD of 1, along the last axis."""
    years = np.arange(shape[-1])
    root = np.linalg.cholesky(correlation ** np.abs(years[:, None] - years).astype(float))
    return rng.standard_normal(shape) @ root.T


def _surveyed(rng: np.random.Generator, scheme: Scheme) -> Bools:
    """Sites by years. The first site is surveyed in every year."""
    start = rng.integers(0, scheme.n_years - 3, scheme.n_sites)
    start *= rng.random(scheme.n_sites) < scheme.late_share
    made = rng.random((scheme.n_sites, scheme.n_years)) < scheme.share_surveyed
    made &= np.arange(scheme.n_years) >= start[:, None]
    made[0] = True
    return made


def _presence(rng: np.random.Generator, shape: tuple[int, ...], turnover: float) -> Floats | float:
    if not turnover:
        return 1.0
    decided = np.maximum.accumulate((rng.random(shape) < turnover) * np.arange(shape[-1]), axis=-1)
    return np.take_along_axis(rng.random(shape) < OCCUPANCY, decided, axis=-1).astype(float)


def _observers(
    rng: np.random.Generator, scheme: Scheme, site: Ints, year: Ints
) -> tuple[Ints, Floats]:
    """Each survey's observer, and the factor by which they count more."""
    if not scheme.years_per_observer:
        return np.zeros_like(site), np.ones(len(site))
    is_new = (rng.random(len(site)) < 1 / scheme.years_per_observer) | (
        np.diff(site, prepend=-1) > 0
    )
    observer = np.cumsum(is_new) - 1
    skill = rng.normal(scheme.improvement * (year[is_new] - year.mean()), scheme.observer_sd)
    return observer, np.exp(skill[observer] + FIRST_YEAR_EFFECT * is_new)


def _visits(rng: np.random.Generator, scheme: Scheme, year: Ints) -> tuple[Ints, Ints, Floats]:
    """Each visit's survey, its place in the season, and its day from 0 to 1."""
    early = np.arange(scheme.n_visits) < scheme.n_visits // 2
    lost = scheme.early_visits_lost * year[:, None] / (scheme.n_years - 1) * early
    survey, visit = np.nonzero(rng.random(lost.shape) >= lost)
    within = rng.uniform(0.05, 0.95, len(visit)) if scheme.by_date else 0.5
    return survey, visit, (visit + within) / scheme.n_visits
