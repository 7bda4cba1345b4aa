"""The charts and tables of the comparisons."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pipeline_lib.methods.site_trends import reading, tables
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Cell, Chosen, DataTable, Figure, Row
from pipeline_lib.report.estimates import estimate_cell, grouped, over_years, plotted
from pipeline_lib.report.links import species_link
from pipeline_lib.report.menus import group_menu, menu
from pipeline_lib.report.results import Results

N_DRAWN = 15
"""The species of the region's charts. Each other one has its indices on its own page."""


def of_region(results: Results, region: str) -> list[Block]:
    blocks: list[Block] = []
    effects = reading.effects(results, "species", region)
    tested = [row for row in effects if row["estimate"] is not None]
    for name, rows in grouped(tested, "comparison").items():
        clearest = grouped(sorted(rows, key=lambda row: row["p_value"]), "species")
        names = {code: results.species_names[code] for code in list(clearest)[:N_DRAWN]}
        indices = results.rows(
            "FROM class_indices WHERE region = ? AND comparison = ? AND list_contains(?, species) "
            "ORDER BY species, site_class, year",
            *(region, name, list(names)),
        )
        figure = _indices(results, indices, rows[0], "species")
        blocks += menu("Species", "species", names, [figure])
        if len(clearest) > 1:
            blocks += _of_groups(results, rows[0])
            blocks += [_table(results, each) for each in grouped(rows, "contrast").values()]
    return blocks


def of_species(results: Results) -> dict[str, list[Block]]:
    blocks: dict[str, list[Block]] = defaultdict(list)
    indices: dict[tuple[str, str, str], list[Row]] = defaultdict(list)
    for row in results.rows("FROM class_indices ORDER BY site_class, year"):
        indices[row["region"], row["species"], row["comparison"]].append(row)
    for row in reading.effects(results, "species"):
        if own := indices.pop((row["region"], row["species"], row["comparison"]), None):
            blocks[row["species"]].append(Chosen([row["region"]], [_indices(results, own, row)]))
    return blocks


def _of_groups(results: Results, effect: Row) -> list[Block]:
    """Where the stage took only one group's species, their mean is not that of all species."""
    rows = results.rows(
        """
        FROM group_class_indices WHERE region = $1 AND comparison = $2 AND species_group IN (
            SELECT species_group FROM group_trend_effects WHERE region = $1 AND comparison = $2
            QUALIFY species_group != 'all' OR max(n_species) OVER ()
                > coalesce(max(n_species) FILTER (species_group != 'all') OVER (), 0)
        ) ORDER BY species_group, site_class, year
        """,
        effect["region"],
        effect["comparison"],
    )
    figure = _indices(results, rows, effect, "species_group")
    if len(groups := list(grouped(rows, "species_group"))) == 1 and groups != ["all"]:
        figure = replace(figure, title=f"{figure.title}: {groups[0]}")
    return group_menu(rows, [figure])


def _indices(results: Results, rows: Sequence[Row], effect: Row, *of: str) -> Figure:
    """The classes together. `of` is the field of a menu around the chart."""
    is_group = of == ("species_group",)
    quantity = tables.GROUP_INDEX if is_group else tables.INDEX
    chart = over_years(plotted(rows, *of, "site_class", "year"), quantity, by="site_class")
    for layer in chart["layer"]:
        layer["encoding"]["color"]["title"] = effect["site_column"]
    caption = (
        "Each species counts relative to its own mean in the class."
        if is_group
        else f"On the {results.site_word}s that ever had the species, allowing for which were "
        "surveyed, how and with what effort. The 95% limits are for the noise of the counts."
    )
    if effect["start"] is not None:
        chart["layer"].append(charts.reference_line(effect["start"] - 0.5, x=charts.years()))
        caption += " The dashed line is the start."
    what = "The group's index" if is_group else "Counts"
    return Figure(f"{what} by {effect['site_column']} ({effect['comparison']})", chart, caption)


def _table(results: Results, rows: Sequence[Row]) -> DataTable:
    first, sites = rows[0], f"{results.site_word.capitalize()}s"
    columns = {
        "name": "Species",
        "effect": f"Difference, {reading.effect_unit(first)} (95% interval)",
    }
    if first["placebo"]:
        columns["placebo"] = f"For a pretended start in {first['placebo']['start']}"
    columns["n_sites"] = sites
    if first["site_class"] is not None:
        columns |= {"n_sites": f"{sites} in the class", "n_against": "Against"}
    shown: list[dict[str, Any]] = [
        {
            "name": species_link(results, row["species"], row["region"]),
            "effect": _cell(row, _label(row)),
            "placebo": row["placebo"] and _cell(row["placebo"]),
            "n_sites": row["n_sites"],
            "n_against": row["n_against"],
        }
        for row in rows
    ]
    caption = (
        "“Differs” means that the interval leaves out zero, which one species in twenty does by "
        "luck. “Clearly differs” allows for the number of species."
    )
    title = f"{reading.effect_title(results, first)} ({first['comparison']})"
    return DataTable(title, columns, shown, caption)


def _cell(row: Row, label: str = "") -> Cell:
    if row["estimate"] is None:
        return estimate_cell(row)
    text = reading.effect_size(row).replace(" a year", "").replace("95% interval ", "")
    return replace(estimate_cell(row, label), text=", ".join(filter(None, [text, label])))


def _label(row: Row) -> str:
    return "clearly differs" if reading.stands_out(row) else "differs" if row["differs"] else ""
