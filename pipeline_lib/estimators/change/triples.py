"""Three surveys of a site: a first one, one soon after it, and one long after it.

A species of the first survey is as easily missed in the near survey as in the far one. What the
far survey lacks beyond the near one is therefore change. With time reversed, loss becomes gain.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln

from pipeline_lib.estimators.arrays import Floats, Ints


@dataclass(frozen=True)
class Lists:
    """The species lists of a region, with a value or a row for each survey."""

    site: Ints
    year: Ints
    observer: Ints
    """Surveys are compared only under one label. A survey with -1 is compared with none."""
    n_units: Ints
    times: csr_array
    """Surveys by species: the units with the species."""
    unknown: csr_array | None = None
    """Surveys by species: true where the species was not looked for on all units."""


@dataclass(frozen=True)
class Triples:
    """A value or a row for each triple of surveys."""

    site: Ints
    first_year: Ints
    near_year: Ints
    far_year: Ints
    missing_near: csr_array
    """Triples by species, as shares of the first list: a row sums to the share not found."""
    missing_far: csr_array

    def __len__(self) -> int:
        return len(self.site)

    @property
    def lasting(self) -> csr_array:
        """Each species' part in each triple's lasting change."""
        return self.missing_far - self.missing_near

    def of_all_species(self) -> Self:
        """With the species summed into one column."""
        near, far = (
            csr_array(missing.sum(axis=1)[:, None])
            for missing in (self.missing_near, self.missing_far)
        )
        return replace(self, missing_near=near, missing_far=far)

    def less(self, other: Self) -> "Triples":
        """The sums over these species less those over the other's, in the triples of both."""
        own_keys, other_keys = ((each.site << 32) + each.first_year for each in (self, other))
        _, own, others = np.intersect1d(own_keys, other_keys, return_indices=True)
        a, b = self.of_all_species(), other.of_all_species()
        return Triples(
            a.site[own],
            a.first_year[own],
            a.near_year[own],
            a.far_year[own],
            a.missing_near[own] - b.missing_near[others],
            a.missing_far[own] - b.missing_far[others],
        )


def surveys_after(site: Ints, year: Ints, lag: int) -> Ints:
    """For each survey, the position of its site's survey `lag` years later, or -1."""
    if not len(site):
        return site
    span = int(np.ptp(year)) + abs(lag) + 1
    key = site.astype(np.int64) * span + year
    order = np.argsort(key)
    candidate = order[np.searchsorted(key, key + lag, sorter=order) % len(key)]
    return np.where(key[candidate] == key + lag, candidate, -1)


def _found_with(lists: Lists, surveys: Ints, n_units: Ints) -> csr_array:
    """The chance that each species would have been found on `n_units` of the survey's units."""
    found = lists.times[surveys].astype(float)
    row = np.repeat(np.arange(len(surveys)), np.diff(found.indptr))
    surveyed, kept = lists.n_units[surveys][row], n_units[row]
    can_miss = surveyed - found.data >= kept
    surveyed, without, kept = surveyed[can_miss], (surveyed - found.data)[can_miss], kept[can_miss]
    found.data[:] = 1.0
    found.data[can_miss] -= np.exp(_log_draws(without, kept) - _log_draws(surveyed, kept))
    return found


def _log_draws(n: np.ndarray, k: Ints) -> Floats:
    """The log of the number of ways to draw k of n in order."""
    return gammaln(n + 1) - gammaln(n - k + 1)


def _scaled_rows(matrix: csr_array, factors: Floats) -> csr_array:
    return csr_array(matrix.multiply(factors[:, None]))


def find_triples(
    lists: Lists, lag: int, floor_lag: int = 1, followed: csr_array | None = None
) -> Triples:
    """The first, near and far surveys from which lasting change is measured.

    Where the near and the far survey differ in their number of units, the longer is rarefied to
    the shorter.

    Args:
        lists: The region's species lists.
        lag: The years from the first survey to the far one; negative to look back in time.
        floor_lag: The years to the near one, in the same direction.
        followed: Surveys by species: the species of a first survey that count. By default, all.

    Returns:
        Every triple whose three surveys share a site and an observer.
    """
    near = surveys_after(lists.site, lists.year, floor_lag if lag > 0 else -floor_lag)
    far = surveys_after(lists.site, lists.year, lag)
    observer = lists.observer
    complete = (near >= 0) & (far >= 0) & (observer >= 0)
    first = np.flatnonzero(complete & (observer == observer[near]) & (observer == observer[far]))
    near, far = near[first], far[first]

    species = (lists.times > 0 if followed is None else followed)[first].astype(float)
    if lists.unknown is not None:
        species -= species.multiply(lists.unknown[near] + lists.unknown[far])
    n_species = species.sum(axis=1)
    used = np.flatnonzero(n_species)
    first, near, far = first[used], near[used], far[used]
    shares = _scaled_rows(species[used], 1 / n_species[used])
    n_units = np.minimum(lists.n_units[near], lists.n_units[far])
    missing = [
        shares - shares.multiply(_found_with(lists, later, n_units)) for later in (near, far)
    ]
    return Triples(lists.site[first], *lists.year[[first, near, far]], *missing)
