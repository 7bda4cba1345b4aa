"""How many species each site holds, and where the rarely found ones are, by borrowing."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pipeline_lib.methods.community_occupancy import figures
from pipeline_lib.methods.community_occupancy.latest import latest
from pipeline_lib.methods.community_occupancy.settings import CommunityOccupancySettings
from pipeline_lib.methods.community_occupancy.tables import MODELS
from pipeline_lib.methods.family import blocks as family
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Cell, DataTable, Figure, Folded, Row
from pipeline_lib.report.contract import Config, MapLayer, Question, SpeciesColumns, Topic
from pipeline_lib.report.estimates import estimate_cell, grouped
from pipeline_lib.report.links import species_link
from pipeline_lib.report.menus import menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.species_pages import paged_species
from pipeline_lib.report.wording import in_year

MAX_NAMED = 25  # species that get a line each in a chart
MAX_CURVES = 2
MAX_POINTS = 1500
MAX_SERIES_ROWS = 300_000  # over all species' pages

_ALL = "species_group = 'all'"
_OCCUPANCY = "quantity = 'occupancy' AND estimate IS NOT NULL"
_BY_TERM = "region, part DESC, term, quantity"
_TERMS = {"part": "Part", "term": "Term"}
_LIMITS = family.LIMITS | {"status": "Status"}


def answers(results: Results, region: str | None) -> dict[Question, list[Block]]:
    if region is None and len(results.region_names) > 1:
        return {"numbers": _regions(results)}
    where = f"{_ALL} AND quantity = 'richness'"
    rows = latest(results, "community_occupancy_predictions", region, where, "point")
    curves = list(figures.along_covariates(results, rows))[:MAX_CURVES]
    return {"numbers": [*curves, *(_by_species(results, region) or _sites(results, region))]}


def _regions(results: Results) -> list[Block]:
    rows = latest(results, "community_occupancy_richness", None, _ALL, "estimate DESC, region")
    named = [{**row, "place": results.region_names[row["region"]]} for row in rows]
    shown, axis = family.plotted(named, "place", "year"), figures.richness_axis(results)
    chart = charts.intervals(shown, "place", axis, figures.LABELS, zero=True)
    caption = "From the community model of each region's last year, with 95% intervals."
    return [Figure(f"{axis} in each region", chart, caption)]


def _by_species(results: Results, region: str | None) -> list[Block]:
    rows = latest(results, "community_occupancy", region, _OCCUPANCY, "estimate DESC, species")
    if not 0 < len(rows) <= MAX_NAMED:
        return []
    named = [{**r, "name": results.species_names.get(r["species"], r["species"])} for r in rows]
    title = f"Occupancy of each species{in_year(rows[0])}, by the community model"
    caption = "Bars are 95% intervals. A long one means that the species is rare or hard to find."
    return [Figure(title, family.by_category(named, "occupancy", "name"), caption)]


def _sites(results: Results, region: str | None) -> list[Block]:
    where = f"{_ALL} AND estimate IS NOT NULL"
    if not (rows := latest(results, "community_occupancy_site_richness", region, where)):
        return []
    site = results.site_word
    x, y = charts.quantitative("naive", "Found"), charts.quantitative("estimate", "Estimated")
    shown = family.plotted(rows[:: math.ceil(len(rows) / MAX_POINTS)], "site")
    caption = f"Each point is a {site}. The height above the line is the species missed there."
    title = f"{figures.richness_axis(results)}{in_year(rows[0])}, by the community model"
    return [Figure(title, charts.scatter(shown, x, y, diagonal=True), caption)]


def region(results: Results, code: str) -> list[Block]:
    models = results.rows(
        "FROM community_occupancy_models WHERE region = ? ORDER BY year DESC", code
    )
    if not models:
        return []
    where = f"{_ALL} AND quantity <> 'richness'"
    typical = latest(
        results, "community_occupancy_predictions", code, where, "quantity DESC, point"
    )
    year = {"year": "Year"} if len(models) > 1 else {}
    columns = {"n_species": "Species", "n_species_found": "Found", "n_sites": "Sites"}
    columns |= MODELS.headings("n_parameters", "loglik", "aic", "status")
    columns |= {"integration": "Integrated by", "centres": "Centres", "note": "Cause"}
    return [
        *_richness(results, code),
        *figures.along_covariates(results, typical, " of the typical species"),
        *_tables(results, code),
        family.table("Community models", year | columns, models, folded=bool(year)),
    ]


def _richness(results: Results, code: str) -> list[Block]:
    rows = results.rows(
        "FROM community_occupancy_richness WHERE region = ? AND estimate IS NOT NULL "
        f"ORDER BY {_ALL} DESC, species_group, year",
        code,
    )
    groups = {row["species_group"]: row["species_group"] for row in rows}
    axis = figures.richness_axis(results)
    if len({row["year"] for row in rows}) > 1:
        caption = (
            f"With 95% intervals. Each year is fitted alone, on the {results.site_word}s surveyed "
            "in it, so this is no test of change."
        )
        chart = figures.richness_by_year(results, rows, "species_group")
        figure = Figure(f"{axis}, by year", chart, caption)
        return menu("Group", "species_group", groups, [figure])
    if len(groups) < 2:
        return []
    shown = family.plotted(rows, "species_group")
    chart = charts.intervals(shown, "species_group", axis, figures.LABELS, zero=True)
    return [Figure(f"{axis} in each group", chart, "Bars are 95% intervals.")]


def _tables(results: Results, code: str) -> Iterator[Block]:
    if not (terms := latest(results, "community_occupancy_parameters", code, order=_BY_TERM)):
        return
    when = in_year(terms[0])
    caption = (
        "On the logit scale. The mean is the typical species' coefficient, and 95% of the species "
        "lie within two SDs of it."
    )
    columns = _TERMS | {"quantity": "Across species"} | _LIMITS
    yield family.table(f"The community's coefficients{when}", columns, terms, caption)
    paged = set(paged_species(results))
    rows = [
        {c: row[c] for c in ("n_sites_found", *_LIMITS)}
        | {"name": species_link(results, own, code) if (own := row["species"]) in paged else own}
        for row in latest(
            results, "community_occupancy", code, _OCCUPANCY, "estimate DESC, species"
        )
    ]
    columns = {"name": "Species", "n_sites_found": "Found at"} | _LIMITS
    yield DataTable(f"Occupancy of each species{when}", columns, rows, folded=True)


def species(results: Results) -> dict[str, list[Block]]:
    def by_species(table: str, order: str) -> dict[str, list[Row]]:
        return grouped(latest(results, table, None, order=order), "species")

    predictions = by_species("community_occupancy_predictions", "quantity DESC, region, point")
    series = _series(results)
    blocks: dict[str, list[Block]] = {}
    for code, terms in by_species("community_occupancy_coefficients", _BY_TERM).items():
        caption = "On the logit scale, and drawn towards the community's mean."
        detail: list[Block] = [family.table("Coefficients", _TERMS | _LIMITS, terms, caption)]
        if len({row["year"] for row in series.get(code, ())}) > 1:
            chart = family.over_years(series[code], "occupancy", False, "region")
            detail.insert(0, Figure("Occupancy, each year fitted alone", chart))
        curves = figures.along_covariates(results, predictions.get(code, []))
        blocks[code] = [*curves, Folded("In the community model", detail)]
    return blocks


def _series(results: Results) -> dict[str, list[Row]]:
    """Left out where all regions and years would swell the report; the table has them."""
    rows = f"FROM community_occupancy WHERE {_OCCUPANCY}"
    few = results.value(f"SELECT count(*) {rows}") <= MAX_SERIES_ROWS
    return grouped(results.rows(f"{rows} ORDER BY ALL") if few else [], "species")


def species_columns(results: Results, region: str | None) -> SpeciesColumns | None:
    rows = latest(results, "community_occupancy", region, _OCCUPANCY)
    if not rows or (region is None and len(results.region_names) > 1):
        return None
    heading = f"Community-model occupancy{in_year(rows[0])}"
    caption = (
        f"{heading} is the share of {results.site_word}s occupied, with its 95% interval. It is "
        "faint where it rests almost wholly on the other species."
    )

    def cell(row: Row) -> Cell:
        own_data = row["n_sites_found"] > 1 and row["status"] == "ok"
        shown = estimate_cell(row, as_percent=True)
        return shown if own_data else replace(shown, tone="faint", label="doubtful")

    cells = {row["species"]: {"borrowed": cell(row)} for row in rows}
    return SpeciesColumns({"borrowed": heading}, cells, caption)


def map_layers(results: Results, region: str | None) -> list[MapLayer]:
    rows = results.rows(
        "SELECT region, site, arg_max(estimate, year) AS latest "
        "FROM community_occupancy_site_richness "
        f"WHERE region = coalesce(?, region) AND {_ALL} AND estimate IS NOT NULL GROUP BY ALL",
        region,
    )
    values = {(row["region"], row["site"]): row["latest"] for row in rows}
    layer = MapLayer("Species richness, by the community model", "Species, latest survey", values)
    return [layer] if values else []


def site(results: Results, code: str, sites: Sequence[str]) -> list[Block]:
    rows = results.rows(
        f"FROM community_occupancy_site_richness WHERE region = ? AND {_ALL} "
        "AND estimate IS NOT NULL AND site IN (SELECT unnest(?::VARCHAR[])) ORDER BY site, year",
        code,
        list(sites),
    )
    if len({row["year"] for row in rows}) < 2:
        return []
    chart = figures.richness_by_year(results, rows, "site")
    return [Figure("Species here, by the community model", chart, "Bars are 95% intervals.")]


def cautions(results: Results) -> list[str]:
    sentences = [
        "The community model counts only the listed species, and takes the rarely found ones to "
        "be like the rest. It reads a species found once as possibly widespread and hard to find, "
        "so strays and misidentifications raise its richness.",
        family.detection_caption(results.about),
    ]
    return [sentence for sentence in sentences if sentence]


def methods(config: Config) -> list[str]:
    centred = " Covariates more than two SDs from zero were centred." if config["centre"] else ""
    uneven = (
        "Each species' detection had a normal effect of each site, with one SD for all species. "
        "It was integrated out by quadrature, and draws were mixed over three quantiles of the SD."
        if CommunityOccupancySettings.model_validate(config).has_site_effects
        else "Detection was taken to differ among sites only as its formula says. Where it differs "
        "more, occupancy and richness are too low."
    )
    return [
        "All listed species of each region and year were fitted in one single-season occupancy "
        f"model (Dorazio and Royle 2005), with occupancy {config['occupancy']} and detection "
        f"{config['detection']}. Each coefficient was drawn from its own normal distribution "
        f"across species, independently of the others.{centred} No unlisted species were added.",
        "The means and SDs maximise the marginal likelihood, by Laplace's approximation where "
        "importance sampling confirmed it, and otherwise by that sampling. Estimates for species "
        "(medians) and of richness (means), and their 95% intervals, come from 1,024 "
        "draws of the community's parameters and then of each species. The draws weighted the "
        "means by a normal with an SD of 5 logits, and the SDs by a half-Cauchy of scale 2.5.",
        uneven,
        "The model assumes that occupancy does not change between a year's visits, that sites, "
        "visits and species are independent given the covariates, and that no record is false.",
    ]


TOPIC = Topic(
    title="Community occupancy",
    methods=methods,
    question="numbers",
    rank=45,
    answers=answers,
    cautions=cautions,
    region=region,
    species=species,
    species_columns=species_columns,
    map_layers=map_layers,
    site=site,
)
