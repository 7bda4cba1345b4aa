"""Which species rose and fell in each region, the largest changes, and the groups' indices."""

from collections.abc import Iterator

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.common.trends.headlines import (
    DIRECTIONS,
    LABELLED,
    OR_DETECTION,
    SURE_DECLINE,
    Place,
    against_chance,
)
from pipeline_lib.methods.common.trends.reading import paired_rows, set_of_all_regions, watched
from pipeline_lib.methods.frame.findings import Headline
from pipeline_lib.methods.frame.scopes import each_region_then_all
from pipeline_lib.report.estimates import grouped
from pipeline_lib.report.extent import in_region
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count


def headlines(results: Results) -> Iterator[Headline]:
    species = paired_rows(results, "population_trends", ("region", "species"))
    groups = grouped(paired_rows(results, "group_trends", ("region", "species_group")), "region")
    for code, rows in each_region_then_all(results, species):
        if code is None:
            yield from _all_regions(results)
        else:
            place = Place(code, in_region(results, code), results.species_names, results.site_word)
            declines = watched(results, "declines", "region", code, SURE_DECLINE)
            yield from place.headlines(rows, groups.get(code, []), declines)


def _all_regions(results: Results) -> Iterator[Headline]:
    """Each region gives its longest period."""
    [tally] = results.rows(
        """
        SELECT count(*) AS regions, min(year_from) AS first, max(year_to) AS last,
               sum(n_rising) AS rising, sum(n_falling) AS falling, sum(n_uncertain) AS uncertain,
               sum(n_decline) AS n_decline, sum(n_increase) AS n_increase
        FROM (
            FROM group_trends
            WHERE species_group = 'all' AND quantity = 'trend'
                AND n_rising + n_falling + n_uncertain > 0
            QUALIFY rank() OVER (PARTITION BY region ORDER BY year_from - year_to, year_to) = 1
        )
        """
    )
    if not tally["regions"]:
        return
    n_tested = sum(tally[direction] for direction in DIRECTIONS)
    each = f"Counting a species once in each of {count(tally['regions'], 'region')}"
    leads = set_of_all_regions(results) is None
    for direction, what in DIRECTIONS.items():
        n = tally[direction]
        doubt = ""
        if direction in LABELLED:
            doubt = against_chance(direction, tally[LABELLED[direction]], n_tested)
            doubt += OR_DETECTION if n else ""
        yield Headline(
            f"species_{direction}",
            f"Species {direction}, summed over regions",
            Estimate(float(n)),
            "estimate",
            f"{each}, {f'{n:,}' if n else 'none'} of {count(n_tested, 'trend')} {what}.{doubt}",
            "trends",
            main=leads and direction != "uncertain",
            species_group="all",
            year_from=tally["first"],
            year_to=tally["last"],
        )
