"""A SIMULATED state: routes, observers and years around one of the worlds, with the truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from simulations.headlines.worlds import World

FIRST_YEAR = 1998
N_SPECIES = 200
SPECIES = np.array([f"sp{i}" for i in range(N_SPECIES)])

# Standard deviations of the log of the rate of detection. Together they give Wisconsin's change in
# the length of a route's list from one year to the next: 5.7 species, or 9.8 with a new observer.
MORNING_SD = 0.12
OBSERVER_SD = 0.28
OBSERVER_BY_SPECIES_SD = 0.35
POPULATION_SD = 0.3
POPULATION_AUTOCORRELATION = 0.5


@dataclass(frozen=True)
class Scenario:
    """By default no species is ever lost or gained, and detection has no trend."""

    extinction: float = 0.0
    """The share of a route's species that is lost each year. Scarce species are lost most."""
    colonisation: tuple[float, float] = (1.0, 1.0)
    """In each half of the years, as a multiple of the rate that keeps richness steady."""
    replacement: float = 0.12
    """The yearly chance that a route gets a new observer."""
    drift: float = 1.0
    """The rate of detection in the last year over that in the first."""
    year_sd: float = 0.0
    """Of the log rate, in years that are good or bad everywhere. Each species has its own too."""
    year_autocorrelation: float = 0.0
    n_routes: int = 50
    n_years: int = 20
    surveyed: float = 0.9
    """The chance that a route is run in a year."""


@dataclass(frozen=True)
class State:
    """Each array has a row per survey, sorted by route and year."""

    route: Ints
    year: Ints
    observer: Ints
    stops: Ints
    """Surveys by species by segments: the stops at which the species was found."""
    present: Bools
    """Surveys by species: the truth."""

    @property
    def mean_richness(self) -> float:
        """The true number of species in a survey, each route counting once."""
        return float(pd.Series(self.present.sum(axis=1)).groupby(self.route).mean().mean())

    def records(self) -> pd.DataFrame:
        """A row per find, for `format: table`."""
        survey, species, segment = np.nonzero(self.stops)
        columns = {
            "site": self.route[survey] + 1,
            "year": self.year[survey],
            "visit": segment + 1,
            "species": SPECIES[species],
            "count": self.stops[survey, species, segment],
            "observer": self.observer[survey],
        }
        return pd.DataFrame(columns)


def _autocorrelated(
    shape: tuple[int, ...], sd: float, correlation: float, rng: np.random.Generator
) -> Floats:
    """Stationary series along the last axis."""
    series = rng.normal(0, sd, shape)
    for year in range(1, shape[-1]):
        series[..., year] *= np.sqrt(1 - correlation**2)
        series[..., year] += correlation * series[..., year - 1]
    return series


def _presence(
    commonness: Floats, occupancy: Floats, scenario: Scenario, rng: np.random.Generator
) -> Bools:
    """Routes by species by years."""
    scarcity = ndtr(-commonness) ** 2
    lost = scenario.extinction * scarcity / np.average(scarcity, weights=occupancy)
    gained = lost * occupancy / (1 - occupancy)
    years = [rng.random(commonness.shape) < occupancy]
    for year in range(1, scenario.n_years):
        boost = scenario.colonisation[2 * year >= scenario.n_years]
        chance = rng.random(commonness.shape)
        years.append(np.where(years[-1], chance >= lost, chance < boost * gained))
    return np.stack(years, axis=-1)


def _luck(observer: Ints, scenario: Scenario, rng: np.random.Generator) -> Floats:
    """Routes by species by years: all that multiplies a population's rate of detection."""
    n_routes, n_years = observer.shape
    skill = rng.normal(0, OBSERVER_BY_SPECIES_SD, (observer.max() + 1, N_SPECIES))
    skill += rng.normal(0, OBSERVER_SD, (len(skill), 1))
    shared = scenario.year_sd, scenario.year_autocorrelation
    log_luck = (
        _autocorrelated(
            (n_routes, N_SPECIES, n_years), POPULATION_SD, POPULATION_AUTOCORRELATION, rng
        )
        + skill[observer].transpose(0, 2, 1)
        + rng.normal(0, MORNING_SD, (n_routes, 1, n_years))
        + _autocorrelated((n_years,), *shared, rng)
        + _autocorrelated((N_SPECIES, n_years), *shared, rng)
        + np.log(scenario.drift) * np.linspace(-0.5, 0.5, n_years)
    )
    return np.exp(log_luck)


def simulate(world: World, scenario: Scenario, seed: int) -> State:
    rng = np.random.default_rng(seed)
    n_routes, n_years = scenario.n_routes, scenario.n_years
    of_species = ndtri((np.arange(N_SPECIES) + 0.5) / N_SPECIES)
    commonness = 0.8 * of_species + rng.normal(0, 0.6, (n_routes, N_SPECIES))
    of_route = rng.normal(0, 0.13, (n_routes, 1))
    occupancy = ndtr(ndtri(world.occupancy) + of_route + rng.normal(0, 0.3, N_SPECIES))
    present = _presence(commonness, occupancy, scenario, rng)

    is_new = rng.random((n_routes, n_years)) < scenario.replacement
    is_new[:, 0] = True
    observer = is_new.cumsum().reshape(is_new.shape) - 1
    ever = present.any(axis=-1)
    found = world.stops_with(commonness[ever], _luck(observer, scenario, rng)[ever], rng)
    stops = np.zeros((*present.shape, found.shape[-1]), dtype=np.int8)
    stops[ever] = found * present[ever][..., None]

    route, year = np.nonzero(rng.random(observer.shape) < scenario.surveyed)
    return State(
        route,
        FIRST_YEAR + year,
        observer[route, year],
        stops[route, :, year].astype(np.int64),
        present[route, :, year],
    )
