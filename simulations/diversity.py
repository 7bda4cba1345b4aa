"""How often the intervals of `diversity` hold the truth: `python -m simulations.diversity`."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq
from scipy.special import xlogy
from scipy.stats import binom

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.diversity.hill import HillNumbers
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.means import group_means
from simulations.harness import percent, print_table, replicates_asked, score

N_SPECIES, LEVEL, SITES_PER_REGION = 80, 0.9, 20


def true_hill(chances: Floats, size: float | None = None) -> Floats:
    """Orders 0, 1 and 2 of the community, or of a sample, linear between whole sizes."""
    if size is None:
        shares = chances / chances.sum()
        return np.array([len(shares), np.exp(-xlogy(shares, shares).sum()), 1 / (shares @ shares)])
    if size % 1:
        below, above = true_hill(chances, size // 1), true_hill(chances, size // 1 + 1)
        return below + size % 1 * (above - below)
    times = np.arange(1, size + 1)
    species = binom.pmf(times[:, None], size, chances).sum(axis=1)
    shares = times / (size * chances.sum())
    entropy = -species @ xlogy(shares, shares)
    return np.array([species.sum(), np.exp(entropy), 1 / (species @ shares**2)])


def true_size(chances: Floats, coverage: float) -> float:
    return brentq(lambda m: 1 - chances @ (1 - chances) ** m / chances.sum() - coverage, 1, 1e6)


def community(sd: float, n_units: int | None) -> Floats:
    """Log-normal: each species' share of the individuals, or its chance on a unit."""
    rates = np.exp(np.random.default_rng(1).normal(0, sd, N_SPECIES))
    return rates / rates.sum() if n_units is None else -np.expm1(-0.3 * rates)


def study(
    sd: float, size: int, is_incidence: bool, runs: int, flock: float = 1.0
) -> Iterator[tuple[str, Estimate[Floats], Floats]]:
    """Each basis, with its estimates (orders by runs) and the truth. `flock` is a mean size."""
    rng, chances = np.random.default_rng(2), community(sd, size if is_incidence else None)
    if is_incidence:
        counts = rng.binomial(size, chances, (runs, N_SPECIES))
    else:
        counts = rng.multinomial(round(size / flock), chances, runs)
        counts += rng.poisson((flock - 1) * counts)
    n_units = np.full(runs, size) if is_incidence else None
    hill = HillNumbers.of([row[row > 0] for row in counts], n_units, replicates=50)
    at_level = true_hill(chances, true_size(chances, LEVEL))
    yield "Twice the size", hill.at_size(2 * size)["diversity"], true_hill(chances, 2 * size)
    yield "90% coverage", hill.at_coverage(LEVEL)["diversity"], at_level
    yield "Asymptote", hill.asymptotic()["diversity"], true_hill(chances)


def share_covered(fit: Estimate[Floats], truth: Floats) -> Floats:
    return np.array([score(fit.at(q), each).coverage_of_all for q, each in enumerate(truth)])


def regional(fit: Estimate[Floats]) -> Estimate[Floats]:
    """Means of runs taken as a region's sites. All are alike, which is the hardest case."""
    region = np.arange(fit.estimate.size) // SITES_PER_REGION
    means = group_means(fit.estimate.ravel(), region, region[-1] + 1)
    return Estimate(*(part.reshape(len(fit.estimate), -1) for part in means.parts()))


def table_rows(runs: int) -> Iterator[dict[str, str]]:
    for name, (size, is_incidence, flock) in {
        "300 individuals": (300, False, 1.0),
        "100 individuals": (100, False, 1.0),
        "300 individuals in flocks of 3": (300, False, 3.0),
        "5 units": (5, True, 1.0),
        "20 units": (20, True, 1.0),
    }.items():
        for basis, fit, truth in study(1.2, size, is_incidence, runs, flock):
            bias = np.nanmean(fit.estimate, axis=1) / truth - 1
            yield {
                "Surveys": name,
                "Basis": basis,
                "Bias": ", ".join(f"{each:+.0%}" for each in bias),
                "One survey's interval": ", ".join(map(percent, share_covered(fit, truth))),
                "The mean of 20 sites": ", ".join(
                    map(percent, share_covered(regional(fit), truth))
                ),
            }


if __name__ == "__main__":
    print_table(table_rows(replicates_asked(2000)))
