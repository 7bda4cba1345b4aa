"""The populations of one area, and their rows. An area is a region, part of one, or several."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.estimators.population_trends.credibility import (
    credibility,
    is_unstable,
    period_status,
)
from pipeline_lib.estimators.population_trends.index import Index
from pipeline_lib.methods.common.trends.taxonomy import revisions_crossed
from pipeline_lib.methods.common.trends.trend import Row, Series, Trend, with_directions
from pipeline_lib.methods.frame.rows import down, estimate_rows
from pipeline_lib.survey.model import Region

Period = tuple[int, int]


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
    total: Index | None = None


@dataclass(frozen=True)
class Area:
    years: Ints
    """Consecutive."""
    periods: Sequence[Period]
    populations: Sequence[Population]
    model: str
    total_sites: float
    """What the totals add up: the number of sites, or the sum of their weights."""

    @property
    def whole_record(self) -> Period:
        return int(self.years[0]), int(self.years[-1])

    def positions(self, period: Period) -> tuple[int, int] | None:
        """Of its two ends among the years; None if the years do not hold the period."""
        first, last = (year - int(self.years[0]) for year in period)
        return (first, last) if 0 <= first < last < len(self.years) else None

    def series(self, index: Index, total: Index | None, counted: Bools) -> Series:
        """`counted` marks the years with a count above 0."""
        return Series(index, total, counted, is_trim=self.model == "trim")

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
        finds, surveys = population.finds[during], population.surveys[during]
        status = period_status(change, finds, surveys, population.index.allows_for_sites)
        revisions = revisions_crossed(population.name, *period)
        caution = " ".join(revision.text for revision in revisions) or None
        if status in ("too_rare", "too_few_years"):
            return Trend(status, caution=caution)
        if any(revision.spoils_earlier_years for revision in revisions):
            status = "split_or_lump"
        status = status if population.status == "ok" else population.status
        series = self.series(population.index, population.total, population.finds > 0)
        return Trend(status, series, ends, caution)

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
            naive = population.naive * np.array([[1], [self.total_sites]])
            index = self._yearly(population, population.index, naive[0], is_total=False)
            total = self._yearly(population, population.total, naive[1], is_total=True)
            yield estimate_rows(
                stack([index, total]) if population.index else index,
                **place,
                species=population.species,
                year=self.years,
                n_surveys=population.surveys,
                n_finds=population.finds,
                naive=naive,
                quantity=down(["index", "total"]),
            )

    def _yearly(
        self, population: Population, index: Index | None, naive: Floats, is_total: bool
    ) -> Estimate[Any]:
        if index is None:
            return Estimate(status=population.status)
        yearly = replace(index.yearly(), status=population.status)
        unstable = is_unstable(yearly, np.nanmax(naive))
        if self.model == "trim":
            yearly = replace(yearly, se=index.by_model().yearly().se)
        yearly = yearly.withheld(unstable, "too_uncertain" if is_total else "too_rare")
        needs_count = is_total or self.model == "trim"
        return yearly.withheld(needs_count & (population.finds == 0), "no_count")


def species_names(region: Region) -> dict[str, str]:
    rows = region.read("species").to_pylist()
    return {row["species"]: row["common_name"] or row["species"] for row in rows}
