"""Which species rose and fell in each set of regions."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline_lib.methods.common.trends.headlines import SURE_DECLINE, Place
from pipeline_lib.methods.common.trends.reading import paired_rows, set_of_all_regions, watched
from pipeline_lib.methods.frame.findings import Headline
from pipeline_lib.report.results import Results


def headlines(results: Results) -> Iterator[Headline]:
    whole = set_of_all_regions(results)
    for row in results.rows("SELECT DISTINCT region_set FROM combined_trends ORDER BY ALL"):
        name = row["region_set"]
        species = paired_rows(results, "combined_trends", ("region_set", "species"), name)
        groups = paired_rows(
            results, "combined_group_trends", ("region_set", "species_group"), name
        )
        phrase = f" in {name} together"
        place = Place(None, phrase, results.species_names, results.site_word, name == whole)
        declines = watched(results, "combined_declines", "region_set", name, SURE_DECLINE)
        for headline in place.headlines(species, groups, declines):
            yield replace(headline, region_set=name)
