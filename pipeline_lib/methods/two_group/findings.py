"""Whether rarely found species are lost more than others, beyond what misses alone give."""

from collections.abc import Iterator

from pipeline_lib.methods.common.dynamics.blocks import period
from pipeline_lib.methods.common.lasting.verdicts import (
    WITHOUT_OBSERVERS,
    lasting_verdict,
    shared_by_regions,
    why_no_interval,
)
from pipeline_lib.methods.frame.findings import Headline
from pipeline_lib.methods.frame.scopes import (
    Scope,
    means_over_sites,
    scopes,
    with_all_regions,
    without_estimate,
)
from pipeline_lib.methods.two_group.tables import TWO_GROUP_CHANGE
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import in_points, percent, points

MARGIN = 0.05
"""An eighth of the gap that misses make between the groups on a BBS route."""

_PUBLISHED = """
    SELECT region, site, year_from, year_to, species_group, 'gap' AS quantity,
        max(estimate) FILTER (quantity = 'extinction_high') AS naive,
        max(estimate) FILTER (quantity = 'extinction_low') - naive AS estimate,
        NULL::DOUBLE AS lower, NULL::DOUBLE AS upper,
        max(status) FILTER (status = 'blank_counts') AS status
    FROM two_group WHERE species_group = 'all'
    GROUP BY region, site, year_from, year_to, species_group
"""
"""The often found species' rate rides along as `naive`, so that both rest on the same pairs."""


def headlines(results: Results) -> Iterator[Headline]:
    rows = results.rows("FROM two_group_change WHERE species_group = 'all' ORDER BY ALL")
    for scope in scopes(with_all_regions(results, TWO_GROUP_CHANGE, rows, shared_by_regions)):
        yield _lasting(results, scope)
    found = scopes(means_over_sites(results, _PUBLISHED, -1.0, 1.0))
    quantity, title = "apparent_extinction_gap", "Apparent extinction: rarely less often found"
    for scope, row in without_estimate(results, found, "no_sites"):
        text = "No pair of surveys gave an estimate for both rarely and often found species."
        yield scope.headline(quantity, title, row, "cannot_tell", text)
    for scope in found:
        row = scope.rows["gap"]
        text = (
            f"{period(row)}, the published estimator gives an apparent extinction of "
            f"{percent(row['naive'] + row['estimate'])} for the rarely found species, against "
            f"{percent(row['naive'])} for the often found ones. Misses alone make such a gap, also "
            "where no species is ever lost, so it is no evidence of a real one."
        )
        yield scope.headline(quantity, title, row, "cannot_tell", text, unit="share")


def _lasting(results: Results, scope: Scope) -> Headline:
    row = scope.rows["loss_gap"]
    verdict = lasting_verdict(row, scope.rows["turnover_gap"], MARGIN)
    if row["lower"] is None:
        text = (
            "Whether rarely found species are lost more than others cannot be told from misses: "
            f"{why_no_interval(row, results.site_word, row['lag'], 1)}."
        )
    else:
        judgement = {
            "increase": "So rarely found species are really lost more often.",
            "no_change": "If rarely found species are lost more often, it is by less than "
            f"{points(MARGIN)} points.",
            "cannot_tell": "The rest cannot be told from misses, fluctuating numbers or a drift in "
            "detection.",
        }[verdict]
        text = (
            f"Over {row['lag']} years, the lasting loss of rarely found species less that of the "
            f"others is {in_points(row)}. That leaves out the gap of {points(row['floor'])} points "
            f"that misses make after only a year. {judgement}"
        )
        text += "" if row["same_observer"] else WITHOUT_OBSERVERS
    title = "Lasting loss: rarely less often found species"
    return scope.headline(
        "lasting_loss_gap", title, row, verdict, text, unit="share", margin=MARGIN
    )
