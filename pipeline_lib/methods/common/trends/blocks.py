"""Charts and tables of one area's trends, from its rows."""

from collections.abc import Mapping, Sequence

from pipeline_lib.methods.common.trends.headlines import VERDICTS, largest
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, DataTable, Figure, Row
from pipeline_lib.report.estimates import INTERVAL_HEADINGS
from pipeline_lib.report.menus import group_menu, menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import group_name, period_of

N_EXTREMES = 7
MAX_GROUPS_IN_ONE_CHART = 5
CREDIBILITY = "Credibility is USGS's: blue is sound, yellow has a deficiency, red an important one."
INDEX_FIELDS = (
    "year, round(naive, 4) AS naive, round(estimate, 4) AS estimate, round(lower, 4) AS lower, "
    "round(upper, 4) AS upper"
)
"""Rounded, since the pages hold every year of every species."""


def period_menu(rows: Sequence[Row], blocks: Sequence[Block]) -> list[Block]:
    return menu("Period", "period", map(period_of, rows), blocks)


def index_figure(rows: Sequence[Row]) -> Figure:
    """One species' yearly index beside the plain means."""
    labels = ("Index", "Mean count")
    return Figure(
        "Yearly index",
        charts.curve(rows, charts.years(), "Expected count", labels, zero=True),
        "The index is the count to expect had the same observers surveyed every site in every "
        "year; the band is its 95% interval. The mean count is that of whoever went. Neither "
        "allows for animals that were missed.",
    )


def group_figure(rows: Sequence[Row]) -> list[Block]:
    together = 1 < len({row["species_group"] for row in rows}) <= MAX_GROUPS_IN_ONE_CHART
    if together:
        rows = [{**row, "group": group_name(row["species_group"])} for row in rows]
    by = "group" if together else None
    figure = Figure(
        "Combined index",
        charts.curve(
            rows, charts.years(), "Index (first year = 1)", by=by, points=False, zero=True
        ),
        "The geometric mean of the species' indices, with its 95% interval. Every species counts "
        "alike, however common, so it shows the typical species and not the number of animals.",
    )
    return [figure] if together else group_menu(rows, [figure])


def trend_tables(results: Results, species: Sequence[Row], groups: Sequence[Row]) -> list[Block]:
    """`species` and `groups` are an area's paired rows of trends."""
    of_species = species_table(species, results.species_names, results.site_word)
    return period_menu(species, [of_species, group_table(groups)])


def leading_period(trends: Sequence[Row]) -> list[Row]:
    """The rows of the longest period in which any species has a trend."""
    first = next((row for row in trends if row["estimate"] is not None), None)
    return [row for row in trends if first and period_of(row) == period_of(first)]


def extremes_figure(trends: Sequence[Row], names: Mapping[str, str]) -> list[Block]:
    leading = leading_period(trends)
    rising, falling = (largest(leading, direction, N_EXTREMES) for direction in VERDICTS)
    rows = [
        {"species": names[row["species"]]}
        | {name: row[name] for name in ("estimate", "lower", "upper")}
        for row in (*rising, *reversed(falling))
    ]
    if not rows:
        return []
    chart = charts.changes(rows, "species", "Change, per cent a year")
    title = f"The largest gains and losses, {period_of(leading[0])}"
    return [Figure(title, chart, "Only clear changes are shown. Lines are 95% intervals.")]


def _shown(row: Row) -> dict[str, object]:
    return {
        "period": period_of(row),
        **{name: row[name] for name in INTERVAL_HEADINGS},
        "change": row["change"]["estimate"],
        "direction": row["direction"],
    }


_CHANGE_COLUMNS = {
    **INTERVAL_HEADINGS,
    "estimate": "Trend, % a year",
    "change": "Change, %",
    "direction": "Direction",
}


def species_table(trends: Sequence[Row], names: Mapping[str, str], site_word: str) -> DataTable:
    rows = [
        _shown(row)
        | {name: row[name] for name in ("n_sites", "credibility", "management_unit") if name in row}
        | {"name": names[row["species"]], "warning": _warning(row)}
        for row in sorted(trends, key=lambda row: (row["estimate"] is None, row["estimate"]))
    ]
    columns = {
        "name": "Species",
        **_CHANGE_COLUMNS,
        "n_sites": f"{site_word.capitalize()}s",
        "credibility": "Credibility",
        "warning": "Warning",
    }
    caption = (
        "The direction also allows for the number of species tested, good and bad years and sites "
        f"that disagree, so it can be uncertain where the interval leaves out zero. {CREDIBILITY}"
    )
    return DataTable("Every species' trend", columns, rows, caption)


def _warning(row: Row) -> str:
    status = "" if row["status"] == "ok" else f"{row['status'].replace('_', ' ').capitalize()}. "
    return f"{status}{row['caution'] or ''}".strip()


def group_table(trends: Sequence[Row]) -> DataTable:
    counts = {"n_rising": "Rising", "n_falling": "Falling", "n_uncertain": "Uncertain"}
    rows = [
        _shown(row) | {name: row[name] for name in ("species_group", *counts)} for row in trends
    ]
    columns = {"species_group": "Group", **counts, **_CHANGE_COLUMNS}
    return DataTable("Species rising and falling, and the combined index's trend", columns, rows)
