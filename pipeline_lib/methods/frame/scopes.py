"""What a stage's headlines are about: each region and group of species, and all regions."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pipeline_lib.estimators.estimate import stack, student_interval
from pipeline_lib.estimators.means import mean_of_regions
from pipeline_lib.methods.frame.findings import Headline, Verdict, estimate_in
from pipeline_lib.report.estimates import grouped
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count
from pipeline_lib.warehouse.schema import Table

Row = dict[str, Any]


@dataclass(frozen=True)
class Scope:
    region: str | None
    """None for all regions together."""
    species_group: str
    rows: dict[str, Row] = field(default_factory=dict)
    """By quantity."""

    def headline(
        self, quantity: str, title: str, row: Row, verdict: Verdict, text: str, **more: Any
    ) -> Headline:
        """`text` gets the group's name, and what the reader must know of the row."""
        if self.species_group != "all":
            text = f"In the group {self.species_group}: {text[0].lower()}{text[1:]}"
            more["main"] = False
        if row.get("n_regions_left_out"):
            text += f" {count(row['n_regions_left_out'], 'region')} gave too little to be included."
        if row.get("status") == "blank_counts":
            text += (
                " Some species have blanks, which were taken for misses, so this may be far off."
            )
        return Headline(
            quantity,
            title,
            estimate_in(row),
            verdict,
            text,
            region=self.region,
            species_group=self.species_group,
            year_from=row.get("year_from"),
            year_to=row.get("year_to"),
            **more,
        )


def each_region_then_all(
    results: Results, rows: Iterable[Row] = ()
) -> Iterator[tuple[str | None, list[Row]]]:
    """Each region's code with its rows, even if it has none. Then, if there are several regions,
    None with all the rows."""
    rows = list(rows)
    by_region = grouped(rows, "region")
    for code in results.region_names:
        yield code, by_region.get(code, [])
    if len(results.region_names) > 1:
        yield None, rows


def scopes(rows: Iterable[Row]) -> list[Scope]:
    """The rows of each region and group; in each region, the group `all` comes first."""
    found: dict[tuple[str | None, str], Scope] = {}
    for row in rows:
        key = row["region"], row["species_group"]
        found.setdefault(key, Scope(*key)).rows[row["quantity"]] = row
    return sorted(
        found.values(), key=lambda s: (s.region or "", s.species_group != "all", s.species_group)
    )


def with_all_regions(
    results: Results,
    table: Table,
    rows: Sequence[Row],
    shared: Callable[[Row], float] = lambda row: 1.0,
) -> list[Row]:
    """Adds, if there are several regions, their mean of each group and quantity, weighted by sites.

    `rows` are from `table`, whose columns say how they combine. `shared` gives the part of a row's
    variance that regions may have in common.
    """
    alike: dict[tuple[str, str], list[Row]] = {}
    for row in rows if len(results.region_names) > 1 else ():
        alike.setdefault((row["species_group"], row["quantity"]), []).append(row)
    return [*(_mean(table, of_regions, shared) for of_regions in alike.values()), *rows]


def _mean(table: Table, rows: Sequence[Row], shared: Callable[[Row], float]) -> Row:
    estimated = [row for row in rows if row["estimate"] is not None]
    used = [row for row in estimated if row["lower"] is not None] or estimated
    if not used:
        return rows[0] | {"region": None}
    weights = np.array([row["n_sites"] for row in used], dtype=float)
    common = [shared(row) if row["se"] else 1.0 for row in used]
    mean = mean_of_regions(stack([estimate_in(row) for row in used]), weights, common)
    statuses = [row["status"] for row in used]
    doubts = [status for status in statuses if status not in ("ok", "one_site")]
    rules = {column.name: column.over_regions for column in table.columns}
    merged = {
        name: _merged(name, rules.get(name), [row[name] for row in used], weights)
        for name in used[0]
    }
    merged |= {name: _or_none(getattr(mean, name)) for name in ("estimate", "se", "lower", "upper")}
    if "n_surveys_missing" in merged:
        merged["n_surveys_missing"] = sum(row["n_surveys_missing"] for row in rows)
    status = doubts[0] if doubts else "ok" if weights.sum() > 1 else statuses[0]
    return merged | {"region": None, "status": status, "n_regions_left_out": len(rows) - len(used)}


def _merged(column: str, rule: str | None, values: list[Any], weights: np.ndarray) -> Any:
    """What a column holds for all regions. None where they disagree."""
    if None in values:
        return None
    if rule == "mean":
        return float(np.average(values, weights=weights))
    if rule == "sum":
        return sum(values)
    if column in ("year_from", "year_to"):
        return min(values) if column == "year_from" else max(values)
    return values[0] if len(set(values)) == 1 else None


def _or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


_SITE_MEANS = """
    WITH by_site AS (
        SELECT region, site, species_group, quantity, count(*) AS n_rows,
            min(year_from) AS year_from, max(year_to) AS year_to,
            min(year_to - year_from) AS shortest, max(year_to - year_from) AS longest,
            avg(naive) AS naive, avg(estimate) AS estimate,
            avg(lower) AS lower, avg(upper) AS upper,
            bool_or(status = 'blank_counts') AS has_blanks
        FROM ({rows}) WHERE estimate IS NOT NULL GROUP BY ALL
    )
    SELECT region, species_group, quantity, count(*) AS n_sites, sum(n_rows)::BIGINT AS n_rows,
        min(year_from) AS year_from, max(year_to) AS year_to,
        min(shortest) AS shortest, max(longest) AS longest, avg(naive) AS naive,
        avg(estimate) AS estimate, stddev_samp(estimate) / sqrt(count(*)) AS se,
        avg(lower) AS lower, avg(upper) AS upper,
        if(bool_or(has_blanks), 'blank_counts', 'ok') AS status
    FROM by_site
    GROUP BY GROUPING SETS ((region, species_group, quantity), (species_group, quantity))
    HAVING region IS NOT NULL OR (SELECT count(*) FROM regions) > 1
    ORDER BY region NULLS FIRST, species_group, quantity
"""


def means_of_own_limits(results: Results, rows: str) -> list[Row]:
    """Means within sites, then over the sites of each region and of all regions.

    The SQL `rows` gives the columns of a table of estimates by site and pair of years. The limits
    are the means of the rows' own, so they keep any doubt that all surveys share.
    """
    means = results.rows(_SITE_MEANS.format(rows=rows))
    return [_with_width(row | {"se": None}) for row in means]


def means_over_sites(results: Results, rows: str, lowest: float, highest: float) -> Iterator[Row]:
    """The same means with Student's limits, which show only how sites differ.

    A single row keeps its own limits.
    """
    for row in results.rows(_SITE_MEANS.format(rows=rows)):
        if row["se"] is not None:
            mean = student_interval(row["estimate"], row["se"], row["n_sites"] - 1)
            row |= {
                "lower": max(float(mean.lower), lowest),
                "upper": min(float(mean.upper), highest),
            }
        elif row["n_rows"] > 1:
            row |= {"lower": None, "upper": None}
        yield _with_width(row)


def _with_width(row: Row) -> Row:
    """An interval without width would overstate the certainty."""
    return row | {"lower": None, "upper": None} if row["lower"] == row["upper"] else row


def without_estimate(
    results: Results, found: Sequence[Scope], status: str
) -> Iterator[tuple[Scope, Row]]:
    """Each region, and all regions, that has no rows for the group `all`, with an empty row."""
    covered = {scope.region for scope in found if scope.species_group == "all"}
    for region, _ in each_region_then_all(results):
        if region not in covered:
            yield Scope(region, "all"), {"status": status}
