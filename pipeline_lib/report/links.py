"""Which page holds what."""

from pipeline_lib.report.blocks import Link
from pipeline_lib.report.extent import region_title
from pipeline_lib.report.html import OPENING
from pipeline_lib.report.results import Results

MAX_SPECIES_PAGES = 1000
"""Beyond this many species, only the most widespread get a page."""


def region_key(results: Results, region: str) -> str:
    """With one region, its page is the opening page."""
    return OPENING if len(results.region_names) == 1 else f"region {region}"


def region_link(results: Results, region: str) -> Link:
    return Link(region_title(results, region), region_key(results, region))


def group_key(group: str) -> str:
    return f"group {group}"


def brief_key(group: str) -> str:
    return f"brief {group}"


def paged_species(results: Results) -> list[str]:
    if len(results.species_names) <= MAX_SPECIES_PAGES:
        return list(results.species_names)
    widespread = results.rows(
        "SELECT species FROM detections GROUP BY ALL ORDER BY count(*) DESC, species LIMIT ?",
        MAX_SPECIES_PAGES,
    )
    return sorted((row["species"] for row in widespread), key=results.species_names.__getitem__)


def species_key(species: str) -> str:
    return f"species {species}"


def species_link(results: Results, species: str, region: str | None = None) -> Link:
    choice = ("region", region) if region and len(results.region_names) > 1 else None
    return Link(results.species_names[species], species_key(species), choice)
