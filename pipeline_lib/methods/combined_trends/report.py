"""A page for each set of regions."""

from collections.abc import Iterator

from pipeline_lib.methods.common.trends import blocks as common
from pipeline_lib.methods.common.trends.reading import paired_rows
from pipeline_lib.report.blocks import Block, Bullets, Link, Page
from pipeline_lib.report.contract import Config, Question, Topic
from pipeline_lib.report.menus import species_menu
from pipeline_lib.report.results import Results


def _links(results: Results) -> dict[str, Link]:
    rows = results.rows("SELECT DISTINCT region_set AS name FROM combined_trends ORDER BY ALL")
    names = [row["name"] for row in rows]
    return {name: Link(f"Population trends in {name}", f"trends in {name}") for name in names}


def answers(results: Results, region: str | None) -> dict[Question, list[Block]]:
    links = list(_links(results).values())
    shown = links and (region is None or len(results.region_names) == 1)
    return {"species": [Bullets(links)]} if shown else {}


def pages(results: Results) -> Iterator[Page]:
    for name, link in _links(results).items():
        species = paired_rows(results, "combined_trends", ("region_set", "species"), name)
        groups = paired_rows(
            results, "combined_group_trends", ("region_set", "species_group"), name
        )
        group_indices = results.rows(
            "SELECT species_group, year, estimate, lower, upper FROM combined_group_indices "
            "WHERE region_set = ? AND estimate IS NOT NULL ORDER BY ALL",
            name,
        )
        indices = results.rows(
            f"SELECT species, {common.INDEX_FIELDS} FROM combined_indices WHERE region_set = ? "
            "AND quantity = 'index' "
            "QUALIFY count(estimate) OVER (PARTITION BY species) > 0 ORDER BY species, year",
            name,
        )
        blocks = [
            *common.extremes_figure(species, results.species_names),
            *common.watch_list(results, "combined_declines", "region_set", name),
            *common.group_figure(group_indices),
            *common.trend_tables(results, species, groups),
            *species_menu(results, indices, [common.index_figure(indices)]),
        ]
        yield Page(link.page, link.text, blocks)


def methods(config: Config) -> list[str]:
    return [
        "A species' index for several regions is the mean of the regions' own indices, weighted as "
        "their strata were, over the years that all of them cover. A region where the species was "
        "too rare for an index counted as having none. Regions were fitted apart, and their errors "
        "were taken to be independent."
    ]


TOPIC = Topic(
    "Population trends of regions together",
    methods,
    pages=pages,
    question="species",
    rank=12,
    answers=answers,
)
