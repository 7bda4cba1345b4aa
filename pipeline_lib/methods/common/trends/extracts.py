"""Trends and chances of decline, for the workbook and for a comparison of two years' results."""

from collections.abc import Iterator
from typing import Any

from pipeline_lib.methods.common.trends.reading import WATCHED, leading, paired_rows
from pipeline_lib.methods.common.trends.tables import USABLE
from pipeline_lib.methods.frame.extracts import SpeciesValues, WatchCall
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.estimates import grouped
from pipeline_lib.report.results import Results
from pipeline_lib.warehouse.schema import Column, Table


def trend_values(results: Results, trends: Table, declines: Table) -> Iterator[SpeciesValues]:
    """The numbers that the findings give: the total's, where that differs."""
    area = trends.key[0]
    for rows in grouped(paired_rows(results, trends.name, (area, "species")), area).values():
        for row in rows:
            yield _of_species(row, _trend_cells(trends, _name(row, longest=rows[0]), leading(row)))
    for row in results.rows(f"FROM {declines.name} ORDER BY ALL"):
        yield _of_species(row, _decline_cells(declines, row))


def watch_list_calls(results: Results, declines: Table) -> Iterator[WatchCall]:
    if not results.has(declines.name):  # in the results of an earlier release
        return
    for row in results.rows(
        f"FROM {declines.name} QUALIFY threshold = min(threshold) OVER () ORDER BY ALL"
    ):
        chance = _chance(row)
        yield WatchCall(
            row.get("region"),
            row.get("region_set") or row.get("management_unit"),
            row["species"],
            row["year_from"],
            row["year_to"],
            row["threshold"],
            chance,
            is_listed=chance is not None and chance >= WATCHED,
        )


def _chance(row: Row) -> float | None:
    return row["estimate"] if row["status"] in USABLE else None


def _of_species(row: Row, cells: dict[Column, Any]) -> SpeciesValues:
    return SpeciesValues(row.get("region"), row.get("region_set"), row["species"], cells)


def _name(row: Row, longest: Row) -> str:
    """Regions start in different years, yet their longest periods share a column."""
    first, last = row["year_from"], row["year_to"]
    if last != longest["year_to"]:
        return f"trend_{first}_{last}"
    return "trend" if first == longest["year_from"] else f"trend_last_{last - first}_years"


def _trend_cells(table: Table, name: str, row: Row) -> dict[Column, Any]:
    meaning = f"Per cent a year, from `{name}_year_from` to `{name}_year_to`."
    of_total = "Whether the numbers are those of the total, which contradicts the typical site."
    declared = ("lower", "upper", "category", "direction", "credibility", "year_from", "year_to")
    return {
        Column(name, "number", meaning): row["estimate"],
        **{table.column(part).of(name): row[part] for part in declared},
        Column(f"{name}_change", "number", "Per cent in all."): row["change"]["estimate"],
        Column(f"{name}_of_total", "boolean", of_total): row["total_differs"],
        table.column("status").of(name): row["status"],
    }


def _decline_cells(table: Table, row: Row) -> dict[Column, Any]:
    threshold = f"{row['threshold']:g}"
    meaning = (
        f"The chance, from 0 to 1, of a loss of over {threshold}% in ten years or three "
        f"generations. From {WATCHED:g} for the smallest loss, a species is on the watch list."
    )
    return {
        **{table.column(p).of("decline"): row[p] for p in ("year_from", "year_to", "status")},
        Column(f"chance_of_decline_{threshold}", "number", meaning): _chance(row),
    }
