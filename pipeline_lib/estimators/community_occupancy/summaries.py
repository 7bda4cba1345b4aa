"""From a community's draws to estimates: of coefficients, of each species, and of richness."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.community_occupancy.fitting import CommunityFit
from pipeline_lib.estimators.community_occupancy.likelihood import SAMPLED, quick_probability
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.estimators.grouping import sum_by

TAIL = 0.025


def summarised(draws: Floats, estimate: Floats | None = None) -> Estimate[Floats]:
    """Along the last axis. The estimate is the median unless given; the limits always hold it."""
    ordered, n_draws = np.sort(draws), draws.shape[-1]
    outside = int(TAIL * n_draws)
    lower, median, upper = (ordered[..., i] for i in (outside, n_draws // 2, -1 - outside))
    value = np.asarray(median if estimate is None else estimate, dtype=float)
    se = draws.std(axis=-1, dtype=float)
    return Estimate(value, se, np.minimum(lower, value), np.maximum(upper, value))


def _pooled(fit: CommunityFit, by_species: Floats) -> Floats:
    """Species with the same data differ only by the luck of the draws, so they get their mean."""
    alike, flat = fit.community.alike, by_species.reshape(len(by_species), -1)
    means = sum_by(flat.T, alike, alike.max() + 1) / np.bincount(alike)
    return means.T[alike].reshape(by_species.shape)


def of_species(fit: CommunityFit, draws: Iterable[Floats]) -> Estimate[Floats]:
    """`draws` gives each species' in turn."""
    numbers = stack([summarised(own) for own in draws]).parts()[:4]
    return Estimate(*(_pooled(fit, values) for values in numbers))


def community_means(fit: CommunityFit) -> Estimate[Floats]:
    return replace(summarised(fit.draws.means, fit.maximum.mean), se=np.split(fit.se, 2)[0])


def community_sds(fit: CommunityFit) -> Estimate[Floats]:
    sd = np.where(fit.at_zero, 0.0, fit.maximum.sd)
    se = np.where(fit.at_zero, np.nan, np.split(fit.se, 2)[1])
    lower, upper = np.array([curve.limits() for curve in fit.posterior.curves]).T
    sds = Estimate(sd, se, np.minimum(lower, sd), np.maximum(upper, sd))
    return sds.flagged(fit.at_zero, "boundary")


@dataclass(frozen=True)
class Presence:
    """Which species are at the surveyed sites, given what was found there."""

    chance: Floats
    """Species by sites."""
    share: Estimate[Floats]
    """Per species, of the sites."""
    richness: Estimate[Floats]
    """Groups by sites."""
    mean_richness: Estimate[Floats]
    """Per group."""


def presence(fit: CommunityFit, members: Bools, rng: np.random.Generator) -> Presence:
    """`members` is groups by species. Each draw places every species, so limits are whole numbers.

    Richness is the mean over the draws, so that groups and sites add up.
    """
    community, draws = fit.community, fit.draws.coefficients
    n_species, n_sites, n_draws = community.n_species, community.n_sites, draws.shape[2]
    chance, share = np.empty((n_species, n_sites)), np.empty((n_species, n_draws))
    richness = np.zeros((len(members), n_sites, n_draws), np.min_scalar_type(n_species))
    for species in range(n_species):
        chances = fit.draws.presence(species)
        present = rng.random(chances.shape, SAMPLED) < chances
        chance[species], share[species] = chances.mean(axis=1), present.sum(axis=0) / n_sites
        for group in np.flatnonzero(members[:, species]):
            richness[group] += present
    chance = _pooled(fit, chance)
    expected = members @ chance
    return Presence(
        chance,
        of_species(fit, share),
        stack([summarised(*group) for group in zip(richness, expected, strict=True)]),
        summarised(members @ share, expected.mean(axis=1)),
    )


@dataclass(frozen=True)
class Predicted:
    """A part's probability at some points, which lie along the last axis."""

    species: Estimate[Floats]
    typical: Estimate[Floats]
    """Of a species with the community's mean coefficients."""
    summed: Estimate[Floats]
    """Over the species of each group."""


def predicted(
    fit: CommunityFit, part: str, matrix: Floats, offset: Floats, members: Bools
) -> Predicted:
    """`matrix` is the part's design at the points."""
    rows, own = matrix @ fit.community.parts[part].basis, fit.community.slices[part]

    def chance(coefficients: Floats) -> Floats:
        return quick_probability(rows @ coefficients + offset[:, None])

    draws = fit.draws.coefficients[:, own]
    summed = np.zeros((len(members), len(rows), draws.shape[2]))

    def each_species() -> Iterator[Floats]:
        for groups, coefficients in zip(members.T, draws, strict=True):
            chances = chance(coefficients)
            summed[groups] += chances
            yield chances

    species = of_species(fit, each_species())
    typical = summarised(chance(fit.draws.means[own]), chance(fit.maximum.mean[own, None])[:, 0])
    return Predicted(species, typical, summarised(summed, summed.mean(axis=2)))
