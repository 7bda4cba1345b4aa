"""Charts and tables of one area's trends, from its rows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from pipeline_lib.estimators.population_trends.labels import STABLE_A_YEAR, STABLE_IN_ALL
from pipeline_lib.methods.common.trends.reading import WATCHED, is_rough, largest, leading, watched
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import SEARCH, Block, Cell, DataTable, Figure, Row, Tone
from pipeline_lib.report.contract import Group, Question, SpeciesColumns
from pipeline_lib.report.estimates import INTERVAL_HEADINGS, estimate_cell
from pipeline_lib.report.menus import group_menu, menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import (
    LIMITS,
    chance,
    group_name,
    in_words,
    period_of,
    rounded_change,
    series,
)

N_EXTREMES = 7
MAX_BARS = 30
TONES: dict[str, Tone] = {"increase": "up", "decline": "down"}
MAX_GROUPS_IN_ONE_CHART = 5
CATEGORIES = (
    "A label follows from the interval beside it: a decline or an increase leaves out zero, and "
    f"stable is within {STABLE_A_YEAR:g}% a year and {STABLE_IN_ALL:g}% in all. One unchanging "
    "species in twenty is called a decline or an increase by chance, so the tally of species "
    "that “clearly” fell or rose has a stricter rule."
)
CREDIBILITY = "Credibility is USGS's: blue is sound, yellow has a deficiency, red an important one."
_OF_THE_TOTAL = (
    " “Of the total” marks a trend of all sites' counts added up, where that contradicts the "
    "typical site's."
)
INDEX_FIELDS = (
    "year, round(naive, 4) AS naive, round(estimate, 4) AS estimate, round(lower, 4) AS lower, "
    "round(upper, 4) AS upper"
)
"""Rounded, since the pages hold every year of every species."""


def period_menu(rows: Sequence[Row], blocks: Sequence[Block]) -> list[Block]:
    return menu("Period", "period", map(period_of, rows), blocks)


def index_figure(rows: Sequence[Row], title: str = "Yearly index") -> Figure:
    """One species' yearly index beside the plain means."""
    labels = ("Index", "Mean count")
    return Figure(
        title,
        charts.curve(rows, charts.years(), "Expected count", labels, zero=True),
        "The index is the count to expect had every year been surveyed alike, and moves as the "
        "typical site does; the band is its 95% interval. The mean count is that of the surveys "
        "that were made. Neither allows for animals that were missed.",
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
    warning = None if row["status"] == "ok" else in_words(row["status"])
    words = (lead["category"], "of the total" if row["total_differs"] else None, warning)
    return _labelled_cell(lead, ", ".join(filter(None, words)))


def _labelled_cell(row: Row, label: str) -> Cell:
    """Rounded as the sentences are, so that the limits as printed give the label."""
    cell = estimate_cell(row, label, TONES.get(row.get("category", ""), ""))
    if any(row[name] is None for name in LIMITS):
        return cell
    text = "{} ({} to {})".format(*rounded_change(row)).replace("%", "")
    return replace(cell, text=f"{text}, {label}" if label else text)


def watch_list(
    results: Results, table: str, key: str, place: str, among: Collection[str] | None = None
) -> list[Block]:
    """The likely declines in `table`, where its column `key` is `place`."""
    rows = watched(results, table, key, place, WATCHED)
    if not (rows := [row for row in rows if among is None or row["species"] in among]):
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
    caption += _OF_THE_TOTAL if any(row["measure"] == "total" for row in rows) else ""
    return [DataTable("Watch list", columns, shown, caption, in_brief=among is not None)]


def _change_cell(row: Row) -> Cell:
    change = {"estimate": row["change"], "lower": row["change_lower"], "upper": row["change_upper"]}
    return _labelled_cell(change, "of the total" if row["measure"] == "total" else "")


def _chance_cell(share: float) -> Cell:
    return Cell(chance(share), share)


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
    shown = [*rising, *reversed(falling)]
    newcomers = [
        names[row["species"]]
        for row in longest
        if row["direction"] == "rising" and leading(row)["change"]["estimate"] is None
    ]
    caption = "Only clear changes are shown."
    if newcomers:
        others = f" and {len(newcomers) - 3} more" if len(newcomers) > 3 else ""
        listed = ", ".join(newcomers[:3]) + others if others else series(newcomers)
        caption += f" Newcomers have no rate to rank: {listed}."
    return _bars("The largest gains and losses", shown, names, caption)


def _bars(title: str, trends: Sequence[Row], names: Mapping[str, str], caption: str) -> list[Block]:
    if not trends:
        return []
    rows = [
        {"species": names[row["species"]] + (" *" if is_rough(row) else "")}
        | {name: row[name] for name in ("estimate", "lower", "upper")}
        | {"rough": is_rough(row)}
        for row in trends
    ]
    if of_totals := [names[row["species"]] for row in trends if row["total_differs"]]:
        caption += f" For {series(of_totals)} it is the trend of the total count."
    caption += " Lines are 95% intervals."
    if any(map(is_rough, trends)):
        caption += " A star and a pale bar mark low credibility: few sites, low counts or a wide "
        caption += "interval."
    chart = charts.changes(rows, "species", "Change, per cent a year")
    return [Figure(f"{title}, {period_of(trends[0])}", chart, caption.strip())]


def of_group(
    results: Results, group: Group, trends: Sequence[Row], indices: Sequence[Row]
) -> dict[Question, list[Block]]:
    """From an area's paired rows of all species' trends, and its rows of all groups' indices."""
    members = [row for row in leading_period(trends) if row["species"] in group.species]
    known = [leading(row) for row in members if row["estimate"] is not None]
    if len(known) > MAX_BARS:
        bars = extremes_figure(members, results.species_names)
    else:
        ranked = sorted(known, key=lambda row: -row["estimate"])
        bars = _bars("Each species' trend", ranked, results.species_names, "")
    index = group_figure([row for row in indices if row["species_group"] == group.name])
    printed = [replace(f, in_brief=True) for f in index if isinstance(f, Figure)]
    return {"groups": [*printed], "species": bars}


def species_columns(
    trends: Sequence[Row], indices: Sequence[Row], where: str = ""
) -> SpeciesColumns | None:
    """`indices` has a row for each species and quantity, with the list `yearly`."""
    if not (trends := leading_period(trends)):
        return None
    yearly = {(row["species"], row["quantity"]): row["yearly"] for row in indices}
    cells = {
        row["species"]: {
            "index": charts.spark(
                yearly.get((row["species"], "total" if row["total_differs"] else "index"), [])
            ),
            "trend": trend_cell(row),
            "credibility": row["credibility"],
            SEARCH: row["direction"] if row["direction"] in ("rising", "falling") else "",
        }
        for row in trends
    }
    heading = f"Trend{where} {period_of(trends[0])}, % a year (95% interval)"
    headings = {"index": "Index", "trend": heading, "credibility": "Credibility"}
    of_totals = _OF_THE_TOTAL if any(row["total_differs"] for row in trends) else ""
    return SpeciesColumns(headings, cells, f"{CATEGORIES} {CREDIBILITY}{of_totals}")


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
        | {"name": names[row["species"]], "warning": _warning(row), SEARCH: row["direction"]}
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
    status = "" if row["status"] == "ok" else f"{in_words(row['status']).capitalize()}. "
    return f"{status}{row['caution'] or ''}".strip()


def group_table(trends: Sequence[Row]) -> DataTable:
    counts = {"n_rising": "Clearly rose", "n_falling": "Clearly fell", "n_uncertain": "Others"}
    rows = [
        _shown(row) | {name: row[name] for name in ("species_group", *counts)} for row in trends
    ]
    columns = {"species_group": "Group", **counts, **_CHANGE_COLUMNS}
    return DataTable("Species rising and falling, and the combined index's trend", columns, rows)
