"""Measures how often the 95% intervals of four studies hold the truth, for their docs pages.

Run `python -m simulations.planning`; it takes about a minute.
"""

import numpy as np
from scipy.special import stdtrit

from pipeline_lib.estimators.adaptive_cluster.designs import Population, compare_with_random
from pipeline_lib.estimators.demography import design, growth
from pipeline_lib.estimators.estimate import stack
from pipeline_lib.estimators.occupancy_design.virtual_ecologist import recover_slope
from pipeline_lib.estimators.stratification import allocation
from scripts.examples.adaptive_cluster import PLOT, clumped_plants
from scripts.examples.demography import MODEL, RATES

REPLICATES = 1000


def adaptive_cluster(rng: np.random.Generator) -> None:
    plants = clumped_plants(np.random.default_rng(1091)).astype(int)
    cells, counts = np.unique(plants, axis=0, return_counts=True)
    for initial in (24, 48, 120, 240):
        results = compare_with_random(
            Population(cells, counts.astype(float), PLOT), initial, 1, 4, 10_000, rng
        )
        for name, result in results.items():
            print(f"adaptive_cluster, {initial} initial, {name}: {result.coverage:.3f},", end=" ")
            print(f"efficiency {result.efficiency:.2f}")


def stratification(rng: np.random.Generator) -> None:
    rates = np.array([0.02, 0.08, 0.15, 0.25, 0.3])
    for plots in np.array([[60, 60, 60, 60, 60], [228, 11, 36, 3, 22]]):
        plan = allocation.allocate(plots, 300)
        truth = np.array([plan @ rates, plan @ rates / (plots @ rates)])
        covered = []
        for found in rng.binomial(plots, rates, (REPLICATES, 5)):
            expected = allocation.weighted_rate(plan, found, plots)
            gain = allocation.efficiency(plan, plots * 1.0, found, plots)
            both = stack([expected, gain])
            covered.append((both.lower <= truth) & (truth <= both.upper))
        print(f"stratification, strata {plots}: detections, efficiency {np.mean(covered, axis=0)}")


def demography(rng: np.random.Generator) -> None:
    truth = growth.log_growth_rates(MODEL, RATES.means, RATES.covariance)["stochastic"]
    for years in (3, 5, 10, 20):
        counts = design.observe(RATES, years, 40, REPLICATES, rng)
        covered = []
        studies = design.estimate_rates(counts, 40, RATES.is_probability)
        for means, covariance in zip(*studies, strict=True):
            within = growth.within_year_variance(
                means, np.diag(covariance), RATES.is_probability, 40
            )
            variance = growth.sampling_variances(MODEL, means, covariance, within, years)
            error = growth.log_growth_rates(MODEL, means, covariance)["stochastic"] - truth
            multipliers = np.array([stdtrit(years - 1, 0.975), growth.LIMIT_IN_SES])
            covered.append(abs(error) <= multipliers * variance["stochastic"] ** 0.5)
        print(f"demography, {years} years of 40: by t, by 2 SE {np.mean(covered, axis=0)}")


def occupancy_design(rng: np.random.Generator) -> None:
    for detection in (0.4, 0.6, 0.8):
        for name, result in recover_slope((0, 1), detection, 100, 3, REPLICATES, rng).items():
            print(f"occupancy_design, detection {detection}, {name}:", end=" ")
            print(f"median {result.median:.2f}, coverage {result.coverage:.3f}")


if __name__ == "__main__":
    for measure in (adaptive_cluster, stratification, demography, occupancy_design):
        measure(np.random.default_rng(1))
