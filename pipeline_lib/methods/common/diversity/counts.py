"""How often each survey found each species: its individuals, or the units with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.diversity.clumping import CLUMPED, clumping
from pipeline_lib.estimators.diversity.dissimilarity import FROM_PRESENCE, dissimilarities
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.survey.communities import Communities
from pipeline_lib.survey.tables import UNCOUNTED

MAX_COUNT = 1e9
"""A larger number is a code or a slip, and the sums over a subsample would take hours."""


@dataclass(frozen=True)
class SpeciesCounts:
    group: Communities
    times: Ints
    """Per row of `group`; 1 in the surveys without counts."""
    n_units: Ints | None
    """Per survey; None for abundance."""
    no_counts: Bools
    """Per survey."""

    @classmethod
    def of_units(cls, group: Communities) -> Self:
        return cls(group, group.units_detected, group.n_units, np.zeros(len(group), dtype=bool))

    @classmethod
    def of_individuals(cls, group: Communities, everything: Communities) -> Self:
        n_bad = np.bincount(group.survey, _not_individuals(group).any(axis=1), len(group))
        no_counts = (n_bad > 0) | _only_presence(everything)
        totals = np.where(no_counts[group.survey], 1, np.nansum(group.counts, axis=1))
        return cls(group, totals.astype(np.int64), None, no_counts)

    def sizes(self) -> Ints:
        if self.n_units is not None:
            return self.n_units
        return np.bincount(self.group.survey, self.times, len(self.group)).astype(np.int64)

    def table(self, codes: Sequence[str]) -> csr_array:
        """Surveys by the species `codes`, among which are all of the region's."""
        place = {code: i for i, code in enumerate(codes)}
        column = np.array([place[code] for code in self.group.species_codes], dtype=np.int64)
        cells = self.group.survey, column[self.group.species]
        return csr_array((self.times, cells), (len(self.group), max(len(codes), 1)))


def pair_dissimilarities(
    one: SpeciesCounts, first: Ints, other: SpeciesCounts, second: Ints
) -> dict[str, Estimate[Floats]]:
    """The dissimilarities of `one`'s survey `first[i]` and `other`'s survey `second[i]`."""
    codes = sorted({*one.group.species_codes, *other.group.species_codes})
    n_units = None if one.n_units is None else (one.sizes()[first], other.sizes()[second])
    indices = dissimilarities(one.table(codes)[first], other.table(codes)[second], n_units)
    uncounted = one.no_counts[first] | other.no_counts[second]
    return {
        name: values if name in FROM_PRESENCE else values.withheld(uncounted, "no_counts")
        for name, values in indices.items()
    }


def _not_individuals(group: Communities) -> Bools:
    """Rows by units."""
    return (group.counts > np.floor(group.counts)) | (group.counts > MAX_COUNT)


def _only_presence(everything: Communities) -> bool:
    """Judged for a whole region: a sparse survey of real counts may have none above 1."""
    return len(everything.counts) > 0 and not (everything.counts > 1).any()


def _refusal(context: Context, group: Communities, bad: Bools) -> InputError:
    row, unit = np.argwhere(bad)[0]
    survey, count = group.survey[row], group.counts[row, unit]
    problem = "present but not counted" if count == UNCOUNTED else f"counted as {count:.15g}"
    others = f" {bad.sum() - 1:,} more records are like it." if bad.sum() > 1 else ""
    return InputError(
        f"`diversity` with `data: abundance` needs whole numbers of individuals, but the species "
        f"{shown(group.species_codes[group.species[row]])} is {problem} in region "
        f"{context.region}, site {shown(group.sites[survey])}, year {group.years[survey]}, visit "
        f"{unit + 1}.{others}",
        "Correct the record, use presence alone with `data: incidence`, or leave such surveys out "
        "with `without_counts: skip`.",
        "config.yaml",
    )


def check_counts(context: Context, everything: Communities, may_skip: bool) -> None:
    """Refuses, or notes, the records that are not numbers of independent individuals."""
    bad = _not_individuals(everything)
    if bad.any() and not may_skip:
        raise _refusal(context, everything, bad)
    if bad.any():
        detail = "Surveys with a count that is not whole, or was not made, get no Hill numbers."
        context.note("no_counts", detail, len(np.unique(everything.survey[bad.any(axis=1)])))
    if _only_presence(everything):
        detail = "No count is above 1, as with presence and absence. Set `data: incidence`."
        context.note("only_presence", detail, len(everything), action="not_applied")
    counted = ~bad.any(axis=1)
    if (spread := clumping(everything.counts[counted], everything.survey[counted])) > CLUMPED:
        detail = (
            f"A typical species' counts vary {spread:.1f} times as much between units as those of "
            "independent individuals, as with flocks or patches. Hill numbers from such counts "
            "can be too low and their intervals too narrow. Compare `data: incidence`."
        )
        context.note("clumped_counts", detail, action="doubted")
