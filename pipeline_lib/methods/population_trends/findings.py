"""Which species rose and fell in each region, the largest changes, and the groups' indices."""

from collections import defaultdict
from collections.abc import Iterator

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.frame.findings import Headline
from pipeline_lib.methods.population_trends.headlines import (
    DIRECTIONS,
    OR_DETECTION,
    Place,
    paired_rows,
)
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count


def headlines(results: Results) -> Iterator[Headline]:
    species, groups = defaultdict(list), defaultdict(list)
    for row in paired_rows(results, "population_trends", ("region", "species")):
        species[row["region"]].append(row)
    for row in paired_rows(results, "group_trends", ("region", "species_group")):
        groups[row["region"]].append(row)
    for code, name in results.region_names.items():
        place = Place(code, "" if code == "all" else f" in {name}", results.species_names)
        yield from place.headlines(species[code], groups[code])
    if len(results.region_names) > 1:
        yield from _all_regions(results)


def _all_regions(results: Results) -> Iterator[Headline]:
    """Each region gives its longest period."""
    [tally] = results.rows(
        """
        SELECT count(*) AS regions, min(year_from) AS first, max(year_to) AS last,
               sum(n_rising) AS rising, sum(n_falling) AS falling, sum(n_uncertain) AS uncertain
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
    total = count(sum(tally[direction] for direction in DIRECTIONS), "trend")
    of_all = f"Of {total} of a species in a region, over {count(tally['regions'], 'region')}"
    for direction, what in DIRECTIONS.items():
        n = tally[direction]
        doubt = OR_DETECTION if n and direction != "uncertain" else ""
        yield Headline(
            f"species_{direction}",
            f"Species {direction}, summed over regions",
            Estimate(float(n)),
            "estimate",
            f"{of_all}, {f'{n:,}' if n else 'none'} {what}.{doubt}",
            "trends",
            main=direction != "uncertain",
            species_group="all",
            year_from=tally["first"],
            year_to=tally["last"],
        )
