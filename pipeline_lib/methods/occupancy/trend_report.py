"""The trend in occupancy: its headlines, and the chart of the years behind it.

The first stacked model speaks. A trend is claimed at a false discovery rate over the region's
species, which for one species means that its interval leaves out zero.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import stdtr

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.multiple_tests import FALSE_DISCOVERY_RATE, benjamini_hochberg
from pipeline_lib.methods.family.blocks import LABELS, plotted
from pipeline_lib.methods.family.effect_findings import MAX_NAMED
from pipeline_lib.methods.frame.findings import Headline, estimate_in
from pipeline_lib.methods.occupancy.leading import OccupancyLeader
from pipeline_lib.methods.occupancy.tables import TREND_YEARS, TRENDS
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Figure, Row
from pipeline_lib.report.estimates import grouped, over_years
from pipeline_lib.report.wording import count, interval, period_of, rounded_together, series

NO_TEST_OF_CHANGE = "The years have the shape of the formula; only the trend tests for a change."
STACKED_METHOD = (
    "Stacked models took each site and year as a site of one single-season model, with standard "
    "errors by site (Liang and Zeger 1986). For the trend, occupancy and detection both got an "
    "effect of each year. A line was fitted to the years' mean occupancies, and its interval "
    "allows for their own variation about it. Trends were claimed at a false discovery rate of 5% "
    "over the species (Benjamini and Hochberg 1995)."
)


def _model(leader: OccupancyLeader) -> str | None:
    stacked = [name for name, m in leader.settings.models.items() if m.kind.STACKS_SEASONS]
    return stacked[0] if stacked and leader.results.has(TRENDS.name) else None


def _judged(leader: OccupancyLeader) -> dict[str, list[dict[str, Any]]]:
    """By region, each species' row with its `verdict`; the steepest fall first."""
    if not (model := _model(leader)):
        return {}
    sql = "FROM occupancy_trends WHERE model = ? ORDER BY region, estimate, species"
    by_region = grouped(leader.results.rows(sql, model), "region")
    for rows in by_region.values():
        adjusted = benjamini_hochberg(np.array([_p_value(row) for row in rows]))
        for row, p in zip(rows, adjusted, strict=True):
            row["verdict"] = "cannot_tell"
            if p < FALSE_DISCOVERY_RATE:
                row["verdict"] = "increase" if row["estimate"] > 0 else "decrease"
    return by_region


def _p_value(row: Row) -> float:
    if row["status"] != "ok" or not row["se"]:
        return np.nan
    return float(2 * stdtr(row["df"] or np.inf, -abs(row["estimate"]) / row["se"]))


def trend_headlines(leader: OccupancyLeader) -> Iterator[Headline]:
    for region, rows in _judged(leader).items():
        if len(rows) > MAX_NAMED:
            yield _tally(leader, rows, region)
        else:
            yield from (_of_species(leader, row, named=True) for row in rows)
        yield from (_of_species(leader, row) for row in rows)


def _of_species(leader: OccupancyLeader, row: Row, named: bool = False) -> Headline:
    results, name = leader.results, leader.results.species_names[row["species"]]
    alone = len(results.region_names) == 1
    place = "" if alone else f" in {results.region_names[row['region']]}"
    subject = f"occupancy of {name}{place}"
    verb = {"increase": "rose", "decrease": "fell"}.get(row["verdict"])
    sentences = [
        f"The {subject} {verb} over {period_of(row)}."
        if verb
        else f"The records cannot tell whether the {subject} changed over {period_of(row)}."
    ]
    if row["estimate"] is not None:
        slope, lower, upper = (text and text[:-1] for text in rounded_together(row, True))
        sentences.append(
            f"The trend is {slope} percentage points a year ({interval(lower, upper)}), allowing "
            "for good and bad years and for any change in detection."
        )
    if row["status"] != "ok":
        sentences.append(TRENDS.status(row["status"]).meaning)
    elif not verb and not row["lower"] <= 0 <= row["upper"]:
        sentences.append("Among so many species, that could be chance.")
    return Headline(
        "occupancy_trend",
        "Trend in occupancy" + (f" of {name}" if named else "") + ", a year",
        estimate_in(row),
        row["verdict"],
        " ".join(sentences),
        unit="share",
        main=named and alone,
        region=row["region"],
        species=None if named else row["species"],
        year_from=row["year_from"],
        year_to=row["year_to"],
    )


def _tally(leader: OccupancyLeader, rows: Sequence[Row], region: str) -> Headline:
    names, by_verdict = leader.results.species_names, grouped(rows, "verdict")
    fell, rose = by_verdict.get("decrease", []), by_verdict.get("increase", [])[::-1]
    n_clear = len(fell) + len(rose)
    period = {
        "year_from": min(r["year_from"] for r in rows),
        "year_to": max(r["year_to"] for r in rows),
    }
    text = (
        f"Over {period_of(period)}, occupancy clearly changed for {n_clear or 'none'} of "
        f"{count(len(rows), 'species', 'species')}."
    )
    for verb, own in (("fell", fell), ("rose", rose)):
        most = f"{len(own):,}, most for " if len(own) > MAX_NAMED else ""
        named = series(names[row["species"]] for row in own[:MAX_NAMED])
        text += f" It {verb} for {most}{named}." if own else ""
    if n_clear < len(rows):
        text += f" For {'the rest' if n_clear else 'each'}, the records cannot tell."
    return Headline(
        "species_with_an_occupancy_trend",
        "Species whose occupancy changed",
        Estimate(n_clear),
        "estimate" if n_clear else "cannot_tell",
        text,
        main=len(leader.results.region_names) == 1,
        region=region,
        **period,
    )


def trend_figures(leader: OccupancyLeader, n_regions: int) -> dict[str, list[Block]]:
    """By species: the years behind its trend, with the line through them."""
    model = _model(leader)
    trends, years = (
        leader.by_species(table.name, order, "true", n_regions) if model else {}
        for table, order in ((TRENDS, "model"), (TREND_YEARS, "year"))
    )
    figures: dict[str, list[Block]] = {}
    for code, rows in years.items():
        slopes = {row["region"]: row["estimate"] for row in trends[code] if row["model"] == model}
        shown = [
            point
            for region, own in grouped((r for r in rows if r["model"] == model), "region").items()
            for point in _with_line(own, slopes[region])
        ]
        chart = over_years(shown, TREND_YEARS.quantity("occupancy"), LABELS, band=False)
        line = {"type": "line", "color": charts.ESTIMATE_COLOUR, "clip": True}
        y = charts.quantitative("trend", TREND_YEARS.quantity("occupancy").axis_title)
        chart["layer"].append(charts.layer(line, x=charts.years(), y=y))
        caption = (
            f"From the model {model} with an effect of each year on occupancy and on detection. "
            "Bars are 95% intervals, and the line is the trend."
        )
        figures[code] = [Figure("The trend in occupancy", chart, caption)] if shown else []
    return figures


def _with_line(rows: Sequence[Row], slope: float | None) -> list[Row]:
    """A least-squares line passes through the means."""
    if slope is None:
        return []
    year, level = np.mean([(row["year"], row["estimate"]) for row in rows], axis=0)
    return [
        {**row, "trend": round(float(level + slope * (row["year"] - year)), 4)}
        for row in plotted(rows, "region", "year")
    ]
