"""The headline on what twice the effort would find."""

from collections.abc import Iterator

from pipeline_lib.methods.frame.findings import Headline
from pipeline_lib.methods.frame.scopes import means_of_own_limits, scopes
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import number, with_interval

_DOUBLED = """
    SELECT region, site, year AS year_from, year AS year_to, species_group,
        'more_species' AS quantity, found AS naive, estimate - found AS estimate,
        greatest(lower - found, 0) AS lower, upper - found AS upper, status
    FROM (
        SELECT *, max(estimate) FILTER (effort = n_units) OVER (PARTITION BY region, site, year)
            AS found
        FROM richness_curves JOIN (SELECT region, site, year, n_units FROM surveys)
            USING (region, site, year)
        WHERE basis = 'units' AND species_group = 'all' AND effort IN (n_units, 2 * n_units)
    ) WHERE effort = 2 * n_units AND found > 0
"""


def headlines(results: Results) -> Iterator[Headline]:
    for scope in scopes(means_of_own_limits(results, _DOUBLED)):
        row = scope.rows["more_species"]
        text = (
            f"Twice as many {results.about.unit_word}s would add about {with_interval(row)} "
            f"species to the {number(row['naive'])} that a survey finds; more where many are rare."
        )
        title = "Species that twice the effort would add"
        yield scope.headline("more_species", title, row, "estimate", text, unit="species")
