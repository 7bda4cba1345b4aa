"""How many animals there are, allowing for those that were missed."""

from collections.abc import Sequence

from pipeline_lib.methods.abundance import blocks as figures
from pipeline_lib.methods.abundance import distance_blocks, removal_blocks
from pipeline_lib.methods.abundance.description import cautions, methods
from pipeline_lib.methods.abundance.findings import RESTS_ON
from pipeline_lib.methods.abundance.leading import AbundanceLeader
from pipeline_lib.methods.family.effect_blocks import with_responses
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Cell, DataTable, Figure, Row, Text
from pipeline_lib.report.contract import MapLayer, Question, SpeciesColumns, Topic
from pipeline_lib.report.estimates import INTERVAL_HEADINGS, estimate_cell, headings
from pipeline_lib.report.links import species_link
from pipeline_lib.report.results import Results
from pipeline_lib.report.species_pages import paged_species
from pipeline_lib.report.wording import in_words, in_year, number
from pipeline_lib.warehouse.schema import LOWER, STATUS, UPPER

MAX_DRAWN = 20
MAX_LAYERS = 3
MAX_AT_SITE = 10


def answers(results: Results, code: str | None) -> dict[Question, list[Block]]:
    leader = AbundanceLeader.of(results)
    rows = [row for row in leader.latest(code) if row["naive"]]
    if not rows or leader.misapplied:
        return {}
    named = [{**row, "name": _name(results, row, code)} for row in rows[:MAX_DRAWN]]
    axis = f"Animals {leader.unit()}"
    chart = charts.intervals(figures.slim(named, "name"), "name", axis, leader.series, zero=True)
    caption = figures.BARE
    if len(named) < len(rows):
        caption += f" These are the {len(named)} most counted of {len(rows):,}."
    when = in_year(rows[0]) if len({row["year"] for row in rows}) == 1 else " in the last year"
    numbers = Figure(f"Animals counted{when}, and allowing for misses", chart, caption)
    own = _of_the_only_species(leader, rows[0]) if len(rows) == 1 else []
    return with_responses(leader, rows, code, [*own, numbers])


def _name(results: Results, row: Row, code: str | None) -> str:
    name, several = results.species_names[row["species"]], len(results.region_names) > 1
    return f"{name}, {results.region_names[row['region']]}" if code is None and several else name


def _of_the_only_species(leader: AbundanceLeader, row: Row) -> list[Block]:
    """Its detection curve and its strata, or its sites."""
    [best] = (fit for fit in leader.best_models(row["region"]) if fit["species"] == row["species"])
    blocks: list[Block] = []
    if curve := leader.of_fit("abundance_detection_curves", best):
        bars, lead = leader.of_fit("abundance_counts", best), f"From the model {best['model']}. "
        blocks.append(distance_blocks.curve_figure(curve, bars, leader.units, lead))
    strata = leader.of_fit("abundance_strata", row)
    if len({each["stratum"] for each in strata}) > 1:
        blocks.append(distance_blocks.strata_table(strata, leader.units))
    if leader.design.by_site and (sites := leader.of_fit("abundance_sites", row)):
        estimators = leader.of_fit("abundance_removal", row)
        blocks.append(removal_blocks.sites_table(sites, estimators, leader.results.site_word))
    return blocks


def region(results: Results, code: str) -> list[Block]:
    leader, paged = AbundanceLeader.of(results), set(paged_species(results))
    totals = [row for row in leader.latest(code, leader.total) if row["species"] in paged]
    if not totals:
        return [Text("No species was fitted in this region.")]
    detection = {row["species"]: row["estimate"] for row in leader.latest(code, "detection")}
    table = [
        {name: row[name] for name in ("naive", "estimate", "lower", "upper", "status")}
        | {"species": species_link(results, row["species"], code)}
        | {"detection": detection[row["species"]]}
        for row in totals
    ]
    columns = {"species": "Species", "naive": leader.series[1]} | INTERVAL_HEADINGS
    columns |= {"detection": "Detection", "status": "Status"}
    title = f"Animals {leader.unit(leader.total)}{in_year(totals[0])}"
    caption = f"From the model {leader.name}. A name leads to the species' page."
    return [DataTable(title, columns, table, caption)]


def species_columns(results: Results, code: str | None) -> SpeciesColumns | None:
    leader = AbundanceLeader.of(results)
    rows = leader.latest(code)
    if not rows or leader.misapplied or len({row["region"] for row in rows}) > 1:
        return None
    heading = f"Animals {leader.unit()}{in_year(rows[0])} (95% interval)"
    cells = {row["species"]: {"animals": _cell(row)} for row in rows}
    return SpeciesColumns({"animals": heading}, cells)


def _cell(row: Row) -> Cell:
    warning = "" if row["status"] == "ok" else in_words(row["status"])
    if row["estimate"] is not None:
        return estimate_cell(row, warning)
    text = f"at least {number(row['lower'], 2)}" if row["lower"] else warning
    return Cell("not counted" if row["naive"] == 0 else text, None, "faint")


def map_layers(results: Results, code: str | None) -> list[MapLayer]:
    """For the most counted species, from each one's best model."""
    leader = AbundanceLeader.of(results)
    known = (row["species"] for row in leader.latest(code) if row["estimate"] is not None)
    chosen = [] if leader.misapplied else list(dict.fromkeys(known))[:MAX_LAYERS]
    values: dict[str, dict[tuple[str, str], float | None]] = {species: {} for species in chosen}
    for best in (fit for fit in leader.best_models(code) if fit["species"] in values):
        for row in leader.of_fit("abundance_sites", best):
            value = row["estimate"] and row["estimate"] / (row["area"] or 1)
            values[best["species"]][best["region"], row["site"]] = value
    has_areas = leader.design.type == "distance" or leader.design.site_area
    legend = f"Animals {leader.unit('density' if has_areas else 'abundance')}"
    return [
        MapLayer(f"Numbers of {results.species_names[species]}", legend, own)
        for species, own in values.items()
        if own
    ]


def site(results: Results, code: str, sites: Sequence[str]) -> list[Block]:
    """For the most counted species, from each one's best model."""
    leader, wanted = AbundanceLeader.of(results), set(sites)
    if leader.design.exact:  # a single line's number has no limits
        return []
    chosen = [row["species"] for row in leader.latest(code)[:MAX_AT_SITE] if row["naive"]]
    rows = [
        {name: row[name] for name in ("site", "counted", *INTERVAL_HEADINGS, "status")}
        | {"species": results.species_names[best["species"]]}
        for best in leader.best_models(code)
        if best["species"] in chosen and not leader.misapplied
        for row in leader.of_fit("abundance_sites", best, "site")
        if row["site"] in wanted
    ]
    columns = {"species": "Species", "counted": "Counted", "estimate": "There"}
    columns |= headings(LOWER, UPPER, STATUS)
    caption = "In the last year, for the region's most counted species."
    return [DataTable("Animals there, allowing for misses", columns, rows, caption)] if rows else []


TOPIC = Topic(
    "Abundance",
    methods,
    refrains=[f" {text}" for text in RESTS_ON.values()],
    region=region,
    question="numbers",
    rank=25,
    answers=answers,
    cautions=cautions,
    species_columns=species_columns,
    species=figures.species,
    map_layers=map_layers,
    site=site,
)
