"""The headlines on two sites, and on two groups of species. Neither claims a difference."""

from collections.abc import Iterator

from pipeline_lib.methods.common.dynamics.blocks import naive_clause
from pipeline_lib.methods.frame.findings import Headline
from pipeline_lib.methods.frame.scopes import Row, Scope, means_of_own_limits
from pipeline_lib.report.latest import latest_survey
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, number, with_interval

MAX_PLACES = 3
"""Pairs of sites with a headline; the report's figure has them all."""

_RATIOS = """
    SELECT * REPLACE (baseline_group AS quantity) FROM group_comparisons
    WHERE quantity = 'relative_richness'
"""
"""The baseline stands in for the quantity, which keeps the means apart."""


def headlines(results: Results) -> Iterator[Headline]:
    yield from _places(results)
    for row in means_of_own_limits(results, _RATIOS):
        baseline = "all species" if row["quantity"] == "all" else f"the group {row['quantity']}"
        text = (
            f"Over {count(row['n_sites'], results.site_word)}, the jackknife gives on average "
            f"{with_interval(row)} times as many species as for {baseline}; the species found "
            f"suggest {number(row['naive'], 2)}. It counts too few of a group that is hard to find."
        )
        title = f"Richness against that of {baseline}"
        scope = Scope(row["region"], row["species_group"])
        yield scope.headline("relative_richness", title, row, "estimate", text, unit="ratio")


def _places(results: Results) -> Iterator[Headline]:
    """Each pair's latest year."""
    latest = latest_survey(
        "FROM place_comparisons "
        "WHERE species_group = 'all' AND quantity IN ('relative_richness', 'unshared_from')",
        of="region, site, region_to, site_to",
    )
    rows = results.rows(
        f"SELECT *, year AS year_from, year AS year_to {latest} "
        "ORDER BY region, site, region_to, site_to, quantity LIMIT ?",
        2 * MAX_PLACES,
    )
    several = len(results.region_names) > 1
    for row in rows:
        first, second = (
            f"{row[f'region{end}']}/{row[f'site{end}']}" if several else row[f"site{end}"]
            for end in ("", "_to")
        )
        first, second = (f"{results.site_word} {name}" for name in (first, second))
        scope = Scope(None if several else row["region"], "all")
        headline = _ratio if row["quantity"] == "relative_richness" else _absent
        yield headline(scope, row, first, second)


def _ratio(scope: Scope, row: Row, first: str, second: str) -> Headline:
    text = (
        f"In {row['year']}, the ratio of the richness of {second} to that of {first} was "
        f"{with_interval(row)}. One survey of each cannot tell that from a better survey or "
        "day, which the interval leaves out."
    )
    title = f"Richness of {second} over that of {first}"
    return scope.headline("site_richness_ratio", title, row, "cannot_tell", text, unit="ratio")


def _absent(scope: Scope, row: Row, first: str, second: str) -> Headline:
    text = (
        f"The share of the species of {first} that seem absent from {second} is "
        f"{with_interval(row, as_percent=True)}; {naive_clause(row)}. Misses give such a share "
        "even between two surveys of one community."
    )
    title = f"Species of {first} that seem absent from {second}"
    return scope.headline("apparently_absent", title, row, "cannot_tell", text, unit="share")
