"""Maps of the sites' trends, the comparisons, and the chance that a decline would show."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pipeline_lib.estimators.site_trends.fit import YEAR_CORRELATION
from pipeline_lib.estimators.site_trends.posterior import MAX_SITES
from pipeline_lib.estimators.site_trends.space import CLEAR_PATTERN
from pipeline_lib.methods.site_trends import effect_blocks, reading
from pipeline_lib.methods.site_trends.sites import SIDES
from pipeline_lib.methods.site_trends.tables import CHANCE, TREND
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Cell, Chosen, DataTable, Figure, Picker, Row, Text
from pipeline_lib.report.contract import Config, MapLayer, Question, Topic
from pipeline_lib.report.estimates import by_category, grouped, map_layer, plotted
from pipeline_lib.report.links import species_link
from pipeline_lib.report.maps import (
    MAX_SITES_FOR_EACH_SPECIES,
    SiteMap,
    sites_on_a_map,
    sites_on_a_plane,
)
from pipeline_lib.report.menus import menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.where import MAX_MAPPED_COUNTS
from pipeline_lib.report.wording import chance, period_of, series

MIN_REACH = 4
"""In per cent a year. A map's colours span this at least, so that slight trends look slight."""
MAX_LISTED_SITES = 60


def answers(results: Results, region: str | None) -> dict[Question, list[Block]]:
    if region is None:
        text = "The trends of single sites are on the pages of the regions and of the species."
        return {"where": [Text(text, in_brief=False)]}
    return {
        "management": effect_blocks.of_region(results, region),
        "where": _where(results, region),
        "power": _power(results, region),
    }


def species(results: Results) -> dict[str, list[Block]]:
    """With very many sites in several regions, only the regions' own pages have these."""
    blocks = defaultdict(list, effect_blocks.of_species(results))
    n_sites = results.value("SELECT count(*) FROM sites")
    if results.only_region or n_sites <= MAX_SITES_FOR_EACH_SPECIES:
        for region in results.region_names:
            for code, figure in _figures_of_species(results, region):
                blocks[code].append(Chosen([region], [figure]))
    return blocks


def _figures_of_species(results: Results, region: str) -> Iterator[tuple[str, Figure]]:
    if sites := _sites(results, region):
        for code, layer in _layers(results, region).items():
            yield code, sites.figure("Where it is rising and falling", layer)
    else:
        yield from _unmapped(results, region).items()
    for code, rows in grouped(_curves(results, region), "species").items():
        yield code, _power_figure(results, rows)


def _sites(results: Results, region: str) -> SiteMap | None:
    projected = results.rows("FROM site_places WHERE region = ? ORDER BY site", region)
    sites = sites_on_a_plane(results, projected) if projected else sites_on_a_map(results, region)
    caption = (
        f"Each {results.site_word}'s steady trend, drawn towards those of the others. One alone is "
        "vague, so read the map for its broad pattern."
    )
    return sites and replace(sites, caption=f"{caption} {sites.caption}")


def _unmapped(results: Results, region: str) -> dict[str, Figure]:
    """By species, its sites in the order of their trends."""
    rows = results.rows(
        "SELECT species, site, estimate, lower, upper FROM site_trends "
        "WHERE region = ? AND estimate NOTNULL QUALIFY count(*) OVER (PARTITION BY species) <= ? "
        "ORDER BY species, estimate",
        region,
        MAX_LISTED_SITES,
    )
    title = f"The trend of each {results.site_word}"
    caption = "Each is drawn towards those of the others. Lines are 95% intervals."
    return {
        code: Figure(title, by_category(plotted(own, "site"), TREND, "site", zero=True), caption)
        for code, own in grouped(rows, "species").items()
    }


def _layers(results: Results, region: str, one_scale: bool = False) -> dict[str, MapLayer]:
    """By species, the likeliest pattern first."""
    rows = results.rows(
        "SELECT region, species, site, round(estimate, 2) AS estimate FROM site_trends "
        "WHERE region = ? AND estimate NOTNULL",
        region,
    )
    trends, reach = grouped(rows, "species"), _reach(rows) if one_scale and rows else None
    return {
        code: map_layer(
            results.species_names[code],
            f"{TREND.label} {period_of(pattern)}, {TREND.unit}",
            trends[code],
            loss_is="negative",
            reach=reach or _reach(trends[code]),
        )
        for pattern in reading.patterns(results, region)
        if (code := pattern["species"]) in trends
    }


def _reach(trends: Sequence[Row]) -> int:
    """A few wild trends must not leave all the others pale."""
    return max(math.ceil(np.quantile([abs(row["estimate"]) for row in trends], 0.9)), MIN_REACH)


def _where(results: Results, region: str) -> list[Block]:
    blocks: list[Block] = []
    layers = list(_layers(results, region, one_scale=True).values())
    sizes = np.cumsum([len(layer.values) for layer in layers])
    layers = layers[: max(int((sizes <= MAX_MAPPED_COUNTS).sum()), 1)]
    if layers and (sites := _sites(results, region)):
        names = dict(enumerate(layer.title for layer in layers))
        figure = sites.figure_of_many("Where a species is rising and falling", layers)
        blocks.append(Picker("Trends of", "layer", names, [figure]))
    if clear := [row for row in reading.patterns(results, region) if row["is_clear"]]:
        blocks.append(_pattern_table(results, clear))
    return blocks


def _pattern_table(results: Results, clear: Sequence[Row]) -> DataTable:
    ends = ("lowest", "highest")
    rows = [
        {
            "name": species_link(results, row["species"], row["region"]),
            "probability": Cell(chance(row["estimate"]), row["estimate"]),
            **{f"{end}_in": reading.place_of(row, end) for end in ends},
            **{f"{end}_trend": _trend_cell(row[f"{end}_trend"]) for end in ends},
        }
        for row in clear
    ]
    columns = {"name": "Species", "probability": "Chance of a pattern"}
    for end in ends:
        columns |= {
            f"{end}_in": end.capitalize(),
            f"{end}_trend": f"{end.capitalize()} trend, % a year",
        }
    caption = (
        f"Those with a chance over {CLEAR_PATTERN:.0%}. The two trends are the means of the "
        f"quarter of the {results.site_word}s at each end of the pattern."
    )
    title = "Species whose trends have a pattern in space"
    return DataTable(title, columns, rows, caption)


def _trend_cell(trend: float) -> Cell:
    return Cell(f"{trend:+.1f}", trend)


def _curves(results: Results, region: str) -> list[dict[str, object]]:
    return results.rows(
        "SELECT species, years, sites, round(estimate, 3) AS estimate FROM power_curves "
        "WHERE region = ? ORDER BY species, years DESC, sites",
        region,
    )


def _power_figure(results: Results, rows: Sequence[Row]) -> Figure:
    aim, word = results.config["stages"]["site_trends"]["power"], results.site_word
    x = charts.quantitative(
        "sites", f"{word.capitalize()}s surveyed", type="log", nice=False, padding=12
    )
    x["axis"] = {"values": sorted({row["sites"] for row in rows})}
    y = charts.quantitative("estimate", CHANCE.label, domain=[0, 1]) | {"axis": {"format": ".0%"}}
    colour = charts.nominal("years", "Within so many years")
    target = charts.reference_line(aim["target"], y=y)
    chart = charts.layered(rows, target, charts.lines(rows, x, y, colour))
    caption = (
        "The chance that the species' population trend would be labelled a decline. The dashed "
        f"line is the target. Where a curve levels off below it, more {word}s would not help."
    )
    return Figure(f"The power to show a decline of {aim['decline']:g}% a year", chart, caption)


def _power(results: Results, region: str) -> list[Block]:
    if not (known := [row for row in reading.powers(results, region) if row["need"]]):
        return []
    sites = f"{results.site_word}s"
    needs = {
        "nothing": "Well enough",
        "sites": f"Needs more {sites}",
        "years": f"More {sites} would not help",
    }
    rows = [
        {
            "name": species_link(results, row["species"], region),
            "power": Cell(chance(row["estimate"]), row["estimate"]),
            "need": needs[row["need"]],
        }
        | {name: row[name] for name in ("years", "n_sites", "sites_needed", "years_needed")}
        for row in known
    ]
    columns = {
        "name": "Species",
        "n_sites": f"{sites.capitalize()} that have it",
        "power": "Power",
        "need": "Monitored",
        "sites_needed": f"{sites.capitalize()} needed",
        "years_needed": "Or years needed",
    }
    first, recorded = known[0], grouped(known, "species")
    caption = (
        f"What a power of {first['target']:.0%} needs: so many {sites} in all, or so many years "
        f"with the present {first['n_surveyed']:,}. Both are rough. A dash means that no number "
        "within reach would do. Where years swing widely, a decline often shows without any trend, "
        "so a power of about a half or less says little."
    )
    title = f"How well each species is monitored, for a decline of {first['decline']:g}% a year"
    table = DataTable(title, columns, rows, caption)
    commonest = max(known, key=lambda row: row["n_sites"])["species"]
    codes = [commonest, *(code for code in results.species_names if code in recorded)]
    names = {code: results.species_names[code] for code in codes}
    return [
        *menu("Species", "species", names, [_power_figure(results, _curves(results, region))]),
        *menu("Within", "years", {row["years"]: f"{row['years']} years" for row in known}, [table]),
    ]


def cautions(results: Results) -> list[str]:
    comparisons = results.config["stages"]["site_trends"]["compare"].values()
    if all(wanted["by"] in SIDES for wanted in comparisons):  # north and south are not managed
        return []
    return [
        "A difference between kinds of site need not come from their management. Sites that were "
        "chosen for their low counts tend to recover by themselves, and the comparison takes that "
        "for a gain."
    ]


def _method_of_comparisons(comparisons: Iterable[Config]) -> str:
    has_step = sorted({wanted["from"] is not None for wanted in comparisons})
    products = (
        "with a step at the start (Stewart-Oaten et al. 1986)" if step else "with the year"
        for step in has_step
    )
    placebo = "A step was also tested half way through the years before the start. "
    return (
        f"A comparison added the class or covariate, its product {series(products, 'or')}, and "
        f"year effects that differed between the classes. {placebo if any(has_step) else ''}"
        "Species were tallied at a false discovery rate of 5% (Benjamini and Hochberg 1995). A "
        "group's effect is a weighted mean of its species', with an interval that allows for "
        "errors that they share among sites or years."
    )


def methods(config: Config) -> list[str]:
    observers = "pairs of site and observer, an observer's first year, a drift of observers, "
    paragraphs = [
        "On the sites that ever recorded a species, its count was taken to be negative binomial "
        "and proportional to effort, with normal effects for sites and years (with a correlation "
        f"of {YEAR_CORRELATION}), {observers if config['observer'] else ''}and a slope for each "
        "site. It was fitted by the Laplace approximation. The "
        f"slopes were the sum of independent ones and, for up to {MAX_SITES} sites with "
        "coordinates, a Gaussian field: a gradient, and patches with exponential covariance. "
        "Results were averaged over "
        "their SD, which had a half-Cauchy prior, and over the field's share, which was zero with "
        "a prior chance of one half (in comparisons, one tenth)."
    ]
    if config["compare"]:
        paragraphs.append(_method_of_comparisons(config["compare"].values()))
    if config["power"]:
        paragraphs.append(
            "Power is the chance that the 95% interval of the population trend, with its default "
            "model and limits, lies below zero. It follows from a linear approximation of that "
            "fit, with each species' estimated variances and the sites, counts and share of "
            "surveys made of the last ten years."
        )
    return paragraphs


TOPIC = Topic(
    "Trends of sites",
    methods,
    question="where",
    other_questions={
        **dict.fromkeys(("effect", "species_differing"), "management"),
        **dict.fromkeys(("power", "species_monitored"), "power"),
    },
    rank=55,
    answers=answers,
    cautions=cautions,
    species=species,
)
