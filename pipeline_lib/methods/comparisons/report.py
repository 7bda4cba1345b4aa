"""Two sites, or two groups of species, side by side."""

from typing import Any

from pipeline_lib.methods.common.dynamics.blocks import bootstrap_sentence, tests_block
from pipeline_lib.methods.comparisons.tables import GROUP_MEANS, PLACE_COMPARISONS
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Figure, Picker, Text
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.estimates import labelled, quantity_table
from pipeline_lib.report.menus import group_menu, menu
from pipeline_lib.report.results import Results

MAX_PLACE_YEARS = 150

_CAUTIONS = {
    "detectability_difference": " The jackknife adds less to a small group, so a difference of a "
    "few hundredths in its favour is no evidence.",
}
_PLACES = "region || '/' || site || ' and ' || region_to || '/' || site_to"


def _place_rows(results: Results, table: str, columns: str) -> list[dict[str, Any]]:
    """The latest comparisons, as many as fit on the page."""
    return results.rows(
        f"""
        SELECT {_PLACES} || ', ' || year AS comparison, species_group, {columns} FROM {table}
        QUALIFY dense_rank() OVER (ORDER BY year DESC, {_PLACES}, species_group) <= ?
        ORDER BY {_PLACES}, year DESC, species_group, 3
        """,
        MAX_PLACE_YEARS,
    )


def _place_estimates(results: Results) -> list[dict[str, Any]]:
    columns = "quantity, naive, estimate, se, lower, upper, status"
    return _place_rows(results, "place_comparisons", columns)


def overview(results: Results) -> list[Block]:
    rows = _place_estimates(results)
    if not rows:
        return []
    shares = {"unshared_from": "First site's", "unshared_to": "Second site's"}
    blocks: list[Block] = [
        Figure(
            "Species that the other site lacks",
            charts.intervals(
                labelled(rows, "quantity", shares),
                "quantity",
                "Share of species absent from the other site",
                labels=("Estimated", "Naive"),
                zero=True,
            ),
            "Lines are 95% bootstrap intervals. The results' tables have every year.",
        ),
        quantity_table("The two sites", rows, PLACE_COMPARISONS.quantity_labels, status="Status"),
        tests_block(_place_rows(results, "place_tests", "test, statistic, df, p_value")),
    ]
    by_pair = menu("Sites and year", "comparison", (row["comparison"] for row in rows), blocks)
    return group_menu(rows, by_pair)


def region(results: Results, code: str) -> list[Block]:
    means = results.rows(
        """
        SELECT species_group || ' against ' || baseline_group AS groups, quantity, year_to,
            concat_ws('–', nullif(year_from, year_to), year_to) AS years,
            n_sites, naive, estimate, lower, upper
        FROM group_means WHERE region = ? AND estimate IS NOT NULL ORDER BY ALL
        """,
        code,
    )
    if not means:
        return [Text("No groups of species were compared in this region.")]
    labels, figures = ("Estimated", "Naive"), []
    caption = f"The first group against the second: means over {results.site_word}s, 95% intervals."
    for quantity, axis in GROUP_MEANS.quantity_labels.items():
        rows = [row for row in means if row["quantity"] == quantity]
        if len({row["years"] for row in rows}) > 4:
            chart = charts.curve(rows, charts.years("year_to"), axis, labels, band=False, zero=True)
        else:
            chart = charts.intervals(rows, "years", axis, labels, zero=True)
        if rows:
            figures.append(Figure(axis, chart, caption + _CAUTIONS.get(quantity, "")))
    compared = {row["groups"]: row["groups"] for row in means}
    return [Picker("Groups", "groups", compared, figures)]


def methods(config: Config) -> list[str]:
    sentences = []
    if config["places"]:
        sentences.append(
            "Pairs of sites were compared within a year with the estimators of Nichols et al. "
            "(1998), taking the two sites in place of two years: the interpolated jackknife gave "
            "each site's richness, and the number of one site's species present at the other."
        )
    if config["groups"]:
        sentences.append(
            "Groups of species were compared at each site by the ratio of their jackknife "
            "estimates of richness, and by the differences in their detectability and, over pairs "
            "of years, their extinction and turnover. The bootstrap keeps species that belong to "
            "both groups in both. Estimates for groups of under about 20 species are rough."
        )
    return [" ".join([*sentences, bootstrap_sentence(config["replicates"], "a bootstrap")])]


TOPIC = Topic("Sites and groups compared", methods, overview=overview, region=region)
