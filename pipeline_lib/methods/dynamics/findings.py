"""The published rates of extinction and turnover, as what they are: mostly misses."""

from collections.abc import Iterator

from pipeline_lib.methods.common.dynamics.blocks import naive_clause, period
from pipeline_lib.methods.dynamics.tables import DYNAMICS_FLOOR
from pipeline_lib.methods.frame.findings import Headline
from pipeline_lib.methods.frame.scopes import (
    Row,
    means_over_sites,
    scopes,
    with_all_regions,
    without_estimate,
)
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, percent, with_interval

_RATES = "FROM dynamics WHERE quantity IN ('extinction', 'turnover') AND species_group = 'all'"


def headlines(results: Results) -> Iterator[Headline]:
    rows = results.rows("FROM dynamics_floor WHERE species_group = 'all' ORDER BY ALL")
    floors = {
        (row["region"], row["quantity"]): row
        for row in with_all_regions(results, DYNAMICS_FLOOR, rows, lambda row: 0.0)
        if row["lower"] is not None
    }
    found = scopes(means_over_sites(results, _RATES, 0.0, 1.0))
    for scope in found:
        for rate, row in scope.rows.items():
            sentences = _extinction if rate == "extinction" else _turnover
            text = sentences(results, row, floors.get((scope.region, rate)))
            title = f"Apparent {rate}"
            yield scope.headline(f"apparent_{rate}", title, row, "cannot_tell", text, unit="share")
    for scope, row in without_estimate(results, found, "no_sites"):
        text = "No pair of surveys gave an estimate of extinction and turnover."
        yield scope.headline("apparent_extinction", "Apparent extinction", row, "cannot_tell", text)


def _extinction(results: Results, row: Row, floor: Row | None) -> str:
    site = results.site_word
    of_floor = (
        f"The floor that they make takes several {site}s with three years in a row to measure; "
        "simulated states in which nothing is lost show 2 to 9%."
        if floor is None
        else "With no time between the surveys, these data would still give "
        f"{with_interval(floor, as_percent=True)}: that is the floor."
    )
    remedy = (
        "lasting loss measures what is real"
        if "community_change" in results.config["stages"]
        else "add the stage community_change to measure what is real"
    )
    return (
        f"{period(row)}, the published estimator gives an apparent extinction of "
        f"{with_interval(row, as_percent=True)} of a {site}'s species, over "
        f"{count(row['n_rows'], 'pair')} of surveys; {naive_clause(row)}. Species that are hard to "
        f"find pass for lost. {of_floor} This rate cannot tell change from misses; {remedy}."
    )


def _turnover(results: Results, row: Row, floor: Row | None) -> str:
    of_floor = "" if floor is None else f", on a floor of {percent(floor['estimate'])}"
    return (
        "Apparent turnover, the share of the later survey's species that seem new, is "
        f"{with_interval(row, as_percent=True)}{of_floor}; {naive_clause(row)}. It cannot tell "
        "change from misses either."
    )
