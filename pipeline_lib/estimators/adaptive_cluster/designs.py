"""How adaptive designs would do on a mapped population, against simple random sampling.

Variances and effort are exact. Simulation adds what has no formula: how often the interval
covers the true total, and how often a sample finds nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline_lib.estimators.adaptive_cluster import totals
from pipeline_lib.estimators.adaptive_cluster.networks import edge_quadrats, label_networks
from pipeline_lib.estimators.arrays import Z_95, Floats, Ints

CELLS_PER_BATCH = 2_000_000
"""Samples times networks that are simulated at once: 16 MB an array."""
ROUNDING = 1e-9
"""A total this near the truth is exact, so an interval of no width covers it."""


@dataclass(frozen=True)
class Population:
    """The occupied quadrats of a plot; all others are empty."""

    cells: Ints
    counts: Floats
    shape: tuple[int, int]

    @property
    def quadrats(self) -> int:
        return self.shape[0] * self.shape[1]


class Performance(NamedTuple):
    effort: float
    """The expected number of quadrats searched, edges included."""
    individuals: float
    """The expected number of individuals in the networks hit."""
    sd: float
    efficiency: float
    """The variance of simple random sampling of the same effort, over this design's."""
    simulated_mean: float
    simulated_sd: float
    coverage: float
    found_nothing: float


def expected_effort(
    population: Population, labels: Ints, threshold: int, neighbours: int, initial: int
) -> float:
    """The sum of Philippi's Eq. 4: a quadrat is searched if it, or a network at it, is hit."""
    sizes = np.bincount(labels)
    triggers = population.counts >= threshold
    network, edges = edge_quadrats(population.cells[triggers], labels[triggers], neighbours)
    inside = ((edges >= 0) & (edges < population.shape)).all(axis=1)
    edge = np.unique(edges[inside], axis=0, return_inverse=True)[1]
    ways_in = np.concatenate(
        [sizes[labels[triggers]], 1 + np.bincount(edge, sizes[network[inside]]).astype(int)]
    )
    others = (population.quadrats - len(ways_in)) * initial / population.quadrats
    return float(totals.inclusion_probability(ways_in, population.quadrats, initial).sum() + others)


def simulate_totals(
    sizes: Ints,
    counts: Floats,
    quadrats: int,
    initial: int,
    replicates: int,
    rng: np.random.Generator,
) -> dict[str, totals.Total]:
    """Both estimators on repeated samples from a population with these networks."""
    urn = np.append(sizes, quadrats - sizes.sum())
    batch = max(CELLS_PER_BATCH // len(urn), 1)
    parts = []
    for done in range(0, replicates, batch):
        hits = rng.multivariate_hypergeometric(urn, initial, min(batch, replicates - done))[:, :-1]
        distinct = totals.horvitz_thompson(sizes, counts * (hits > 0), quadrats, initial)
        parts.append([*distinct, *totals.hansen_hurwitz(sizes, counts, hits, quadrats, initial)])
    joined = np.concatenate(parts, axis=1)
    return {
        "horvitz_thompson": totals.Total(*joined[:2]),
        "hansen_hurwitz": totals.Total(*joined[2:]),
    }


def compare_with_random(
    population: Population,
    initial: int,
    threshold: int,
    neighbours: int,
    replicates: int,
    rng: np.random.Generator,
) -> dict[str, Performance]:
    """One adaptive design under both estimators, and a simple random sample of equal effort.

    Args:
        population: The mapped plot.
        initial: n, the quadrats of the initial random sample.
        threshold: The count from which a quadrat's neighbours are searched.
        neighbours: How many quadrats count as one's neighbours.
        replicates: The samples to simulate.
        rng: The source of those.

    Returns:
        By the name of the estimator.

    References:
        Philippi (2005), Ecology 86:1091-1100.
    """
    quadrats, truth = population.quadrats, population.counts.sum()
    labels = label_networks(population.cells, population.counts >= threshold, neighbours)
    sizes, counts = np.bincount(labels), np.bincount(labels, population.counts).astype(float)
    singles = np.ones(len(labels), dtype=int)
    effort = expected_effort(population, labels, threshold, neighbours, initial)

    variances = {
        "horvitz_thompson": totals.horvitz_thompson_variance(sizes, counts, quadrats, initial),
        "hansen_hurwitz": totals.hansen_hurwitz_variance(sizes, counts, quadrats, initial),
        "simple_random": totals.hansen_hurwitz_variance(
            singles, population.counts, quadrats, effort
        ),
    }
    draws = simulate_totals(sizes, counts, quadrats, initial, replicates, rng)
    draws["simple_random"] = simulate_totals(
        singles, population.counts, quadrats, round(effort), replicates, rng
    )["hansen_hurwitz"]
    found = float(counts @ totals.inclusion_probability(sizes, quadrats, initial))

    def performance(name: str) -> Performance:
        estimate, variance = draws[name]
        half_width = Z_95 * np.sqrt(np.maximum(variance, 0)) + ROUNDING * truth
        return Performance(
            effort=effort,
            individuals=truth * effort / quadrats if name == "simple_random" else found,
            sd=variances[name] ** 0.5,
            efficiency=variances["simple_random"] / variances[name] if variances[name] else np.nan,
            simulated_mean=estimate.mean(),
            simulated_sd=estimate.std(ddof=1),
            coverage=np.mean(np.abs(estimate - truth) <= half_width),
            found_nothing=np.mean(estimate == 0),
        )

    return {name: performance(name) for name in variances}
