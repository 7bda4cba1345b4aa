"""What the stages that compare two surveys share: their pairs and their rows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.dynamics.diagnostics import pair_tests, statuses_of
from pipeline_lib.estimators.dynamics.estimates import PairEstimates, Streams, replicates_of
from pipeline_lib.estimators.dynamics.rates import Fit
from pipeline_lib.estimators.dynamics.samples import SpeciesLists, Tallies, side_by_side
from pipeline_lib.estimators.means import mean_difference
from pipeline_lib.methods.common.dynamics.settings import YearPairs
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.rows import broadcast_rows, down, estimate_rows
from pipeline_lib.survey.communities import Communities

Keys = Mapping[str, Any]
"""The key columns of a table: one value for all pairs, or one for each, `down` the rows."""


@dataclass(frozen=True)
class Pairs:
    """Pairs of surveys of one site, as positions in a region's surveys."""

    first: Ints
    second: Ints
    sites: list[str]
    years: list[tuple[int, int]]

    @classmethod
    def of(cls, surveys: Communities, first: Ints, second: Ints) -> "Pairs":
        years = zip(surveys.years[first].tolist(), surveys.years[second].tolist(), strict=True)
        return cls(first, second, [surveys.sites[i] for i in first], list(years))

    def __len__(self) -> int:
        return len(self.sites)

    def spans(self) -> tuple[dict[str, Ints], Ints]:
        """The distinct pairs of years, as key columns, and each pair's place among them."""
        years, span = np.unique(self.years, axis=0, return_inverse=True)
        return {"year_from": years[:, 0], "year_to": years[:, 1]}, span

    def keys(self, **constants: str) -> Keys:
        year_from, year_to = (down(years) for years in zip(*self.years, strict=True))
        return {"site": down(self.sites), "year_from": year_from, "year_to": year_to, **constants}

    def streams(self, context: Context, *key: str) -> Streams:
        return lambda i: context.rng(self.sites[i], *self.years[i], *key)


def find_pairs(context: Context, surveys: Communities, wanted: YearPairs) -> Pairs:
    """The pairs that the region has. Those that it lacks are noted."""
    if isinstance(wanted, str):
        sites = np.array(surveys.sites, dtype=object)
        linked = sites[1:] == sites[:-1]
        if wanted == "consecutive":
            linked &= np.diff(surveys.years) == 1
        first = np.flatnonzero(linked)
        second = first + 1
        if not len(first):
            detail = f"No site has two {wanted} surveys, so no change is estimated."
            hint = " For surveys some years apart, set `pairs: successive`."
            detail += hint if wanted == "consecutive" else ""
            context.note("no_pairs", detail, action="not_applied")
    else:
        found = sorted(pair for years in wanted for pair in _listed_pairs(context, surveys, *years))
        first, second = np.array(found, dtype=np.int64).reshape(-1, 2).T
    return Pairs.of(surveys, first, second)


def _listed_pairs(
    context: Context, surveys: Communities, start: int, end: int
) -> list[tuple[int, int]]:
    n_years = Counter(
        surveys.sites[i] for i in np.flatnonzero(np.isin(surveys.years, [start, end]))
    )
    sites = [site for site, n in n_years.items() if n == 2]
    if not sites:
        detail = f"No site was surveyed in both {start} and {end}."
        context.note("no_pairs", detail, action="not_applied")
    elif left_out := len(n_years) - len(sites):
        detail = f"Sites surveyed in only one of {start} and {end} are not compared."
        context.note("one_year_only", detail, rows=left_out)
    return [(surveys.index[site, start], surveys.index[site, end]) for site in sites]


def species_lists(group: Communities) -> SpeciesLists:
    return SpeciesLists(group.survey, group.species, group.counts > 0, group.surveyed)


def times_found(group: Communities, surveys: Sequence[int], times: Ints | None = None) -> Ints:
    """Species by `surveys`: the units with each species, unless `times` has other counts by row."""
    times = group.units_detected if times is None else times
    return side_by_side([(group.species[rows], times[rows]) for rows in map(group.rows, surveys)])


def pair_rows(
    context: Context, keys: Keys, names: Sequence[str], estimates: PairEstimates
) -> pa.Table:
    """A row per pair and quantity. Failed replicates are counted in the job's notes."""
    group = f" ({keys['species_group']})" if "species_group" in keys else ""
    for name, failed in zip(names, estimates.failed.T, strict=True):
        if n_pairs := int(np.count_nonzero(failed)):
            detail = (
                f"{failed.sum():,} bootstrap replicates of {name.replace('_', ' ')}{group} divided "
                "by zero, and are left out of their intervals."
            )
            context.note("failed_replicates", detail, n_pairs, action="doubted")
    return estimate_rows(estimates, quantity=names, naive=estimates.naive, **keys)


def assumption_rows(keys: Keys, tallies: Tallies) -> pa.Table:
    tests = pair_tests(tallies)
    results = {
        name: np.column_stack([getattr(test, name) for test in tests.values()])
        for name in ("statistic", "df", "p_value")
    }
    return broadcast_rows(test=list(tests), status=statuses_of(tallies, tests), **results, **keys)


def replicate_rows(
    keys: Keys, fit: Fit, names: Sequence[str], pair: int, n_replicates: int, streams: Streams
) -> pa.Table:
    """The very replicates that gave one pair's intervals."""
    replicates = replicates_of(fit, names, slice(pair, pair + 1), n_replicates, streams)
    values = dict(zip(names, replicates, strict=True))
    own = {name: key[pair] if np.ndim(key) else key for name, key in keys.items()}
    return broadcast_rows(replicate=np.arange(1, n_replicates + 1), **values, **own)


def mean_rows(pairs: Pairs, values: Floats, naive: Floats, **columns: Any) -> pa.Table:
    """For each of `pairs.spans()`, the mean of a comparison over the sites that have one."""
    years, span = pairs.spans()
    n_spans = len(years["year_from"])
    means = mean_difference(values, span, n_spans)
    of_same_sites = mean_difference(np.where(np.isnan(values), np.nan, naive), span, n_spans)
    return estimate_rows(means, n_sites=means.n, naive=of_same_sites.estimate, **years, **columns)
