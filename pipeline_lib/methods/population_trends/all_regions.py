"""The regions side by side, each with its longest period."""

from typing import Any

from pipeline_lib.methods.common.trends.blocks import N_EXTREMES
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Figure
from pipeline_lib.report.contract import SpeciesColumns
from pipeline_lib.report.menus import group_menu
from pipeline_lib.report.results import Results

LONGEST = """
    WHERE quantity = 'trend' AND estimate IS NOT NULL
    QUALIFY rank() OVER (PARTITION BY region ORDER BY year_from - year_to, year_to) = 1
"""


def _tallies(results: Results) -> list[dict[str, Any]]:
    """The species that fall most widely come last."""
    return results.rows(
        f"""
        SELECT species, count(*) AS regions, count(*) FILTER (direction = 'rising') AS rising,
            count(*) FILTER (direction = 'falling') AS falling
        FROM (FROM population_trends {LONGEST}) GROUP BY species
        ORDER BY falling - rising, median(estimate) DESC, species
        """
    )


def most_widespread(results: Results) -> list[Block]:
    tallies = _tallies(results)
    rising = [row for row in tallies if row["rising"] > row["falling"]][:N_EXTREMES]
    falling = [row for row in tallies if row["falling"] > row["rising"]][-N_EXTREMES:]
    rows = [
        {"species": results.species_names[row["species"]], "direction": direction}
        | {"regions": sign * row[direction]}
        for row in (*rising, *falling)
        for direction, sign in (("rising", 1), ("falling", -1))
    ]
    axis = {"axis": {"tickMinStep": 1, "labelExpr": "abs(datum.value)"}}
    x = charts.quantitative("regions", "Regions with a clear change", zero=True) | axis
    bars = charts.layer("bar", x=x, y=charts.nominal("species"), color=charts.nominal("direction"))
    chart = charts.layered(rows, bars, height={"step": 22})
    return [Figure("The most widespread gains and losses", chart)] if rows else []


def groups(results: Results, only: str | None = None) -> list[Block]:
    rows = results.rows(
        f"""
        SELECT region_name AS region, species_group, year_from, year_to, n_species, estimate,
            lower, upper
        FROM (FROM group_trends {LONGEST}) JOIN regions USING (region)
        WHERE n_species > 1 AND ($1::VARCHAR IS NULL OR species_group = $1)
        ORDER BY estimate DESC, region_name, species_group
        """,
        only,
    )
    figure = Figure(
        "Trend of the combined index, by region",
        charts.intervals(rows, "region", "Per cent a year", zero=True),
        "Each region has its own years. Lines are 95% intervals.",
        in_brief=True,
    )
    return group_menu(rows, [figure])


def species_columns(results: Results) -> SpeciesColumns | None:
    headings = {"regions": "Regions with a trend", "rising": "Rising in", "falling": "Falling in"}
    cells = {row.pop("species"): row for row in _tallies(results)}
    return SpeciesColumns(headings, cells) if cells else None
