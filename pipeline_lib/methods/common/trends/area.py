"""The populations of one area, and their rows. An area is a region, part of one, or several."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.population_trends.credibility import (
    credibility,
    is_wild,
    period_status,
)
from pipeline_lib.estimators.population_trends.index import Change, Index, directions
from pipeline_lib.methods.common.trends.tables import USABLE
from pipeline_lib.methods.common.trends.taxonomy import revisions_crossed
from pipeline_lib.methods.frame.rows import estimate_rows
from pipeline_lib.survey.model import Region

Period = tuple[int, int]
Row = dict[str, Any]


@dataclass(frozen=True)
class Population:
    species: str
    name: str
    n_sites: int
    mean_count: float
    surveys: Ints
    """By year, as are the next two."""
    finds: Ints
    naive: Floats
    status: str
    index: Index | None = None


@dataclass(frozen=True)
class Trend:
    status: str
    change: Change | None = None
    caution: str | None = None
    direction: str | None = None

    def rows(self, **columns: Any) -> list[Row]:
        values: dict[str, Estimate[float]] = {"trend": Estimate(), "change": Estimate()}
        if self.change:
            values["trend"] = self.change.trend()
        if self.change and self.status != "absent_at_start":
            values["change"] = self.change.total()
        return [
            columns
            | vars(value)
            | {"quantity": q, "status": self.status, "direction": self.direction}
            for q, value in values.items()
        ]


def with_directions(trends: dict[str, Trend]) -> dict[str, Trend]:
    """These trends are tested together."""
    tested = {key: t.change for key, t in trends.items() if t.change and t.status in USABLE}
    called = dict(zip(tested, directions(list(tested.values())), strict=True))
    return {
        key: replace(trend, direction=called.get(key, "uncertain") if trend.change else None)
        for key, trend in trends.items()
    }


@dataclass(frozen=True)
class Area:
    years: Ints
    """Consecutive."""
    periods: Sequence[Period]
    populations: Sequence[Population]

    @property
    def whole_record(self) -> Period:
        return int(self.years[0]), int(self.years[-1])

    def positions(self, period: Period) -> tuple[int, int] | None:
        """Of its two ends among the years; None if the years do not hold the period."""
        first, last = (year - int(self.years[0]) for year in period)
        return (first, last) if 0 <= first < last < len(self.years) else None

    @cached_property
    def trends(self) -> dict[Period, dict[str, Trend]]:
        """By period and species."""
        return {
            period: with_directions({p.species: self.trend(p, period) for p in self.populations})
            for period in self.periods
        }

    def trend(self, population: Population, period: Period) -> Trend:
        if (ends := self.positions(period)) is None:
            return Trend("too_few_years")
        if population.index is None:
            return Trend(population.status)
        change, during = population.index.change(*ends), slice(ends[0], ends[1] + 1)
        status = period_status(change, population.finds[during], population.surveys[during])
        revisions = revisions_crossed(population.name, *period)
        caution = " ".join(revision.text for revision in revisions) or None
        if status in ("too_rare", "too_few_years"):
            return Trend(status, None, caution)
        if any(revision.spoils_earlier_years for revision in revisions):
            status = "split_or_lump"
        return Trend(status if population.status == "ok" else population.status, change, caution)

    def trend_rows(self, **place: str) -> Iterator[Row]:
        for (first, last), trends in self.trends.items():
            for population in self.populations:
                trend = trends[population.species]
                rate = trend.change.trend() if trend.change else Estimate[float]()
                yield from trend.rows(
                    **place,
                    species=population.species,
                    year_from=first,
                    year_to=last,
                    n_sites=population.n_sites,
                    mean_count=population.mean_count,
                    credibility=credibility(rate, population.mean_count, population.n_sites),
                    caution=trend.caution,
                )

    def index_rows(self, **place: str) -> Iterator[pa.Table]:
        for population in self.populations:
            yield estimate_rows(
                _yearly(population),
                **place,
                species=population.species,
                year=self.years,
                n_surveys=population.surveys,
                n_finds=population.finds,
                naive=population.naive,
                quantity="index",
            )


def _yearly(population: Population) -> Estimate[Any]:
    if population.index is None:
        return Estimate(status=population.status)
    yearly = population.index.yearly()
    wild = is_wild(yearly, np.nanmax(population.naive))
    *numbers, _ = yearly.parts()
    status = np.where(wild, "too_rare", population.status)
    estimate, se, lower, upper = (np.where(wild, np.nan, part) for part in numbers)
    return Estimate(estimate, se, lower, upper, status)


def species_names(region: Region) -> dict[str, str]:
    rows = region.read("species").to_pylist()
    return {row["species"]: row["common_name"] or row["species"] for row in rows}
