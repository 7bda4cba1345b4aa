"""Charts and tables of one area's trends, from its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pipeline_lib.estimators.population_trends.labels import STABLE_A_YEAR, STABLE_IN_ALL
from pipeline_lib.methods.common.trends.reading import largest, leading, watched
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Cell, DataTable, Figure, Row, Tone
from pipeline_lib.report.estimates import INTERVAL_HEADINGS, estimate_cell
from pipeline_lib.report.menus import group_menu, menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import chance, group_name, period_of, rounded_change

N_EXTREMES = 7
WATCHED = 0.5
"""The chance of a decline from which a species is on the watch list."""
TONES: dict[str, Tone] = {"increase": "up", "decline": "down"}
MAX_GROUPS_IN_ONE_CHART = 5
CATEGORIES = (
    "A label follows from the interval beside it: a decline or an increase leaves out zero, and "
    f"stable is within {STABLE_A_YEAR:g}% a year and {STABLE_IN_ALL:g}% in all. One unchanging "
    "species in twenty is called a decline or an increase by chance."
)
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
        "The index is the count to expect from the same observers in every year, and moves as the "
        "typical site does; the band is its 95% interval. The mean count is that of whoever went. "
        "Neither allows for animals that were missed.",
    )


def total_figure(rows: Sequence[Row]) -> Figure:
    labels = ("Total", "Mean count times the sites")
    return Figure(
        "Yearly total",
        charts.curve(rows, charts.years(), "Count on all sites", labels, zero=True),
        "The sum of the counts had every site been surveyed, with its 95% interval. Large sites "
        "count for more here than in the index.",
    )


def trend_cell(row: Row) -> Cell:
    """The trend that speaks for the population, with the label of those same limits."""
    lead = leading(row)
    warning = None if row["status"] == "ok" else row["status"].replace("_", " ")
    words = (lead["category"], "of the total" if row["total_differs"] else None, warning)
    return _labelled_cell(lead, ", ".join(filter(None, words)))


def _labelled_cell(row: Row, label: str) -> Cell:
    """Rounded as the sentences are, so that the limits as printed give the label."""
    cell = estimate_cell(row, label, TONES.get(row["category"], ""))
    if row["estimate"] is None:
        return cell
    text = "{} ({} to {})".format(*rounded_change(row)).replace("%", "")
    return replace(cell, text=f"{text}, {label}")


def watch_list(results: Results, table: str, key: str, place: str) -> list[Block]:
    """The likely declines in `table`, where its column `key` is `place`."""
    if not (rows := watched(results, table, key, place, WATCHED)):
        return []
    thresholds = rows[0]["thresholds"]
    chances = {f"over_{n}": f"Chance of a loss over {x:g}%" for n, x in enumerate(thresholds)}
    shown = [
        {name: row[name] for name in ("management_unit",) if name in row}
        | {"name": results.species_names[row["species"]], "years": period_of(row)}
        | {"change": _change_cell(row)}
        | dict(zip(chances, map(_chance_cell, row["chances"]), strict=True))
        for row in rows
    ]
    columns = {"name": "Species", "years": "Years", "change": "Change, % (95% interval)", **chances}
    caption = (
        f"The species that more likely than not lost over {thresholds[0]:g}% in ten years, or in "
        "three generations where those are given and longer. Each chance is for one species alone, "
        "so among many a few are here by luck. This is no Red List assessment."
    )
    return [DataTable("Watch list", columns, shown, caption)]


def _change_cell(row: Row) -> Cell:
    change = {"estimate": row["change"], "lower": row["change_lower"], "upper": row["change_upper"]}
    return estimate_cell(change, "of the total" if row["measure"] == "total" else "")


def _chance_cell(share: float) -> Cell:
    return Cell(chance(share), 100 * share)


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
    of_groups = [group_table(groups)] if len({row["species"] for row in species}) > 1 else []
    return period_menu(species, [of_species, *of_groups])


def leading_period(trends: Sequence[Row]) -> list[Row]:
    """The rows of the longest period in which any species has a trend."""
    first = next((row for row in trends if row["estimate"] is not None), None)
    return [row for row in trends if first and period_of(row) == period_of(first)]


def extremes_figure(trends: Sequence[Row], names: Mapping[str, str]) -> list[Block]:
    longest = leading_period(trends)
    rising, falling = (
        largest(longest, direction, N_EXTREMES) for direction in ("rising", "falling")
    )
    rows = [
        {"species": names[row["species"]]}
        | {name: row[name] for name in ("estimate", "lower", "upper")}
        for row in (*rising, *reversed(falling))
    ]
    if not rows:
        return []
    chart = charts.changes(rows, "species", "Change, per cent a year")
    title = f"The largest gains and losses, {period_of(longest[0])}"
    return [Figure(title, chart, "Only clear changes are shown. Lines are 95% intervals.")]


def _shown(row: Row) -> dict[str, object]:
    return {
        "period": period_of(row),
        **{name: row[name] for name in INTERVAL_HEADINGS},
        "change": row["change"]["estimate"],
        "category": row["category"],
        "total": _labelled_cell(row["total_trend"], row["total_trend"]["category"] or ""),
    }


_CHANGE_COLUMNS = {
    **INTERVAL_HEADINGS,
    "estimate": "Trend, % a year",
    "change": "Change, %",
    "category": "Category",
    "total": "The total, % a year",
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
    caption = f"The trend is that of the typical {site_word}. {CATEGORIES} {CREDIBILITY}"
    return DataTable("Every species' trend", columns, rows, caption)


def _warning(row: Row) -> str:
    status = "" if row["status"] == "ok" else f"{row['status'].replace('_', ' ').capitalize()}. "
    return f"{status}{row['caution'] or ''}".strip()


def group_table(trends: Sequence[Row]) -> DataTable:
    counts = {"n_rising": "Clearly rose", "n_falling": "Clearly fell", "n_uncertain": "Others"}
    rows = [
        _shown(row) | {name: row[name] for name in ("species_group", *counts)} for row in trends
    ]
    columns = {"species_group": "Group", **counts, **_CHANGE_COLUMNS}
    return DataTable("Species rising and falling, and the combined index's trend", columns, rows)
