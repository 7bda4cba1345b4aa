"""Which species are rising and falling, each one's index, and the groups' indices."""

from typing import Any

from pipeline_lib.estimators.population_trends.drift import MAX_BIAS_IN_SES, N_PRIOR_SPECIES
from pipeline_lib.methods.common.trends import blocks as common
from pipeline_lib.methods.common.trends.headlines import REFRAINS
from pipeline_lib.methods.common.trends.reading import paired_rows
from pipeline_lib.methods.population_trends import all_regions, as_run
from pipeline_lib.report.blocks import Block, Chosen, Section, Text
from pipeline_lib.report.contract import Config, Group, Question, SpeciesColumns, Topic
from pipeline_lib.report.estimates import grouped, plotted
from pipeline_lib.report.menus import menu
from pipeline_lib.report.on_demand import OnDemand
from pipeline_lib.report.results import Results

MODELS = {
    "flexible": "an integrated random walk, with independent year effects about it",
    "slope": "a line with independent year effects about it (Link and Sauer 2002)",
    "first_difference": "a random walk about a line, after the first-difference model of bbsBayes2",
    "smooth": "a smoothing spline with year effects about it, which the index leaves out (after "
    "Smith and Edwards 2021)",
}
_TRIM = (
    "Each species' counts were fitted by TRIM's model 3, with an effect for each site and each "
    "year, overdispersion and serial correlation (Pannekoek and van Strien 2005). The index is the "
    "total of the counts, with the missing ones imputed."
)


def _trends(results: Results, code: str) -> list[dict[str, Any]]:
    return paired_rows(results, "population_trends", ("region", "species"), code)


def answers(results: Results, code: str | None) -> dict[Question, list[Block]]:
    if code is None:
        return {
            "species": all_regions.most_widespread(results),
            "groups": all_regions.groups(results),
        }
    trends = _trends(results, code)
    with_trend = {row["species"] for row in trends if row["estimate"] is not None}
    if len(with_trend) == 1:
        figures = _yearly_figures(results, code).get(with_trend.pop(), [])
    else:
        figures = common.extremes_figure(trends, results.species_names)
    return {
        "species": [*figures, *common.watch_list(results, "declines", "region", code)],
        "groups": common.group_figure(_group_indices(results, code)),
    }


def _group_indices(results: Results, code: str) -> list[dict[str, Any]]:
    return results.rows(
        "SELECT species_group, year, estimate, lower, upper FROM group_indices "
        "WHERE region = ? AND estimate IS NOT NULL AND n_species > 1 ORDER BY ALL",
        code,
    )


def group(results: Results, group: Group) -> dict[Question, list[Block]]:
    if not (code := results.only_region):
        return {"groups": all_regions.groups(results, group.name)}
    blocks = common.of_group(results, group, _trends(results, code), _group_indices(results, code))
    blocks["species"] += common.watch_list(results, "declines", "region", code, group.species)
    return blocks


def region(results: Results, code: str) -> list[Block]:
    trends = _trends(results, code)
    if all(row["estimate"] is None for row in trends):
        return []
    groups = paired_rows(results, "group_trends", ("region", "species_group"), code)
    return [*common.trend_tables(results, trends, groups), *_management_units(results, code)]


def species_columns(results: Results, code: str | None) -> SpeciesColumns | None:
    if code is None:
        return all_regions.species_columns(results)
    indices = results.rows(
        "SELECT species, quantity, list(estimate ORDER BY year) AS yearly FROM population_indices "
        "WHERE region = ? GROUP BY ALL",
        code,
    )
    return common.species_columns(_trends(results, code), indices)


def _yearly_figures(results: Results, code: str | None = None) -> OnDemand[Block]:
    """By species: its index, and before that its total in the regions where the two differ."""
    rows = results.by_species(
        f"""
        SELECT species, region, quantity, {common.INDEX_FIELDS} FROM population_indices
        WHERE ($1::VARCHAR IS NULL OR region = $1) AND (quantity = 'index' OR (region, species) IN (
            SELECT (region, species) FROM population_trends WHERE total_differs
        ))
        QUALIFY count(estimate) OVER (PARTITION BY species, region, quantity) > 0
        ORDER BY species, region, year
        """,
        code,
    )

    def figures(species: str) -> list[Block]:
        yearly = grouped(rows[species], "quantity")
        index, total = (plotted(yearly.get(q, ()), "region", "year") for q in ("index", "total"))
        if not total:
            return [common.index_figure(index)]
        figure, regions = common.total_figure(total), list(grouped(total, "region"))
        return [figure if code else Chosen(regions, [figure]), common.index_figure(index)]

    return OnDemand(rows, figures)


def species(results: Results) -> OnDemand[Block]:
    """Each species' index, with the regions where it has one."""
    figures = _yearly_figures(results)
    cautions = results.by_species(
        "SELECT DISTINCT species, region, caution FROM population_trends "
        "WHERE caution IS NOT NULL AND status != 'split_or_lump' ORDER BY ALL"
    )

    def blocks(code: str) -> list[Block]:
        texts = (Chosen([row["region"]], [Text(row["caution"])]) for row in cautions[code])
        return [*figures[code], *texts]

    return OnDemand(dict.fromkeys([*figures, *cautions]), blocks)


def cautions(results: Results) -> list[str]:
    limit = "It does not allow for a species becoming easier or harder to find."
    if results.about.has_observers:
        limit = (
            "It allows for who counted where, if that was recorded, but not for a species "
            "becoming easier or harder for everyone to find."
        )
    spell = "Even a clear rise or fall may be a run of good or bad years."
    return [f"A population trend is that of the counts. {limit} {spell}"]


def _management_units(results: Results, code: str) -> list[Block]:
    trends = paired_rows(results, "unit_trends", ("region", "management_unit", "species"), code)
    units = sorted({row["management_unit"] for row in trends})
    table = common.species_table(trends, results.species_names, results.site_word)
    watched = common.watch_list(results, "unit_declines", "region", code)
    of_unit = [*common.period_menu(trends, [table]), *watched]
    blocks = menu("Management unit", "management_unit", units, of_unit)
    return [Section("Trends in management units", blocks)] if blocks else []


def methods(config: Config) -> list[str]:
    trim = _TRIM + (" It does not allow for observers." if config["observer"] else "")
    paragraphs = [trim] if config["model"] == "trim" else _mixed_model(config)
    steps, by_sites = [], config["intervals"] == "sites"
    if config["skip_first_years"]:
        steps.append(f"Each site's first {config['skip_first_years']} years were left out.")
    if by_sites if config["season"] == "auto" else config["season"]:
        steps.append(
            "Where surveys differed in their visits, a visit's effort was its period's share of "
            "the species' counts, estimated within surveys."
        )
    if by_sites:
        steps.append(
            "Each interval used the larger of the model's variance and a sandwich variance with "
            "the sites as its units, and Student's t on the effective number of sites."
        )
    steps.append(
        "A trend is the steady rate between the indices of a period's first and last years, and "
        "its category follows from its interval. The chance of a decline is from the same "
        "distribution. Species were tallied as rising or falling at a false discovery rate of 5% "
        "(Benjamini and Hochberg 1995), and only if the change exceeded what the scatter of the "
        "years and the spread among sites gave. A group's index is the geometric mean of its "
        "species' indices, each raised by 1% of its mean; its interval allows for errors that the "
        "species share on a site."
    )
    return [*paragraphs, " ".join(steps)]


def _mixed_model(config: Config) -> list[str]:
    weights = "areas" if config["areas"] else "numbers of sites"
    unit, effects, drift = "site", "", ""
    if config["observer"]:
        unit = "pair of site and observer"
        effects = (
            ", an effect of an observer's first year on a site (Link and Sauer 2002), and a steady "
            "drift from earlier observers to later ones, with a prior SD of "
            f"{config['observer_drift']:g}% a year"
        )
        drift = (
            f" They are those of a drift whose SD was estimated from the {N_PRIOR_SPECIES} "
            "commonest species, and the estimates' drift was kept within "
            f"{MAX_BIAS_IN_SES:g} standard errors of that one."
        )
    return [
        "Each species' total count on a survey was taken to be negative binomial, on the sites "
        "that ever recorded it. In each stratum its logarithm followed "
        f"{MODELS[config['model']]}. The model had a normal effect for each {unit}{effects}. "
        "Counts were proportional to effort. Strata with the species on fewer than three "
        "sites were pooled. The model was fitted by the Laplace approximation, and intervals "
        f"follow by the delta method with the variances held at their estimates.{drift}",
        f"The regional index is the mean of the strata's, weighted by their {weights}. It follows "
        "the typical site, and is no estimate of detection or of the number of animals present. "
        f"The total is from a Poisson model with an effect for each year and for each {unit}, with "
        "a jackknife over the sites.",
    ]


TOPIC = Topic(
    "Population trends",
    methods,
    methods_of_run=as_run.strata,
    refrains=REFRAINS,
    region=region,
    question="species",
    rank=10,
    answers=answers,
    cautions=cautions,
    species_columns=species_columns,
    species=species,
    group=group,
    group_members=as_run.group_members,
)
