"""A species' or a group's change over one period, with its labels and its rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pipeline_lib.estimators.arrays import Bools
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.population_trends import labels
from pipeline_lib.estimators.population_trends.credibility import is_vague
from pipeline_lib.estimators.population_trends.direction import directions
from pipeline_lib.estimators.population_trends.index import Change, Index
from pipeline_lib.methods.common.trends.tables import CHANGES, USABLE

Row = dict[str, Any]


@dataclass(frozen=True)
class Series:
    index: Index
    total: Index | None
    counted: Bools
    """The years with a count above 0. Only they have a total, or an index of TRIM's."""
    is_trim: bool

    @property
    def has_index(self) -> Bools:
        return self.counted | (not self.is_trim)


@dataclass(frozen=True)
class Trend:
    status: str
    series: Series | None = None
    ends: tuple[int, int] = (0, 0)
    """The period's positions among the years."""
    caution: str | None = None
    direction: str | None = None

    @cached_property
    def change(self) -> Change | None:
        """Of the index."""
        if self.series and self.series.has_index[list(self.ends)].all():
            return self.series.index.change(*self.ends)
        return None

    @cached_property
    def total_change(self) -> Change | None:
        if not (self.series and self.series.total and self._has_counts_at_ends):
            return None
        change = self.series.total.change(*self.ends)
        return None if is_vague(change) else change

    @property
    def total_differs(self) -> bool:
        if self.change is None or self.total_change is None:
            return False
        return labels.total_differs(self.change, self.total_change)

    @property
    def category(self) -> str | None:
        return labels.category(self.change) if self.change else None

    @property
    def status_of_change(self) -> str:
        return "no_count" if self.series and not self.change else self.status

    def rows(self, **columns: Any) -> list[Row]:
        columns["direction"] = self.direction
        if self.series is None:
            return [columns | {"quantity": name, "status": self.status} for name in CHANGES]
        columns["total_differs"] = self.total_differs
        rows = []
        for name, change, status in self._changes(self.series):
            row = columns | {"quantity": name, "status": status}
            in_all = name.endswith("change")
            if change and not (in_all and status == "absent_at_start"):
                value = change.in_all() if in_all else change.trend()
                if self.series.is_trim:
                    value = replace(value, se=value.se * change.model_se / change.se)
                row = vars(value) | row | _labels(name, change, value)
            rows.append(row)
        return rows

    @property
    def _has_counts_at_ends(self) -> bool:
        return bool(self.series and self.series.counted[list(self.ends)].all())

    def _changes(self, series: Series) -> Iterator[tuple[str, Change | None, str]]:
        """Each quantity with its status."""
        for name in ("trend", "change"):
            yield name, self.change, self.status_of_change
        why_none = "too_uncertain" if self._has_counts_at_ends else "no_count"
        for name in ("total_trend", "total_change"):
            yield name, self.total_change, self.status if self.total_change else why_none
        years = np.zeros_like(series.counted)
        years[self.ends[0] : self.ends[1] + 1] = True
        years &= series.has_index
        line = series.index.line(years) if years.sum() > 1 else None
        yield "line_trend", line, self.status if line else "no_count"


def _labels(quantity: str, change: Change, value: Estimate[float]) -> Row:
    return {
        "category": labels.category(change),
        "margin": labels.stable_margin(change.years),
        "trend_class": labels.pecbms_class(value) if quantity == "line_trend" else None,
    }


def with_directions(trends: dict[str, Trend]) -> dict[str, Trend]:
    """These trends, of one period, are tested together."""
    tested = {
        key: (_to_test(trend, trend.series), trend.ends)
        for key, trend in trends.items()
        if trend.series and trend.change and trend.status in USABLE
    }
    called = dict(zip(tested, directions(list(tested.values())), strict=True))
    return {
        key: replace(trend, direction=called.get(key, "uncertain") if trend.change else None)
        for key, trend in trends.items()
    }


def _to_test(trend: Trend, series: Series) -> Index:
    """The total where it gives the headline another label, so that a tally never contradicts one.

    With the model's own limits it is always the index, as in the official analyses.
    """
    total = trend.total_change
    overrules = total and trend.total_differs and labels.category(total) != trend.category
    return (
        series.total
        if series.total and overrules and series.index.allows_for_sites
        else series.index
    )
