"""A species' counts in the period, and its fit or the reason that there is none."""

from dataclasses import dataclass

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.population_trends.credibility import is_too_rare
from pipeline_lib.estimators.site_trends.fit import Counts, SiteFit, fit_sites
from pipeline_lib.estimators.site_trends.posterior import MAX_SITES
from pipeline_lib.estimators.site_trends.space import MIN_PLACES, Coordinates
from pipeline_lib.methods.common.counts.records import MAX_UNCOUNTED, Records
from pipeline_lib.methods.site_trends.tables import MIN_SITES, MIN_YEARS


@dataclass(frozen=True)
class Monitoring:
    """A region's surveys in the period. Years are counted from its first."""

    records: Records
    used: Bools
    first_year: int
    last_year: int
    codes: np.ndarray
    """Of the sites."""
    coordinates: Coordinates

    @property
    def n_years(self) -> int:
        return self.last_year - self.first_year + 1

    def counts_of(self, species: str) -> tuple[Counts, str]:
        """With the status that its estimates get if nothing else is wrong."""
        records, own = self.records, self.records.of_species(species)
        year = records.year - self.first_year
        counts = Counts(
            records.site, year, records.observer, records.first_year, own.counts, own.effort
        )
        uncounted, found = own.uncounted[self.used], own.counts[self.used] > 0
        doubtful = uncounted.sum() > MAX_UNCOUNTED * (found | uncounted).sum()
        return counts.where(self.used & (own.effort > 0)), "uncounted" if doubtful else "ok"

    def field(self, sites: Ints) -> Floats | str:
        """The covariance of a pattern among these sites, or the status that says why not."""
        places = self.coordinates.of(sites)
        if not places.known.any():
            return "no_coordinates"
        if len(sites) > MAX_SITES:
            return "too_many_sites"
        return places.field() if places.n_places() >= MIN_PLACES else "too_few_places"


def resurveyed(counts: Counts, start: int | None = None) -> Ints:
    """The sites that tell of change: surveyed twice, or on both sides of the start."""
    if start is None:
        return np.flatnonzero(np.bincount(counts.site) > 1)
    after = counts.year >= start
    return np.intersect1d(counts.site[after], counts.site[~after])


def why_no_fit(counts: Counts) -> str | None:
    """`counts` are those of all sites, with the species or not."""
    occupied = counts.on_occupied_sites()
    if len(np.unique(counts.year)) < MIN_YEARS:
        return "too_few_years"
    if len(resurveyed(counts)) < MIN_SITES:
        return "too_few_sites"
    if is_too_rare(np.bincount(counts.year[counts.count > 0]), MIN_SITES, MIN_SITES):
        return "too_rare"
    if len(resurveyed(occupied)) < MIN_SITES:
        return "too_few_sites"
    return "too_few_years" if len(np.unique(occupied.year)) < MIN_YEARS else None


def settled_fit(
    counts: Counts, x: Floats | None = None, start: int | None = None, separated: bool = False
) -> SiteFit | None:
    try:
        fit = fit_sites(counts, x, start, separated)
    except np.linalg.LinAlgError:
        return None
    return fit if fit.mixed.converged else None
