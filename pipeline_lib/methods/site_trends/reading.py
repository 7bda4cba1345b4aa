"""The stage's published rows as the headlines and the pages read them, and words for them."""

from typing import Any

from pipeline_lib.estimators.multiple_tests import FALSE_DISCOVERY_RATE
from pipeline_lib.methods.site_trends.tables import EFFECTS, PATTERNS, POWER
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import change_with_interval, interval, rounded_together

_OF_REGION = "($1::VARCHAR IS NULL OR region = $1)"


def patterns(results: Results, region: str | None = None) -> list[dict[str, Any]]:
    """The likeliest pattern first. `is_clear` marks those that are claimed."""
    return results.rows(
        "SELECT *, lowest_trend NOTNULL AND list_contains($2, status) AS is_clear "
        f"FROM trend_patterns WHERE {_OF_REGION} "
        "ORDER BY round(estimate, 2) DESC NULLS LAST, n_sites DESC, species",
        region,
        PATTERNS.usable_statuses,
    )


def effects(results: Results, of: str, region: str | None = None) -> list[dict[str, Any]]:
    """The rows of `effect` for `species` or a `species_group`, each with its `placebo` inside it.

    `differs` says that its limits leave out zero. `contrast` is the same for the rows of one test.
    """
    table = "trend_effects" if of == "species" else "group_trend_effects"
    rows = results.rows(
        f"""
        SELECT *, coalesce(lower * upper > 0 AND list_contains($2, status), false) AS differs
        FROM {table} WHERE {_OF_REGION} ORDER BY region, comparison, site_class, p_value, {of}
        """,
        region,
        EFFECTS.usable_statuses,
    )
    for row in rows:
        row["contrast"] = row["region"], row["comparison"], row["site_class"]
    placebos = {(row["contrast"], row[of]): row for row in rows if row["quantity"] == "placebo"}
    return [
        row | {"placebo": placebos.get((row["contrast"], row[of]))}
        for row in rows
        if row["quantity"] == "effect"
    ]


def stands_out(row: Row) -> bool:
    """Whether a species' effect is clear when the number of species is allowed for."""
    return bool(row["differs"] and row["q_value"] < FALSE_DISCOVERY_RATE)


def powers(results: Results, region: str | None = None) -> list[dict[str, Any]]:
    """The rows of `power`, the most years and the highest power first, with the other quantities.

    `need` is what the species needs: `nothing`, more `sites`, or more `years`.
    """
    return results.rows(
        f"""
        SELECT *, CASE WHEN estimate IS NULL OR NOT list_contains($2, status) THEN NULL
            WHEN estimate >= target THEN 'nothing' WHEN sites_needed NOTNULL THEN 'sites'
            ELSE 'years' END AS need
        FROM (FROM trend_power WHERE quantity = 'power' AND {_OF_REGION}) JOIN (
            SELECT region, species, years,
                any_value(estimate::INT) FILTER (quantity = 'sites_needed') AS sites_needed,
                any_value(estimate::INT) FILTER (quantity = 'years_needed') AS years_needed
            FROM trend_power WHERE {_OF_REGION} AND quantity LIKE '%needed' GROUP BY ALL
        ) USING (region, species, years)
        ORDER BY region, years DESC, estimate DESC NULLS LAST, species
        """,
        region,
        POWER.usable_statuses,
    )


def condition(results: Results, row: Row, side: str = "site_class") -> str:
    """`habitat = heath`, or for a number that was split, `elevation above 300`."""
    wanted = results.config["stages"]["site_trends"]["compare"][row["comparison"]]
    return f"{row['site_column']} {'= ' if wanted['split'] is None else ''}{row[side]}"


def effect_title(results: Results, row: Row) -> str:
    what = "trend" if row["start"] is None else f"change after {row['start']}"
    if row["site_class"] is None:
        return f"Difference in {what}, by {row['site_column']}"
    return f"Difference in {what}, {condition(results, row)}"


def effect_unit(row: Row) -> str:
    unit = "% a year" if row["start"] is None else "%"
    return unit if row["site_class"] is not None else f"{unit} for one unit more"


def effect_size(row: Row) -> str:
    yearly = " a year" if row["start"] is None else ""
    if row["upper"] - row["lower"] > 1:
        return change_with_interval(row, yearly)
    # One unit of a number, such as a metre of height, may do very little.
    estimate, lower, upper = (f"{text}%" for text in rounded_together(row))
    return f"{estimate}{yearly} ({interval(lower, upper)})"


def place_of(row: Row, end: str) -> str:
    """Where the `lowest` or the `highest` trends of a pattern lie."""
    return f"in the {row[f'{end}_in']}" if row[f"{end}_in"] else "in central or scattered places"
