"""A region's surveys as frequency counts, and the estimates from them as rows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.richness.samples import Samples
from pipeline_lib.methods.frame.rows import estimate_rows
from pipeline_lib.survey.communities import Communities
from pipeline_lib.survey.tables import UNCOUNTED


@dataclass(frozen=True)
class Batch:
    """Surveys of one species group that can be estimated together."""

    samples: Samples
    sites: np.ndarray
    years: Ints
    species_group: str
    usable: Bools
    """False where abundance is asked of a survey that has none."""

    def key(self, survey: int) -> tuple[str, int, str]:
        return self.sites[survey], self.years[survey], self.species_group

    def rows(self, values: Estimate[Floats], counted: bool = True, **labels: object) -> pa.Table:
        """A row for each survey. `counted` values need `usable`."""
        if counted and not self.usable.all():
            values = values.withheld(~self.usable, "no_counts")
        keys = {"site": self.sites, "year": self.years, "species_group": self.species_group}
        return estimate_rows(values, **keys, **labels)


def _batch(
    group: Communities, chosen: Bools, found: Ints, n_units: int | None, usable: Bools
) -> Batch:
    rows = chosen[group.survey]
    position = np.cumsum(chosen) - 1
    samples = Samples.of_species(position[group.survey[rows]], found[rows], chosen.sum(), n_units)
    sites = np.array(group.sites, dtype=object)[chosen]
    return Batch(samples, sites, group.years[chosen], group.species_group, usable[chosen])


def incidence_batches(groups: list[Communities]) -> Iterator[Batch]:
    """A batch for each group and number of units surveyed."""
    for group in groups:
        for n_units in np.unique(group.n_units).tolist():
            chosen = group.n_units == n_units
            yield _batch(group, chosen, group.units_detected, n_units, usable=chosen)


def _has_individuals(everything: Communities) -> Bools:
    """Per survey. Counts of 0 and 1 alone cannot be told from presence and absence."""

    def in_survey(cells: Bools) -> Bools:
        return np.bincount(everything.survey, cells.any(axis=1), len(everything)) > 0

    counts = everything.counts
    nothing_found = np.diff(everything.starts) == 0
    whole = ~in_survey((counts > np.floor(counts)) | (counts == UNCOUNTED))
    return nothing_found | (in_survey(counts > 1) & whole)


def abundance_batches(groups: list[Communities]) -> Iterator[Batch]:
    """A batch for each group, of its species' counts summed over the units."""
    usable = _has_individuals(groups[0])
    for group in groups:
        totals = np.where(usable[group.survey], np.nansum(group.counts, axis=1), 1)
        everywhere = np.ones(len(group), dtype=bool)
        yield _batch(group, everywhere, totals.astype(np.int64), None, usable)
