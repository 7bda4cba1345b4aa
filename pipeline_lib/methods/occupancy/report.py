"""Where each species is, allowing for the sites at which it was missed."""

import math
from collections.abc import Sequence

from pipeline_lib.methods.family import blocks as family
from pipeline_lib.methods.family.effect_blocks import effects_method, with_responses
from pipeline_lib.methods.family.occupancy_model import ModelSettings
from pipeline_lib.methods.family.smooth_report import smooth_cautions, smooths_method
from pipeline_lib.methods.family.tables import WITHOUT_DOUBTS
from pipeline_lib.methods.occupancy.leading import OccupancyLeader
from pipeline_lib.methods.occupancy.settings import OccupancySettings
from pipeline_lib.methods.occupancy.species_blocks import species
from pipeline_lib.methods.occupancy.trend_report import (
    NO_TEST_OF_CHANGE,
    STACKED_METHOD,
    trend_figures,
)
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Cell, Chart, DataTable, Figure, Row, Text
from pipeline_lib.report.contract import Config, Question, SpeciesColumns, Topic
from pipeline_lib.report.estimates import INTERVAL_HEADINGS, estimate_cell, headings
from pipeline_lib.report.links import species_link
from pipeline_lib.report.menus import menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.species_pages import paged_species
from pipeline_lib.report.wording import in_words, in_year, percent, series
from pipeline_lib.warehouse.schema import NAIVE, SPECIES

MAX_SERIES_ROWS = 13_000
MAX_POINTS = 1500
MAX_LISTED = 20  # up to here each species has a line of its own, and beyond a point


def _against_naive(leader: OccupancyLeader, rows: Sequence[Row]) -> list[Block]:
    results, source = leader.results, f"From {leader.in_words(leader.name)}."
    if not (rows := [row for row in rows if not leader.is_withheld(row)]):
        return []
    known = [row for row in rows if row["se"] is not None]
    if len(rows) <= MAX_LISTED or len(known) < 2:
        return [
            Figure(
                "Naive and corrected occupancy", _by_name(results, rows), f"{source} {family.BARE}"
            )
        ]
    drawn = known[:: math.ceil(len(known) / MAX_POINTS)]
    points = [
        {
            "species": results.species_names[row["species"]],
            "place": results.region_names[row["region"]],
        }
        | {field: row[field] for field in ("year", "naive", "estimate", "lower", "upper")}
        for row in drawn
    ]
    x = charts.quantitative(
        "naive", f"Share of {results.site_word}s at which it was found", domain=[0, 1]
    )
    y = charts.quantitative("estimate", "Corrected occupancy", domain=[0, 1])
    chart = charts.scatter(points, x, y, diagonal=True)
    bars = {"type": "rule", "color": charts.ESTIMATE_COLOUR, "opacity": min(0.4, 20 / len(drawn))}
    chart["layer"].insert(
        0, charts.layer(bars, x=x, y=y | {"field": "lower"}, y2={"field": "upper"})
    )
    caption = (
        f"{source} A point for each species and region in the last year, with its 95% interval. "
        "The further above the line, the more often the species was missed."
    )
    if len(drawn) < len(known):
        caption += f" {len(drawn):,} of {len(known):,} are drawn."
    return [Figure("Corrected against naive occupancy", chart, caption)]


def _by_name(results: Results, rows: Sequence[Row]) -> Chart:
    named, several = [], len({row["region"] for row in rows}) > 1
    for row in rows[:MAX_LISTED]:
        place = f", {results.region_names[row['region']]}" if several else ""
        named.append({**row, "name": results.species_names[row["species"]] + place})
    return family.by_category(named, "occupancy", "name")


def answers(results: Results, region: str | None) -> dict[Question, list[Block]]:
    leader = OccupancyLeader.of(results)
    rows = [row for row in leader.flagged(region) if row["naive"]]
    if not rows or leader.misapplied:
        return {}
    alone = len(rows) == len(results.region_names) == 1
    trend = trend_figures(leader, 1).get(rows[0]["species"], []) if alone else []
    blocks = with_responses(leader, rows, region, _against_naive(leader, rows))
    return blocks | {"numbers": [*trend, *blocks["numbers"]]}


def species_columns(results: Results, region: str | None) -> SpeciesColumns | None:
    leader = OccupancyLeader.of(results)
    rows = leader.flagged(region)
    if len({row["region"] for row in rows}) != 1 or leader.misapplied:
        return None
    heading = f"Occupancy{in_year(rows[0])}"
    caption = (
        f"{heading} is the share of {results.site_word}s occupied, allowing for misses, with its "
        f"95% interval, by {leader.in_words(leader.name)}."
    )
    if results.about.units_are_places:
        caption += " Read each as “at least”."
    cells = {row["species"]: {"occupancy": _cell(row)} for row in rows}
    return SpeciesColumns({"occupancy": heading}, cells, caption)


def _cell(row: Row) -> Cell:
    if row["se"] is not None:
        label = "" if row["status"] in WITHOUT_DOUBTS else in_words(row["status"])
        return estimate_cell(row, label, as_percent=True)
    if row["lower"]:
        text = f"{percent(row['lower'])} to {percent(row['upper'])}"
        return Cell(text, None, "faint", row["lower"], row["upper"], "no single value")
    return Cell("–", tone="faint")


def cautions(results: Results) -> list[str]:
    site, models = results.site_word, OccupancyLeader.of(results).settings.models.values()
    sentences = [
        f"Occupancy is too low for a species that is much easier to find at some {site}s than at "
        "others, unless the model allows for that.",
        family.detection_caption(results.about),
        *smooth_cautions(OccupancyLeader.of(results)),
    ]
    if any(m.type == "false_positive" and not (m.error_free or m.certain_records) for m in models):
        sentences.append(
            f"Where no record is certain, a false-positive model cannot tell false records from "
            f"{site}s at which the species is present but hard to find."
        )
    return [sentence for sentence in sentences if sentence]


def _over_time(results: Results, code: str, paged: set[str]) -> list[Block]:
    """A menu of the species, from the leading model."""
    leader = OccupancyLeader.of(results)
    rows = results.rows(
        "SELECT * FROM occupancy WHERE region = ? AND model = ? AND quantity = ? "
        "ORDER BY avg(naive) OVER (PARTITION BY species)::DECIMAL(18, 9) DESC, species, year",
        code,
        leader.name,
        leader.quantity,
    )
    if (n_years := len({row["year"] for row in rows})) < 2:
        return []
    dynamic = leader.models[0].kind.LINKS_SEASONS
    rows = [row for row in rows if row["species"] in paged and not leader.is_withheld(row)]
    if not rows:
        return []
    whole = {row["species"] for row in rows[: MAX_SERIES_ROWS - MAX_SERIES_ROWS % n_years]}
    chart = family.over_years(
        [r for r in rows if r["species"] in whole], "occupancy", dynamic, "species"
    )
    caption = f"From {leader.in_words(leader.name)}, with 95% intervals."
    if leader.models[0].kind.STACKS_SEASONS:
        caption += f" {NO_TEST_OF_CHANGE}"
    if len(whole) < len({row["species"] for row in rows}):
        caption += f" The menu has the {len(whole)} most widespread species."
    options = {code: name for code, name in results.species_names.items() if code in whole}
    return menu("Species", "species", options, [Figure("Occupancy by year", chart, caption)])


def _richness(results: Results, code: str) -> list[Block]:
    rows = results.rows(
        "SELECT * FROM occupancy_richness WHERE region = ? AND model = ? ORDER BY year",
        code,
        OccupancyLeader.of(results).name,
    )
    if not any(row["n_species"] > 1 for row in rows):
        return []
    axis, shown = f"Species per {results.site_word}", family.plotted(rows, "year", "model")
    if len(rows) > 1:
        chart = charts.curve(shown, charts.years(), axis, family.LABELS, band=False, zero=True)
    else:
        chart = charts.intervals(shown, "model", axis, family.LABELS, zero=True)
    caption = (
        "The sum of the fitted species' occupancies. One without a standard error counts with its "
        "naive occupancy. A point without a bar is such a lower bound: the truth may be far higher."
    )
    return [Figure("Richness from occupancy", chart, caption)]


def region(results: Results, code: str) -> list[Block]:
    leader = OccupancyLeader.of(results)
    rows = leader.flagged(code)
    if not rows:
        return [Text("No species was fitted in this region.")]
    paged = set(paged_species(results))
    listed = [row for row in rows if row["species"] in paged]
    detection = {
        row["species"]: row["estimate"]
        for row in leader.latest(code, "detection")
        if row["se"] is not None
    }
    table = [
        {**shown, "species": species_link(results, row["species"], code)}
        | {"detection": detection.get(row["species"])}
        for row, shown in zip(listed, family.plotted(listed, "status"), strict=True)
    ]
    columns = headings(SPECIES, NAIVE) | INTERVAL_HEADINGS
    columns |= {"estimate": "Corrected", "detection": "Detection", "status": "Status"}
    caption = f"From {leader.in_words(leader.name)}. A name leads to the species' page."
    if len(listed) < len(rows):
        caption += f" These are the {len(listed)} most widespread of {len(rows):,}."
    return [
        *_over_time(results, code, paged),
        DataTable(f"Occupancy of each species{in_year(rows[0])}", columns, table, caption),
        *([] if any(map(leader.is_withheld, rows)) else _richness(results, code)),
    ]


def methods(config: Config) -> list[str]:
    kinds = {model["type"] for model in config["models"].values()}
    fitted = series(
        f"{name} ({ModelSettings(**m).described})" for name, m in config["models"].items()
    )
    explained = {
        "single_season": "Single-season models (MacKenzie et al. 2002, Tyre et al. 2003) were "
        "fitted to each year alone, beside a logistic regression that ignores misses.",
        "royle_nichols": "Royle-Nichols models (Royle and Nichols 2003) took abundance as Poisson, "
        "with no upper cut-off.",
        "false_positive": "False-positive models (Royle and Link 2006, Miller et al. 2011) let a "
        "species be recorded at an empty site. Of their two mirror solutions, the one was taken "
        "in which a record is likelier at an occupied site.",
        "dynamic": "Dynamic models (MacKenzie et al. 2003), fitted where there were several years, "
        "took every year from the first to the last as a season, surveyed or not. Each was "
        "tested for detection that varies more than its formula allows, by a score test on the "
        "surveys that found the species, and flagged if P was below 0.05.",
        "stacked": STACKED_METHOD,
    }
    sentences = [text for kind, text in explained.items() if kind in kinds]
    if any(ModelSettings.model_validate(model).random for model in config["models"].values()):
        sentences.append(
            "Normal random intercepts were integrated out by quadrature where each site lies in "
            "one group, and otherwise by the Laplace approximation, checked by importance sampling."
        )
    limits = {
        "auto": "profile-likelihood limits in models of up to 15 parameters, and else Wald limits",
        "profile": "profile-likelihood limits",
        "wald": "Wald limits",
    }[config["intervals"]]
    tested = (
        f" Fit was tested by the method of MacKenzie and Bailey (2004), with "
        f"{config['replicates']:,} parametric bootstrap replicates."
        if config["goodness_of_fit"]
        else ""
    )
    if folds := config.get("cross_validation"):
        how = "strips of the map" if folds["by"] == "blocks" else "sites dealt out in turn"
        tested += (
            f" Models were cross-validated in {folds['folds']} folds of {how}, by the log of the "
            "predicted probability of each left-out site's history."
        )
    settings, averaged = OccupancySettings.model_validate(config), ""
    if any(len(members) > 1 for members in settings.compared.values()):
        averaged = (
            " Models fitted to the same visits were weighted and averaged by "
            f"{'AICc' if config['criterion'] == 'aicc' else 'AIC'}, with limits from their mean "
            "tail areas (Fletcher and Turek 2012)."
        )
    no_errors = "" if "false_positive" in kinds else "that no species is recorded in error, "
    return [
        f"Occupancy was estimated for each species and region by maximum likelihood, with the "
        f"models {fitted}. " + " ".join(sentences),
        f"The 95% intervals are {limits}; means over sites or visits use the delta method on the "
        f"link scale.{averaged} Richness is the sum of occupancies (MacKenzie et al. 2005)."
        + tested,
        *effects_method(settings),
        *smooths_method(settings),
        "The models assume that occupancy does not change between a year's visits, that visits and "
        f"sites are independent, {no_errors}and that the formulas "
        "account for the differences in detection between sites; where they do not, occupancy is "
        "underestimated. Where the visits are parts of a site, as the segments of a Breeding Bird "
        "Survey route are, detection includes the chance that the species uses that part.",
    ]


TOPIC = Topic(
    title="Occupancy",
    methods=methods,
    question="numbers",
    rank=40,
    answers=answers,
    cautions=cautions,
    region=region,
    species=species,
    species_columns=species_columns,
)
