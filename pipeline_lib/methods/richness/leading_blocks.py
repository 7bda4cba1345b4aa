"""The charts and the map of the leading number: the species that twice the effort would find."""

from collections.abc import Sequence
from typing import Any

from pipeline_lib.methods.richness.tables import DOUBLED
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Figure, Row
from pipeline_lib.report.contract import MapLayer, Question
from pipeline_lib.report.estimates import grouped, map_layer
from pipeline_lib.report.menus import group_menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import group_name

MAX_SITES = 40
MAX_POINTS = 600
SPECIES_AXIS = "Species per survey"
_SERIES = ("With twice the effort", "Found")


def means(results: Results, quantity: str, region: str | None = None) -> Sequence[Row]:
    return results.rows(
        "FROM richness_means WHERE quantity = ? AND region = coalesce(?, region) "
        "ORDER BY species_group <> 'all', species_group, estimate DESC, region, estimator",
        quantity,
        region,
    )


def _mean_row(row: Row, **first: Any) -> dict[str, Any]:
    fields = ("species_group", "n_sites", "naive", "estimate", "lower", "upper")
    return first | {name: row[name] for name in fields}


def _doubled(results: Results, region: str | None = None) -> Sequence[Row]:
    return [row for row in means(results, "doubled_effort", region) if row["lower"] is not None]


def _means_figure(results: Results, rows: Sequence[Row], category: str, title: str) -> Figure:
    return Figure(
        f"Species found, and with twice the effort{title}",
        charts.intervals(rows, category, SPECIES_AXIS, _SERIES, zero=True),
        f"Each {results.site_word} counts once. Lines are 95% intervals.",
    )


def _of_regions(results: Results) -> Sequence[Row]:
    return [_mean_row(row, region=results.region_names[row["region"]]) for row in _doubled(results)]


def overview(results: Results) -> list[Block]:
    rows = _of_regions(results)
    figure = _means_figure(results, rows, "region", ", by region")
    return group_menu(rows, [figure]) if len(grouped(rows, "species_group")) > 1 else []


def answers(results: Results, code: str | None) -> dict[Question, list[Block]]:
    if code is None:
        rows = [row for row in _of_regions(results) if row["species_group"] == "all"]
        return {"numbers": [_means_figure(results, rows, "region", ", by region")] if rows else []}
    rows = [
        _mean_row(row, group=group_name(row["species_group"])) for row in _doubled(results, code)
    ]
    # One row would only repeat the headline.
    return {"numbers": [_means_figure(results, rows, "group", "")] if len(rows) > 1 else []}


def map_layers(results: Results, code: str | None) -> list[MapLayer]:
    if not results.has(DOUBLED.name):  # in the results of an earlier release
        return []
    rows = results.rows(
        """
        SELECT region, site, arg_max(estimate, year) AS estimate FROM richness_doubled
        WHERE region = coalesce(?, region) AND species_group = 'all' GROUP BY ALL ORDER BY ALL
        """,
        code,
    )
    return [map_layer("Species richness", "Species with twice the effort, latest survey", rows)]


def against_found(results: Results, region: str) -> list[Block]:
    if not results.has(DOUBLED.name):
        return []
    rows = results.rows(
        """
        SELECT site, year, naive, round(estimate, 1) AS estimate,
            round(lower, 1) AS lower, round(upper, 1) AS upper
        FROM richness_doubled WHERE region = ? AND species_group = 'all' AND estimate IS NOT NULL
        ORDER BY md5(site || year) LIMIT ?
        """,
        region,
        MAX_POINTS,
    )
    x = charts.quantitative("naive", "Species found")
    y = charts.quantitative("estimate", "Species with twice the effort")
    figure = Figure(
        "Species with twice the effort, against those found",
        charts.scatter(rows, x, y, diagonal=True),
        f"Each point is {which_surveys(rows)}. Its height above the line is the number of species "
        "that as much effort again would add.",
    )
    return [figure] if len(rows) > 2 else []


def which_surveys(rows: Sequence[Row]) -> str:
    return f"one of {MAX_POINTS} surveys taken at random" if len(rows) == MAX_POINTS else "a survey"


def surveys(results: Results, region: str, labels: dict[str, str], by_year: bool) -> list[Block]:
    """All species in each survey of some sites, which `labels` names."""
    if not results.has(DOUBLED.name):
        return []
    rows = results.rows(
        """
        SELECT site, year, naive, round(estimate, 1) AS estimate,
            round(lower, 1) AS lower, round(upper, 1) AS upper
        FROM richness_doubled WHERE region = ? AND species_group = 'all' AND list_contains(?, site)
        ORDER BY year, estimate DESC, site
        """,
        region,
        list(labels),
    )
    caption = "The species found, and those that twice the effort would find, with 95% intervals."
    if not rows:
        return []
    if by_year:
        chart = charts.curve(rows, charts.years(), "Species", _SERIES, band=False)
        return [Figure("Species with twice the effort, year by year", chart, caption)]
    named = [row | {"site": labels[row["site"]]} for row in rows]
    if len(labels) == MAX_SITES:
        caption += f" At most {MAX_SITES} are shown; the table {DOUBLED.name} has them all."
    title = f"Species on each {results.site_word}, with twice the effort"
    return [Figure(title, charts.intervals(named, "site", "Species", _SERIES), caption)]
