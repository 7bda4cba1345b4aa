"""Rows of estimates as a chart, a table, a cell or a layer of the map.

Axes and headings come from the declared `Quantity` and `Column`.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Cell, Chart, DataTable, Row, Tone
from pipeline_lib.report.contract import MapLayer
from pipeline_lib.report.wording import in_brief
from pipeline_lib.warehouse.schema import (
    ESTIMATE,
    LOWER,
    NAIVE,
    QUANTITY,
    SE,
    UPPER,
    Column,
    Quantity,
)

AnyRow = TypeVar("AnyRow", bound=Row)

SERIES = ("Estimated", "Observed")
"""The legend's words for `estimate` and `naive`."""


def headings(*columns: Column) -> dict[str, str]:
    return {column.name: column.heading for column in columns}


INTERVAL_HEADINGS = headings(ESTIMATE, LOWER, UPPER)
ESTIMATE_HEADINGS = headings(NAIVE, ESTIMATE, SE, LOWER, UPPER)


def grouped(rows: Iterable[AnyRow], field: str) -> dict[Any, list[AnyRow]]:
    """By the value of `field`, in the order of the rows."""
    groups: dict[Any, list[AnyRow]] = {}
    for row in rows:
        groups.setdefault(row[field], []).append(row)
    return groups


def labelled(rows: Iterable[Row], field: str, labels: Mapping[str, str]) -> list[dict[str, Any]]:
    """The rows whose `field` has a label, in the labels' order, with the label in its place."""
    by_value = grouped(rows, field)
    return [{**row, field: labels[name]} for name in labels for row in by_value.get(name, ())]


def without(rows: Iterable[Row], *fields: str) -> list[dict[str, Any]]:
    """The rows less these fields, which a menu would filter on or a chart would draw."""
    return [{name: cell for name, cell in row.items() if name not in fields} for row in rows]


def plotted(rows: Iterable[Row], *fields: str) -> list[dict[str, Any]]:
    """Just these fields and the estimate, since a page stores every field of a chart's rows."""
    kept = (*fields, "naive", *INTERVAL_HEADINGS)
    return [{name: row[name] for name in kept if name in row} for row in rows]


def scale_of(quantity: Quantity) -> dict[str, Any]:
    """A share's axis runs from 0 to 1, and an amount's from 0."""
    return {"domain": [0, 1]} if quantity.is_share else {"zero": quantity.lowest == 0}


def is_unbroken(years: Collection[int]) -> bool:
    """Whether a line may join them. Through a few scattered years it would invent the others."""
    return len(set(years)) > 1 and 2 * len(set(years)) > max(years) - min(years)


def over_years(
    rows: Sequence[Row],
    quantity: Quantity,
    series: tuple[str, str] = SERIES,
    band: bool | None = None,
    by: str | None = None,
    **scale: Any,
) -> Chart:
    """A line with a band, or points with bars where the years are scattered or `band` is False."""
    if band is None:
        band = is_unbroken([row["year"] for row in rows])
    scale = scale or scale_of(quantity)
    return charts.curve(rows, charts.years(), quantity.axis_title, series, by, band=band, **scale)


def by_category(
    rows: Sequence[Row],
    quantity: Quantity,
    category: str,
    series: tuple[str, str] = SERIES,
    **scale: Any,
) -> Chart:
    """An estimate with its interval for each value of the field `category`."""
    scale = scale or scale_of(quantity)
    return charts.intervals(rows, category, quantity.axis_title, series, **scale)


def estimate_table(
    title: str,
    rows: Sequence[Row],
    before: Mapping[str, str],
    after: Mapping[str, str] | None = None,
    caption: str = "",
    folded: bool = False,
) -> DataTable:
    """The estimate, its SE and limits and the naive value, each in a column if any row has one.

    `before` and `after` are the headings of the other fields, as `headings` gives them.
    """
    filled = {
        name: heading
        for name, heading in ESTIMATE_HEADINGS.items()
        if name == "estimate" or any(row.get(name) is not None for row in rows)
    }
    return DataTable(title, {**before, **filled, **(after or {})}, rows, caption, folded)


def quantity_table(
    title: str, rows: Iterable[Row], labels: Mapping[str, str], caption: str = "", **after: str
) -> DataTable:
    """A line for each quantity that has a label, such as a table's `quantity_labels`."""
    named = labelled(rows, "quantity", labels)
    return estimate_table(title, named, headings(QUANTITY), after, caption)


def estimate_cell(row: Row, label: str = "", tone: Tone = "", as_percent: bool = False) -> Cell:
    """`1.2 (0.4 to 2.0), label` in one cell, which keeps the numbers and the label apart too."""
    if row["estimate"] is None:
        return Cell(label or "–", tone="faint", label=label)
    text = ", ".join(filter(None, [in_brief(row, as_percent), label]))
    return Cell(text, row["estimate"], tone, row["lower"], row["upper"], label)


def map_layer(title: str, legend: str, rows: Iterable[Row], **more: Any) -> MapLayer:
    """From one row for each region and site. `more` is as for `MapLayer`."""
    values = {(row["region"], row["site"]): row["estimate"] for row in rows}
    return MapLayer(title, legend, values, **more)
