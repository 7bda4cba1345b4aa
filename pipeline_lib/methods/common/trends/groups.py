"""The index and the trends of each group of species in an area."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.population_trends.groups import group_index
from pipeline_lib.estimators.population_trends.index import Index
from pipeline_lib.methods.common.trends.area import Area, Period
from pipeline_lib.methods.common.trends.tables import USABLE
from pipeline_lib.methods.common.trends.trend import Row, Series, Trend, with_directions
from pipeline_lib.methods.frame.rows import estimate_rows

Combine = Callable[[str, Mapping[str, Index]], Index]
"""From a group's name and its species' indices, its index with the errors that they share."""


@dataclass(frozen=True)
class Group:
    name: str
    members: list[str]
    """Those recorded in the area."""
    n_in_index: int
    series: Series | None = None
    """The geometric means of the species' indices, and of their totals."""
    if_independent: Index | None = None


def combined(area: Area, groups: Mapping[str, set[str]], combine: Combine) -> list[Group]:
    """The group `all`, then the others."""
    recorded = [population.species for population in area.populations]
    surveyed = np.any([population.surveys > 0 for population in area.populations], axis=0)
    usable = {}
    for population in area.populations:
        trend = area.trend(population, area.whole_record)
        if trend.series and trend.status in USABLE and trend.series.has_index[surveyed].all():
            usable[population.species] = trend.series
    result = []
    for name, codes in {"all": set(recorded), **groups}.items():
        members = [code for code in recorded if code in codes]
        chosen = {code: usable[code] for code in members if code in usable}
        if not chosen:
            result.append(Group(name, members, 0))
            continue
        indices = {code: each.index for code, each in chosen.items()}
        totals = {code: each.total for code, each in chosen.items() if each.total}
        series = area.series(combine(name, indices), combine(name, totals), surveyed)
        result.append(Group(name, members, len(chosen), series, group_index([*indices.values()])))
    return result


def index_rows(area: Area, groups: list[Group], **place: str) -> Iterator[pa.Table]:
    for group in groups:
        yearly: Estimate[Any] = Estimate(status="no_species")
        if group.series:
            yearly = group.series.index.yearly().withheld(~group.series.has_index, "no_count")
        keys = {"species_group": group.name, "year": area.years, "n_species": group.n_in_index}
        yield estimate_rows(yearly, **place, **keys, quantity="index")


def trend_rows(area: Area, groups: list[Group], **place: str) -> Iterator[Row]:
    for period, of_species in area.trends.items():
        trends = with_directions({g.name: _trend(area, g.series, period) for g in groups})
        for group in groups:
            directions = Counter(of_species[code].direction for code in group.members)
            categories = Counter(of_species[code].category for code in group.members)
            trend, design_effect = trends[group.name], None
            if trend.change and group.if_independent:
                design_effect = (trend.change.se / group.if_independent.change(*trend.ends).se) ** 2
            yield from trend.rows(
                **place,
                species_group=group.name,
                year_from=period[0],
                year_to=period[1],
                n_species=group.n_in_index,
                n_rising=directions["rising"],
                n_falling=directions["falling"],
                n_uncertain=directions["uncertain"],
                n_without_trend=directions[None],
                n_increase=categories["increase"],
                n_decline=categories["decline"],
                design_effect=design_effect,
            )


def _trend(area: Area, series: Series | None, period: Period) -> Trend:
    statuses = {trend.status for trend in area.trends[period].values()}
    ends = area.positions(period)
    if ends is None or ("too_few_years" in statuses and statuses <= {"too_few_years", "too_rare"}):
        return Trend("too_few_years")
    return Trend("ok", series, ends) if series else Trend("no_species")
