"""An area's published trends, as the headlines and the pages read them."""

from collections.abc import Sequence
from typing import Any

from pipeline_lib.methods.common.trends.tables import USABLE
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results

WATCHED = 0.5
"""The chance of a decline from which a species is on the watch list."""
_PARTS = ("estimate", "se", "lower", "upper", "status", "category")


def paired_rows(
    results: Results, table: str, keys: Sequence[str], first_key: str | None = None
) -> list[dict[str, Any]]:
    """The rows of `trend`, the longest period first, each with its other quantities inside it.

    `first_key` keeps only the rows with that value of the first of the table's `keys`.
    """
    listed, parts = ", ".join(keys), ", ".join(f"'{name}': {name}" for name in _PARTS)
    others = ", ".join(
        f"any_value({{{parts}}}) FILTER (quantity = '{name}') AS {name}"
        for name in ("change", "total_trend", "total_change", "line_trend")
    )
    return results.rows(
        f"""
        WITH chosen AS (FROM {table} WHERE $1::VARCHAR IS NULL OR {keys[0]} = $1)
        FROM (FROM chosen WHERE quantity = 'trend')
        JOIN (SELECT {listed}, year_from, year_to, {others} FROM chosen GROUP BY ALL)
            USING ({listed}, year_from, year_to)
        ORDER BY year_from - year_to, year_to, {listed}
        """,
        first_key,
    )


def of_total(row: Row) -> Row:
    """A paired row with the total's numbers in the place of the index's."""
    return {**row, **row["total_trend"], "change": row["total_change"]}


def leading(row: Row) -> Row:
    """The numbers that speak for the population: the total's, where it differs."""
    return of_total(row) if row["total_differs"] else row


def largest(species: Sequence[Row], direction: str, n: int) -> list[Row]:
    """The steepest clear changes, but for species that were absent at the start."""
    wanted = direction, "increase" if direction == "rising" else "decline"
    with_change = (row for row in map(leading, species) if row["change"]["estimate"] is not None)
    clear = [row for row in with_change if (row["direction"], row["category"]) == wanted]
    return sorted(clear, key=lambda row: row["estimate"], reverse=direction == "rising")[:n]


def is_rough(row: Row) -> bool:
    """Thin data give the wildest numbers, so such a trend is marked wherever it is ranked."""
    return bool(row["credibility"] == "red")


def set_of_all_regions(results: Results) -> str | None:
    """The set in `combined_trends` that has every one of several regions, if it gave a trend."""
    if results.only_region or "combined_trends" not in results.config["stages"]:
        return None
    sets = results.config["stages"]["combined_trends"]["regions"]
    rows = results.rows(
        "SELECT DISTINCT region_set FROM combined_trends WHERE estimate IS NOT NULL ORDER BY ALL"
    )
    everywhere = set(map(str.casefold, results.region_names))
    names = (row["region_set"] for row in rows)
    return next(
        (n for n in names if not sets or set(map(str.casefold, sets[n])) == everywhere), None
    )


def watched(results: Results, table: str, key: str, place: str, least: float) -> list[Row]:
    """The species whose chance of the smallest decline is at least `least`, the likeliest first.

    Each row has `chances`, in the order of `thresholds`.
    """
    rows = results.rows(
        f"""
        SELECT * EXCLUDE (threshold, estimate), list(threshold ORDER BY threshold) AS thresholds,
            list(estimate ORDER BY threshold) AS chances
        FROM {table} WHERE {key} = $1 AND estimate IS NOT NULL AND list_contains($2, status)
        GROUP BY ALL ORDER BY species
        """,
        place,
        USABLE,
    )
    likely = (row for row in rows if row["chances"][0] >= least)
    return sorted(likely, key=lambda row: -sum(row["chances"]))
