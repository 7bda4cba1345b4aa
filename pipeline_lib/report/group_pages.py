"""A page for each group of species: its index, its species and its map."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from pipeline_lib.report import where
from pipeline_lib.report.analysis import Analysis
from pipeline_lib.report.blocks import Block, Bullets, Cards, Link, Page, Row, Section, Text
from pipeline_lib.report.cards import card
from pipeline_lib.report.contract import Group, Question, Topic
from pipeline_lib.report.extent import report_title, what_was_analysed
from pipeline_lib.report.letterhead import letterhead
from pipeline_lib.report.links import brief_key, group_key
from pipeline_lib.report.maps import SiteMap, sites_on_a_map
from pipeline_lib.report.results import Results
from pipeline_lib.report.sentences import Speaker, cautions
from pipeline_lib.report.species_table import SpeciesTable, species_table
from pipeline_lib.report.wording import count

MAX_CARDS = 4


def group_pages(analysis: Analysis, results: Results, groups: Sequence[Group]) -> Iterator[Page]:
    if groups:
        table = species_table(list(analysis.topics.values()), results, results.only_region)
        sites = sites_on_a_map(results, results.only_region)
        yield from (_page(analysis, results, group, table, sites) for group in groups)


def _page(
    analysis: Analysis, results: Results, group: Group, table: SpeciesTable, sites: SiteMap | None
) -> Page:
    topics, region = list(analysis.topics.values()), results.only_region
    speaker = Speaker(topics)
    findings = _findings(analysis, results, group)
    own = [finding for finding in findings if finding["region"] == region]
    cards = [card(finding) for finding in own if _has_a_card(finding, own[0])]
    index, of_species = _charts(topics, results, group)
    size = f"The group {group.name} has {count(len(group.species), 'species', 'species')}."
    first_screen: list[Block] = [
        Text(f"{size} {what_was_analysed(results, region, with_species=False)}"),
        *([Cards(cards[:MAX_CARDS])] if cards else []),
        *index[:1],
    ]
    told = speaker.told([_on_its_page(finding, finding is own[0]) for finding in own])
    in_regions = [f for f in findings if f["region"] != region and f["verdict"] != "estimate"]
    sections = {
        "How is the group doing?": [*told, *index[1:]],
        "Its species": [*table.of_group(group), *of_species],
        "Where?": [_map(results, group, sites)] if sites else [],
        "In each region": speaker.told(_of_one_kind(in_regions)),
        "How far can it be trusted?": cautions(topics, results),
    }
    blocks: list[Block] = [Section(title, parts) for title, parts in sections.items() if parts]
    to_send = Link("A brief on this group, to mail or print", brief_key(group.name))
    title = f"{report_title(results, region)}: {group.name}"
    return Page(
        group_key(group.name),
        title,
        blocks,
        [*first_screen, Bullets([to_send])],
        letterhead=letterhead(results),
    )


def _findings(analysis: Analysis, results: Results, group: Group) -> list[Row]:
    return list(
        results.rows(
            "FROM findings WHERE species_group = $1 AND species IS NULL AND study IS NULL "
            "AND (region IS NOT NULL OR $3) "
            "ORDER BY list_position($2::VARCHAR[], stage), region NULLS FIRST, position",
            group.name,
            list(analysis.topics),
            results.only_region is None,
        )
    )


def _on_its_page(finding: Row, main: bool) -> Row:
    text = finding["text"].removeprefix(f"In the group {finding['species_group']}: ")
    return {**finding, "text": text[:1].upper() + text[1:], "main": main}


def _has_a_card(finding: Row, first: Row) -> bool:
    is_telling = finding["lower"] is not None and finding["verdict"] != "cannot_tell"
    return finding["estimate"] is not None and (finding is first or is_telling)


def _of_one_kind(findings: Sequence[Row]) -> list[Row]:
    kinds = [(finding["stage"], finding["quantity"]) for finding in findings]
    return [finding for finding, kind in zip(findings, kinds, strict=True) if kind == kinds[0]]


def _charts(
    topics: Iterable[Topic], results: Results, group: Group
) -> tuple[list[Block], list[Block]]:
    """Of the group as a whole, and of its species."""
    found: dict[Question, list[Block]] = {"groups": [], "species": []}
    for topic in topics:
        for question, blocks in topic.group(results, group).items():
            found[question] += blocks
    return found["groups"], found["species"]


def _map(results: Results, group: Group, sites: SiteMap) -> Block:
    layer = where.species_of_group(results, group)
    return replace(sites.figure(layer.title, layer), in_brief=True)
