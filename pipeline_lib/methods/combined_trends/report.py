"""A page for each set of regions. The set of all regions also leads the report."""

from collections.abc import Iterator, Sequence

from pipeline_lib.methods.common.trends import blocks as common
from pipeline_lib.methods.common.trends.headlines import REFRAINS
from pipeline_lib.methods.common.trends.reading import paired_rows, set_of_all_regions
from pipeline_lib.report.blocks import Block, Bullets, Link, Page, Row
from pipeline_lib.report.contract import Config, Group, Question, SpeciesColumns, Topic
from pipeline_lib.report.estimates import grouped, plotted
from pipeline_lib.report.menus import species_menu
from pipeline_lib.report.results import Results


def _links(results: Results) -> dict[str, Link]:
    rows = results.rows("SELECT DISTINCT region_set AS name FROM combined_trends ORDER BY ALL")
    names = [row["name"] for row in rows]
    return {name: Link(f"Population trends in {name}", f"trends in {name}") for name in names}


def _trends(results: Results, name: str) -> Sequence[Row]:
    return paired_rows(results, "combined_trends", ("region_set", "species"), name)


def _group_indices(results: Results, name: str) -> Sequence[Row]:
    return results.rows(
        "SELECT species_group, year, estimate, lower, upper FROM combined_group_indices "
        "WHERE region_set = ? AND estimate IS NOT NULL AND n_species > 1 ORDER BY ALL",
        name,
    )


def _indices(results: Results, name: str) -> Sequence[Row]:
    return results.rows(
        f"SELECT species, {common.INDEX_FIELDS} FROM combined_indices WHERE region_set = ? "
        "AND quantity = 'index' "
        "QUALIFY count(estimate) OVER (PARTITION BY species) > 0 ORDER BY species, year",
        name,
    )


def answers(results: Results, region: str | None) -> dict[Question, list[Block]]:
    if region != results.only_region or not (links := list(_links(results).values())):
        return {}
    if not (whole := set_of_all_regions(results)):
        return {"species": [Bullets(links)]}
    return {
        "species": [
            *common.extremes_figure(_trends(results, whole), results.species_names),
            *common.watch_list(results, "combined_declines", "region_set", whole),
            Bullets(links),
        ],
        "groups": common.group_figure(_group_indices(results, whole)),
    }


def group(results: Results, group: Group) -> dict[Question, list[Block]]:
    if not (whole := set_of_all_regions(results)):
        return {}
    blocks = common.of_group(
        results, group, _trends(results, whole), _group_indices(results, whole)
    )
    members = group.species
    blocks["species"] += common.watch_list(
        results, "combined_declines", "region_set", whole, members
    )
    return blocks


def species_columns(results: Results, region: str | None) -> SpeciesColumns | None:
    if region or not (whole := set_of_all_regions(results)):
        return None
    indices = results.rows(
        "SELECT species, quantity, list(estimate ORDER BY year) AS yearly FROM combined_indices "
        "WHERE region_set = ? GROUP BY ALL",
        whole,
    )
    return common.species_columns(_trends(results, whole), indices, f" in {whole},")


def species(results: Results) -> dict[str, list[Block]]:
    if not (whole := set_of_all_regions(results)):
        return {}
    return {
        code: [common.index_figure(plotted(rows, "year"), f"Yearly index in {whole} together")]
        for code, rows in grouped(_indices(results, whole), "species").items()
    }


def pages(results: Results) -> Iterator[Page]:
    for name, link in _links(results).items():
        species, indices = _trends(results, name), _indices(results, name)
        groups = paired_rows(
            results, "combined_group_trends", ("region_set", "species_group"), name
        )
        blocks = [
            *common.extremes_figure(species, results.species_names),
            *common.watch_list(results, "combined_declines", "region_set", name),
            *common.group_figure(_group_indices(results, name)),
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
    follows="population_trends",
    refrains=REFRAINS,
    pages=pages,
    question="species",
    rank=8,
    answers=answers,
    species_columns=species_columns,
    species=species,
    group=group,
)
