"""The index and the trends of each group of species in an area."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import pyarrow as pa

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.population_trends.groups import group_index
from pipeline_lib.estimators.population_trends.index import Index
from pipeline_lib.methods.common.trends.area import (
    Area,
    Period,
    Row,
    Trend,
    with_directions,
)
from pipeline_lib.methods.common.trends.tables import USABLE
from pipeline_lib.methods.frame.rows import estimate_rows

Combine = Callable[[str, Mapping[str, Index]], Index]
"""From a group's name and its species' indices, its index with the errors that they share."""


@dataclass(frozen=True)
class Group:
    name: str
    members: list[str]
    """Those recorded in the area."""
    n_in_index: int
    index: Index | None
    if_independent: Index | None


def combined(area: Area, groups: Mapping[str, set[str]], combine: Combine) -> list[Group]:
    """The group `all`, then the others."""
    recorded = [population.species for population in area.populations]
    usable = {
        population.species: population.index
        for population in area.populations
        if population.index and area.trend(population, area.whole_record).status in USABLE
    }
    result = []
    for name, codes in {"all": set(recorded), **groups}.items():
        members = [code for code in recorded if code in codes]
        indices = {code: usable[code] for code in members if code in usable}
        index = combine(name, indices) if indices else None
        plain = group_index(list(indices.values())) if indices else None
        result.append(Group(name, members, len(indices), index, plain))
    return result


def index_rows(area: Area, groups: list[Group], **place: str) -> Iterator[pa.Table]:
    for group in groups:
        yearly = group.index.yearly() if group.index else Estimate(status="no_species")
        keys = {"species_group": group.name, "year": area.years, "n_species": group.n_in_index}
        yield estimate_rows(yearly, **place, **keys, quantity="index")


def trend_rows(area: Area, groups: list[Group], **place: str) -> Iterator[Row]:
    for period, of_species in area.trends.items():
        trends = with_directions({g.name: _trend(area, g.index, period) for g in groups})
        for group in groups:
            tally = Counter(of_species[code].direction for code in group.members)
            change = trends[group.name].change
            plain = _trend(area, group.if_independent, period).change
            yield from trends[group.name].rows(
                **place,
                species_group=group.name,
                year_from=period[0],
                year_to=period[1],
                n_species=group.n_in_index,
                n_rising=tally["rising"],
                n_falling=tally["falling"],
                n_uncertain=tally["uncertain"],
                n_without_trend=tally[None],
                design_effect=(change.se / plain.se) ** 2 if change and plain else None,
            )


def _trend(area: Area, index: Index | None, period: Period) -> Trend:
    statuses = {trend.status for trend in area.trends[period].values()}
    ends = area.positions(period)
    if ends is None or ("too_few_years" in statuses and statuses <= {"too_few_years", "too_rare"}):
        return Trend("too_few_years")
    return Trend("ok", index.change(*ends)) if index else Trend("no_species")
