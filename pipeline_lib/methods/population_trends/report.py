"""Which species are rising and falling, each one's index, and the groups' indices."""

from collections import defaultdict
from typing import Any

from pipeline_lib.estimators.population_trends.drift import MAX_LEAN, N_TELLING_SPECIES
from pipeline_lib.methods.common.trends import blocks as parts
from pipeline_lib.methods.common.trends.headlines import paired_rows
from pipeline_lib.methods.population_trends import all_regions
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Cell, Chosen, Row, Section, Text, Tone
from pipeline_lib.report.contract import Config, Question, SpeciesColumns, Topic
from pipeline_lib.report.estimates import estimate_cell
from pipeline_lib.report.menus import menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import period_of

TONES: dict[str, Tone] = {"rising": "up", "falling": "down"}
MODELS = {
    "slope": "a line with independent year effects about it (Link and Sauer 2002)",
    "first_difference": "a random walk about a line, after the first-difference model of bbsBayes2",
    "smooth": "a smoothing spline with year effects about it, which the index leaves out (after "
    "Smith and Edwards 2021)",
}


def _trends(results: Results, code: str) -> list[dict[str, Any]]:
    return paired_rows(results, "population_trends", ("region", "species"), code)


def answers(results: Results, code: str | None) -> dict[Question, list[Block]]:
    if code is None:
        return {
            "species": all_regions.most_widespread(results),
            "groups": all_regions.groups(results),
        }
    group_indices = results.rows(
        "SELECT species_group, year, estimate, lower, upper FROM group_indices "
        "WHERE region = ? AND estimate IS NOT NULL AND n_species > 1 ORDER BY ALL",
        code,
    )
    extremes = parts.extremes_figure(_trends(results, code), results.species_names)
    return {"species": extremes, "groups": parts.group_figure(group_indices)}


def region(results: Results, code: str) -> list[Block]:
    trends = _trends(results, code)
    if all(row["estimate"] is None for row in trends):
        return []
    groups = paired_rows(results, "group_trends", ("region", "species_group"), code)
    return [*parts.trend_tables(results, trends, groups), *_management_units(results, code)]


def species_columns(results: Results, code: str | None) -> SpeciesColumns | None:
    if code is None:
        return all_regions.species_columns(results)
    if not (trends := parts.leading_period(_trends(results, code))):
        return None
    series = results.rows(
        "SELECT species, list(estimate ORDER BY year) AS yearly FROM population_indices "
        "WHERE region = ? GROUP BY ALL",
        code,
    )
    sparks = {row["species"]: charts.spark(row["yearly"]) for row in series}
    cells = {
        row["species"]: {"index": sparks[row["species"]], "credibility": row["credibility"]}
        | {"trend": _trend_cell(row)}
        for row in trends
    }
    heading = f"Trend {period_of(trends[0])}, % a year (95% interval)"
    headings = {"index": "Index", "trend": heading, "credibility": "Credibility"}
    caption = "A trend in colour is clear, allowing for the number tested, odd years and odd sites."
    return SpeciesColumns(headings, cells, f"{caption} {parts.CREDIBILITY}")


def _trend_cell(row: Row) -> Cell:
    warning = "" if row["status"] == "ok" else row["status"].replace("_", " ")
    return estimate_cell(row, warning, TONES.get(row["direction"], ""))


def species(results: Results) -> dict[str, list[Block]]:
    """Each species' index, with the regions where it has one."""
    indices = defaultdict(list)
    for row in results.rows(
        f"SELECT species, region, {parts.INDEX_FIELDS} FROM population_indices "
        "QUALIFY count(estimate) OVER (PARTITION BY species, region) > 0 "
        "ORDER BY species, region, year"
    ):
        indices[row.pop("species")].append(row)
    blocks: dict[str, list[Block]] = {code: [parts.index_figure(indices[code])] for code in indices}
    for row in results.rows(
        "SELECT DISTINCT species, region, caution FROM population_trends "
        "WHERE caution IS NOT NULL AND status != 'split_or_lump' ORDER BY ALL"
    ):
        blocks.setdefault(row["species"], []).append(
            Chosen([row["region"]], [Text(row["caution"])])
        )
    return blocks


def cautions(results: Results) -> list[str]:
    return [
        "A population trend is that of the counts. It allows for who counted where, if that was "
        "recorded, but not for a species becoming easier or harder for everyone to find."
    ]


def _management_units(results: Results, code: str) -> list[Block]:
    trends = paired_rows(results, "unit_trends", ("region", "management_unit", "species"), code)
    units = sorted({row["management_unit"] for row in trends})
    table = parts.species_table(trends, results.species_names, results.site_word)
    blocks = menu("Management unit", "management_unit", units, parts.period_menu(trends, [table]))
    return [Section("Trends in management units", blocks)] if blocks else []


def methods(config: Config) -> list[str]:
    by_sites = config["intervals"] == "sites"
    widened = " Intervals were widened by the spread among sites." if by_sites else ""
    weights = "areas" if config["areas"] else "numbers of sites"
    return [
        "Each species' total count on a survey was taken to be negative binomial, on the sites "
        "that ever recorded it. In each stratum its logarithm followed "
        f"{MODELS[config['model']]}. The model had a normal effect for each pair of site and "
        "observer, an effect of an observer's first year on a site, and a steady drift from "
        f"earlier observers to later ones, with a prior SD of {config['observer_drift']:g}% a "
        "year. Counts were proportional to effort. Strata with the species on fewer than three "
        "sites were pooled. The model was fitted by the Laplace approximation, and intervals "
        "follow by the delta method with the variances held at their estimates. They are those of "
        f"a drift whose SD was estimated from the {N_TELLING_SPECIES} commonest species, and the "
        f"estimates' drift was kept within {MAX_LEAN:g} standard errors of that one.{widened}",
        f"The regional index is the mean of the strata's, weighted by their {weights}. It allows "
        "for observers, and is no estimate of detection or of the number of animals present. A "
        "trend is the steady rate between the indices of a period's first and last years. Species "
        "were called rising or falling at a false discovery rate of 5% (Benjamini and Hochberg "
        "1995), and only if the change exceeded what the scatter of the years and the spread "
        "among sites gave. A group's index is the "
        "geometric mean of its species' indices, each raised by 1% of its mean; its interval "
        "allows for errors that the species share on a site.",
    ]


TOPIC = Topic(
    "Population trends",
    methods,
    region=region,
    question="species",
    rank=10,
    answers=answers,
    cautions=cautions,
    species_columns=species_columns,
    species=species,
)
