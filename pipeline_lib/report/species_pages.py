"""A page for each species, which joins what every stage says of it."""

from collections.abc import Iterator, Sequence

from pipeline_lib.report import effort
from pipeline_lib.report.blocks import (
    Block,
    Cards,
    Chosen,
    Folded,
    Page,
    Picker,
    Row,
    Section,
    Text,
)
from pipeline_lib.report.cards import card
from pipeline_lib.report.contract import Topic
from pipeline_lib.report.extent import region_title
from pipeline_lib.report.links import paged_species, species_key
from pipeline_lib.report.maps import MAX_SITES_FOR_EACH_SPECIES, sites_on_a_map
from pipeline_lib.report.results import Results
from pipeline_lib.report.sentences import Speaker
from pipeline_lib.report.where import species_counts
from pipeline_lib.report.wording import count

MAX_CARDS = 4
_NEVER_FOUND: Row = {"surveys": 0}

Findings = dict[tuple[str, str | None], list[Row]]
"""By species and region, in the order of the stages."""


def species_pages(topics: dict[str, Topic], results: Results, findings: Findings) -> Iterator[Page]:
    stories = [topic.species(results) for topic in topics.values()]
    records = _records(results)
    maps, never_found = _maps(results), dict.fromkeys(results.region_names, _NEVER_FOUND)
    rates = {region: effort.rates(results, region) for region in results.region_names}
    for code in paged_species(results):
        told = [block for story in stories for block in story.get(code, ())]
        by_region = records.get(code) or never_found
        together = [] if results.only_region else findings.get((code, None), [])
        openings = []
        for region, row in by_region.items():
            speaker = Speaker(topics.values())
            for finding in together:
                speaker.text(finding)
            found = Text(_how_often(results, row, rates[region].get(code)))
            own = _opening(findings.get((code, region), []), speaker)
            openings.append(Chosen([region], [found, *own]))
        blocks: list[Block] = [
            *openings,
            *(block for block in told if not isinstance(block, Folded)),
            *maps.get(code, ()),
            *(block for block in told if isinstance(block, Folded)),
        ]
        regions = {region: region_title(results, region) for region in by_region}
        body = [Picker("Region", "region", regions, blocks, framed=False)]
        opening = _opening(together, Speaker(topics.values()))
        first = [Section("The regions together", opening)] if opening else []
        yield Page(species_key(code), results.species_names[code], [*first, *body])


def _how_often(results: Results, records: Row, rate: Row | None) -> str:
    if not records["surveys"]:
        return "The species was never found."
    sites = f"{records['sites']:,} of {count(records['all_sites'], results.site_word)}"
    if rate:
        found = count(round(rate["count"]), results.about.count_word)
        return f"Found at {sites}, with {found}. {effort.in_words(results, rate)}"
    return (
        f"Found in {records['surveys']:,} of {count(records['all_surveys'], 'survey')}, on {sites}."
    )


def _opening(findings: Sequence[Row], speaker: Speaker) -> list[Block]:
    cards = [card(finding) for finding in findings if finding["estimate"] is not None]
    texts = [Text(speaker.text(finding)) for finding in findings]
    return [*([Cards(cards[:MAX_CARDS])] if cards else []), *texts]


def species_findings(stages: list[str], results: Results) -> Findings:
    found: Findings = {}
    for row in results.rows(
        "FROM findings WHERE species IS NOT NULL AND study IS NULL "
        "ORDER BY list_position(?::VARCHAR[], stage), position",
        stages,
    ):
        found.setdefault((row["species"], row["region"]), []).append(row)
    return found


def _records(results: Results) -> dict[str, dict[str, Row]]:
    """By species, its regions, the one with most finds first."""
    found: dict[str, dict[str, Row]] = {}
    for row in results.rows(
        """
        SELECT * FROM (
            SELECT species, region, count(*) FILTER (is_find) AS surveys,
                count(DISTINCT site) FILTER (is_find) AS sites
            FROM (SELECT *, contains(history, '1') AS is_find FROM histories) GROUP BY ALL
        ) JOIN (
            SELECT region, count(*) AS all_surveys, count(DISTINCT site) AS all_sites
            FROM surveys GROUP BY ALL
        ) USING (region) ORDER BY surveys DESC, region
        """
    ):
        found.setdefault(row["species"], {})[row["region"]] = row
    return found


def _maps(results: Results) -> dict[str, list[Block]]:
    """Of all regions together."""
    sites = sites_on_a_map(results, results.only_region, MAX_SITES_FOR_EACH_SPECIES)
    if not sites:
        return {}
    layers = species_counts(results, results.only_region)
    return {code: [sites.figure("Where it is found", layer)] for code, layer in layers.items()}
