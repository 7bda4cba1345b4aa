"""The section `Where?`: a map of the results, and each site's own series or each region's row."""

from collections.abc import Iterable
from dataclasses import replace

from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Chosen, DataTable, Figure, Picker, Text
from pipeline_lib.report.cards import card
from pipeline_lib.report.contract import Group, MapLayer, Topic
from pipeline_lib.report.estimates import estimate_cell
from pipeline_lib.report.links import region_link
from pipeline_lib.report.maps import sites_on_a_map
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import span

RECENT_YEARS = 10
"""A species' counts are mapped for so many years, which show where it is now."""
MAX_MAPPED_COUNTS = 60_000
MAX_SITES = 500
"""In the menu of sites."""


def blocks(
    topics: Iterable[Topic], results: Results, region: str | None, has_map: bool = False
) -> list[Block]:
    """`has_map` says that a stage has drawn one above, as it can from projected coordinates."""
    topics = list(topics)
    below = _sites(topics, results, region) if region else _regions(results)
    word = results.site_word
    if not (sites := sites_on_a_map(results, region)):
        text = f"There is no map, because the {word}s have no latitude and longitude."
        why = Text(text, in_brief=False)
        return [below] if has_map else [why, below]
    layers = [layer for topic in topics for layer in topic.map_layers(results, region)]
    layers = [layer for layer in layers if layer.values] or [_species_found(results, region)]
    options: dict[int, str] = dict(enumerate(layer.title for layer in layers))
    maps: list[Block] = [
        Chosen([number], [sites.figure(layer.title, layer)]) for number, layer in enumerate(layers)
    ]
    counts = list(species_counts(results, region).values()) if region else []
    if counts and sum(len(layer.values) for layer in counts) <= MAX_MAPPED_COUNTS:
        names = dict(enumerate(layer.title for layer in counts))
        of_species = Picker("Species", "layer", names, [sites.figure_of_many("Counts", counts)])
        options[len(maps)] = "A species' counts"
        maps.append(Chosen([len(maps)], [of_species]))
    return [Picker("Map of", "map", options, maps), below]


_RECENT = f"""
    WITH recent AS (
        SELECT region, site, year FROM surveys WHERE $1::VARCHAR IS NULL OR region = $1
        QUALIFY year > max(year) OVER (PARTITION BY region) - {RECENT_YEARS}
    ), effort AS (SELECT region, site, count(*) AS surveys FROM recent GROUP BY ALL),
    finds AS (
        FROM detections JOIN recent USING (region, site, year) JOIN effort USING (region, site)
    )
"""


def species_counts(results: Results, region: str | None) -> dict[str, MapLayer]:
    """By species, in the order of their names: its mean count in a survey of each site."""
    means: dict[str, dict[tuple[str, str], float | None]] = {}
    for row in results.rows(
        f"{_RECENT} SELECT species, region, site, sum(count) / any_value(surveys) AS mean "
        "FROM finds GROUP BY ALL ORDER BY ALL",
        region,
    ):
        means.setdefault(row["species"], {})[row["region"], row["site"]] = row["mean"]
    when, surveyed = _recently_surveyed(results, region)
    return {
        code: MapLayer(name, f"Mean count in a survey{when}", means[code], zero_at=surveyed)
        for code, name in results.species_names.items()
        if code in means
    }


def species_of_group(results: Results, group: Group) -> MapLayer:
    rows = results.rows(
        f"{_RECENT} SELECT region, site, count(*) / any_value(surveys) AS found FROM finds "
        "WHERE list_contains($2, species) AND count IS DISTINCT FROM 0 GROUP BY ALL",
        None,
        sorted(group.species),
    )
    when, surveyed = _recently_surveyed(results, None)
    values = {(row["region"], row["site"]): row["found"] for row in rows}
    title = "Where the group's species are found"
    return MapLayer(title, f"Species found in a survey{when}", values, zero_at=surveyed)


def _recently_surveyed(results: Results, region: str | None) -> tuple[str, set[tuple[str, str]]]:
    """The years, for a legend, and the sites."""
    rows = results.rows(f"{_RECENT} FROM recent", region)
    years = [row["year"] for row in rows]
    when = f", {span(min(years), max(years))}" if max(years) > 1 else ""
    return when, {(row["region"], row["site"]) for row in rows}


def _species_found(results: Results, region: str | None) -> MapLayer:
    rows = results.rows(
        "SELECT region, site, sum(n_species) / count(DISTINCT year) AS found FROM frequencies "
        "WHERE species_group = 'all' AND ($1::VARCHAR IS NULL OR region = $1) GROUP BY ALL",
        region,
    )
    values = {(row["region"], row["site"]): row["found"] for row in rows}
    if len(results.species_names) == 1:
        return MapLayer("Where it was found", "Share of surveys in which it was found", values)
    return MapLayer("Species found", "Species found in a survey", values)


def _sites(topics: list[Topic], results: Results, region: str) -> Block:
    labels = results.site_labels(region, MAX_SITES)
    own = [block for topic in topics for block in topic.site(results, region, list(labels))]
    blocks = own or [_records_of_sites(results, region, list(labels))]
    return Picker(results.site_word.capitalize(), "site", labels, blocks)


def _records_of_sites(results: Results, region: str, sites: list[str]) -> Block:
    n_years = results.value("SELECT count(DISTINCT year) FROM surveys WHERE region = ?", region)
    if n_years > 1 and len(results.species_names) > 1:
        rows = results.rows(
            "SELECT site, year, sum(n_species)::BIGINT AS found FROM frequencies WHERE region = ? "
            "AND species_group = 'all' AND list_contains(?, site) GROUP BY ALL ORDER BY ALL",
            region,
            sites,
        )
        found = charts.quantitative("found", "Species found", zero=True)
        return Figure("Species found, year by year", charts.scatter(rows, charts.years(), found))
    rows = results.rows(
        "SELECT site, year, species, count, history FROM detections JOIN histories "
        "USING (region, site, year, species) WHERE region = ? AND list_contains(?, site) "
        "ORDER BY ALL",
        region,
        sites,
    )
    named = [row | {"species": results.species_names[row["species"]]} for row in rows]
    columns = {"year": "Year"} if n_years > 1 else {"species": "Species"}
    columns |= {"count": "Count", "history": "History"}
    caption = f"A history has a sign for each {results.about.unit_word}: 1 found, 0 not, . skipped."
    return DataTable("What was found", columns, named, caption)


def _regions(results: Results) -> DataTable:
    sizes = results.rows(
        "SELECT region, count(DISTINCT site) AS sites, min(year) AS first, max(year) AS last "
        "FROM surveys GROUP BY ALL"
    )
    rows = {
        size["region"]: {
            "region": region_link(results, size["region"]),
            "sites": size["sites"],
            "years": span(size["first"], size["last"]),
        }
        for size in sizes
    }
    titles: dict[str, str] = {}
    for finding in results.rows(
        "FROM findings WHERE main AND region IS NOT NULL AND species IS NULL "
        "AND coalesce(species_group, 'all') = 'all' ORDER BY stage DESC, position, region"
    ):
        name = f"{finding['stage']} {finding['quantity']}"
        if finding["region"] in rows and name not in rows[finding["region"]]:
            shown = card(finding)
            titles.setdefault(name, shown.title)
            unsure = " ?" if finding["verdict"] == "cannot_tell" else ""
            cell = estimate_cell(finding, shown.verdict_in_words)
            rows[finding["region"]][name] = replace(cell, text=shown.number + unsure)
    columns = {"region": "Region", "sites": f"{results.site_word.capitalize()}s", "years": "Years"}
    caption = "A name leads to the region's page, which has the intervals. “?” marks “cannot tell”."
    ordered = [rows[region] for region in results.region_names]
    return DataTable("The regions", columns | titles, ordered, caption)
