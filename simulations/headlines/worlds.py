"""Four kinds of SIMULATED bird community, which differ in how a present species comes to be found.

Each is tuned to the raw counts of Wisconsin's BBS routes in 1998-2017, never to an estimator: 20,
13, 10, 10 and 14 species on one to five segments, of which 16.5% are not found a year later.
`patches` was kept aside until the headlines' methods were fixed. To change those methods, write
another kind first.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from pipeline_lib.estimators.arrays import Floats, Ints

SEGMENTS = 5
STOPS = 10
"""In each segment."""


class World(Protocol):
    @property
    def occupancy(self) -> float:
        """The share of the state's species that a route holds."""

    def stops_with(self, commonness: Floats, luck: Floats, rng: np.random.Generator) -> Ints:
        """Populations by years by segments: the stops at which the species is found, if present.

        A population is a species on a route, and `commonness` is its standard normal score.
        `luck`, populations by years, multiplies its rate of detection.
        """


def _habitat(n_populations: int, shape: float, rng: np.random.Generator) -> Floats:
    """Each segment's lasting share of a population, alike on neighbouring segments."""
    patches = rng.gamma(shape, size=(n_populations, 1, SEGMENTS + 1)) + 1e-9
    habitat = patches[..., 1:] + patches[..., :-1]
    return habitat / habitat.sum(axis=-1, keepdims=True)


def _stops(rate_per_segment: Floats, rng: np.random.Generator) -> Ints:
    return rng.binomial(STOPS, -np.expm1(-rate_per_segment / STOPS))


@dataclass(frozen=True)
class Rates:
    """A species is heard at a log-normal rate, in proportion to the habitat."""

    occupancy: float
    log_rate: float
    spread: float
    habitat_shape: float
    barely_detectable: float = 0.0
    """The share of populations, the scarcest, that are heard about once in 20 years."""

    def stops_with(self, commonness: Floats, luck: Floats, rng: np.random.Generator) -> Ints:
        rate = np.exp(self.log_rate + self.spread * commonness)
        rate = np.where(ndtr(commonness) < self.barely_detectable, 0.05, rate)
        habitat = _habitat(len(rate), self.habitat_shape, rng)
        return _stops((rate[:, None] * luck)[..., None] * habitat, rng)


@dataclass(frozen=True)
class Territories:
    """One or more birds hold territories for good, and each is heard with some chance."""

    occupancy: float
    log_birds: float
    spread: float
    song_rate: float

    def stops_with(self, commonness: Floats, luck: Floats, rng: np.random.Generator) -> Ints:
        n = len(commonness)
        birds = 1 + rng.poisson(np.exp(self.log_birds + self.spread * commonness))
        birds = rng.multinomial(birds, _habitat(n, 1.5, rng)[:, 0])
        song_rate = self.song_rate * rng.lognormal(0, 0.5, (n, 1))
        heard = rng.binomial(birds[:, None], -np.expm1(-song_rate * luck)[..., None])
        return np.ceil(STOPS * -np.expm1(-heard / STOPS) - 0.3).astype(np.int64)


@dataclass(frozen=True)
class Patches:
    """A species lives on a stretch of the route, and on some mornings it is silent throughout."""

    occupancy: float
    log_rate: float
    spread: float
    log_length: float
    silence: float = 0.08

    def stops_with(self, commonness: Floats, luck: Floats, rng: np.random.Generator) -> Ints:
        n = len(commonness)
        length = np.exp(self.log_length + 0.5 * commonness + rng.normal(0, 0.6, n))
        from_start = (np.arange(SEGMENTS) - rng.integers(SEGMENTS, size=(n, 1))) % SEGMENTS
        lives = from_start < length[:, None]
        rate = np.exp(self.log_rate + self.spread * commonness)[:, None] * luck
        sings = rng.random(luck.shape) > 2 * self.silence * ndtr(-commonness)[:, None]
        return _stops((rate * sings)[..., None] * lives[:, None], rng)


WORLDS: dict[str, World] = {
    "rates": Rates(0.51, 0.4, 1.88, 1.32),
    "territories": Territories(0.48, 2.36, 1.86, 0.15),
    "cryptic": Rates(0.61, -0.05, 2.25, 0.88, barely_detectable=0.3),
    "patches": Patches(0.5, -0.4, 1.31, 0.99),
}
