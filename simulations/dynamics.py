"""Bias and coverage of community dynamics in simulation: `python -m simulations.dynamics`."""

from collections.abc import Callable, Iterator

import numpy as np

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.dynamics import groups, two_group
from pipeline_lib.estimators.dynamics.estimates import PairEstimates, estimate_pairs, joined
from pipeline_lib.estimators.dynamics.rates import fit_pairs
from pipeline_lib.estimators.dynamics.recolonization import estimate_recolonization
from pipeline_lib.estimators.dynamics.samples import SpeciesLists
from simulations.harness import print_table, replicates_asked

Detection = Callable[[np.random.Generator, tuple[int, int]], Floats]

N_SPECIES, N_UNITS, REPLICATES = 80, 5, 1000
COMMUNITIES: dict[str, Detection] = {
    "Beta(0.8, 0.9)": lambda rng, shape: rng.beta(0.8, 0.9, shape),
    "Beta(0.5, 0.7)": lambda rng, shape: rng.beta(0.5, 0.7, shape),
    "half 0.2, half 0.8": lambda rng, shape: rng.choice([0.2, 0.8], shape),
    "0.4 for all": lambda rng, shape: np.full(shape, 0.4),
}


def _score(estimates: PairEstimates, truths: dict[str, float]) -> dict[str, tuple[float, ...]]:
    """Per quantity: the truth, the mean estimate, the mean naive value and the coverage."""
    truth = np.array(list(truths.values()))
    covered = (estimates.lower <= truth) & (truth <= estimates.upper)
    coverage = covered.sum(axis=0) / (~np.isnan(estimates.lower)).sum(axis=0)
    means = np.nanmean([estimates.estimate, estimates.naive], axis=1)
    return dict(zip(truths, zip(truth, *means, coverage, strict=True), strict=True))


def pairs_study(detection: Detection, extinction: float, runs: int) -> dict[str, tuple[float, ...]]:
    """80 species in both years: each that is lost makes room for a new one."""
    rng = np.random.default_rng(1)
    lost = rng.random((runs, N_SPECIES)) < extinction
    present = np.stack([np.hstack([lost | True, lost & False]), np.hstack([~lost, lost])], axis=1)
    chance = detection(rng, (runs, 2 * N_SPECIES))[:, None] * present
    found = (rng.random((*chance.shape, N_UNITS)) < chance[..., None]).reshape(
        2 * runs, -1, N_UNITS
    )
    survey, species = np.nonzero(found.any(axis=2))
    lists = SpeciesLists(
        survey, species, found[survey, species], np.ones((2 * runs, N_UNITS), bool)
    )
    fit = fit_pairs(lists.tally(*np.arange(2 * runs).reshape(runs, 2).T))
    rates = ("extinction", "turnover", "extinction_pooled", "turnover_diamond")
    truths = dict.fromkeys(rates, extinction)
    truths |= {"growth": 1, "richness_from": N_SPECIES, "colonists": extinction * N_SPECIES}
    return _score(estimate_pairs(fit, list(truths), REPLICATES, np.random.default_rng), truths)


def recolonization_study(detection: Detection, runs: int) -> dict[str, tuple[float, ...]]:
    """Extinction is 0.3 in both intervals, and 0.4 of the lost species return."""
    rng, parts = np.random.default_rng(2), []
    for chance in detection(rng, (runs, N_SPECIES)):
        second = rng.random(N_SPECIES) < 0.7
        third = rng.random(N_SPECIES) < np.where(second, 0.7, 0.4)
        times = rng.binomial(N_UNITS, chance * np.array([second | True, second, third])).T
        parts.append(estimate_recolonization(times[times.any(axis=1)], [5] * 3, REPLICATES, rng))
    return _score(joined(parts), {"recolonization": 0.4})


def groups_study(detection: Detection, runs: int) -> dict[str, tuple[float, ...]]:
    """A group of 30 of the 80 species against all. Its extinction is 0.4, the others' 0.2."""
    rng, parts = np.random.default_rng(3), []
    members = np.arange(N_SPECIES) < [[30], [N_SPECIES]]
    for chance in detection(rng, (runs, N_SPECIES)):
        kept = rng.random(N_SPECIES) > np.where(members[0], 0.4, 0.2)
        times = rng.binomial(N_UNITS, [chance, chance * kept]).T
        first, either = times[:, 0] > 0, times.any(axis=1)
        richness = groups.compare_richness(times[first, 0], members[:, first], 5, REPLICATES, rng)
        rates = groups.compare_rates(times[either], members[:, either], [5, 5], REPLICATES, rng)
        parts.append(joined([richness, rates], np.column_stack))
    names = groups.OF_ONE_SURVEY + groups.OF_A_PAIR
    return _score(joined(parts), dict(zip(names, [3 / 8, 0, 0.125, 0], strict=True)))


def two_group_study(stop_chance: Detection, runs: int) -> dict[str, tuple[float, ...]]:
    """Extinction is 0.15 for every species, so the two groups do not truly differ."""
    rng, parts = np.random.default_rng(4), []
    for chance in stop_chance(rng, (runs, N_SPECIES)):
        times = rng.binomial(50, [chance, chance * (rng.random(N_SPECIES) > 0.15)]).T
        seen = times[times.any(axis=1)]
        parts.append(two_group.estimate_two_group(seen, [50, 50], REPLICATES, rng))
    rates = PairEstimates(**{name: part[:, :4] for name, part in vars(joined(parts)).items()})
    return _score(rates, dict.fromkeys(two_group.QUANTITIES[:4], 0.15))


def studies(runs: int) -> Iterator[tuple[str, dict[str, tuple[float, ...]]]]:
    for name, detection in COMMUNITIES.items():
        for extinction in (0.0, 0.15):
            yield name, pairs_study(detection, extinction, runs)
        yield name, recolonization_study(detection, runs) | groups_study(detection, runs)
    yield "Beta(0.5, 3.5) a stop", two_group_study(lambda rng, n: rng.beta(0.5, 3.5, n), runs)


if __name__ == "__main__":
    headings = ("community", "quantity", "truth", "mean estimate", "mean naive", "coverage")
    print_table(
        dict(zip(headings, (name, quantity, *values), strict=True))
        for name, scores in studies(replicates_asked(1000))
        for quantity, values in scores.items()
    )
