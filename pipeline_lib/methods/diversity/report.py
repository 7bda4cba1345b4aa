"""Diversity at equal coverage, its curves, and the dissimilarity of years and of sites."""

from collections.abc import Sequence

from pipeline_lib.methods.common.dynamics.blocks import pairs_in_words
from pipeline_lib.methods.diversity.findings import ORDERS, Standard, size_word
from pipeline_lib.methods.diversity.tables import DISSIMILARITY, DIVERSITY
from pipeline_lib.methods.frame.scopes import Row
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, DataTable, Figure
from pipeline_lib.report.contract import Config, MapLayer, Question, Topic
from pipeline_lib.report.estimates import labelled, map_layer, over_years
from pipeline_lib.report.latest import latest_survey
from pipeline_lib.report.menus import group_menu, menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import series

HILL_NUMBER = DIVERSITY.quantity("diversity")
AXIS = HILL_NUMBER.axis_title
MAX_SITES = 40
"""More do not fit one chart."""
MAX_SITE_PAIRS = 300
NEARLY_ALL = 0.9
"""The mean of fewer of a year's surveys would be that of the larger, richer ones."""

INDICES = DISSIMILARITY.quantity_labels
LABELS = {order: f"{words} (q = {order})" for order, words in ORDERS.items()}


_NUMBERS = "round(COLUMNS('^(estimate|lower|upper)$'), 1)"
_SHARES = "round(COLUMNS('^(estimate|lower|upper)$'), 3)"


def _by_order(results: Results, sql: str, *parameters: object) -> list[Row]:
    return [row | {"q": LABELS[row["q"]]} for row in results.rows(sql, *parameters)]


def _size_axis(results: Results) -> charts.Encoding:
    word = size_word(results, results.config["stages"]["diversity"])
    return charts.sample_size("size", f"{word}s")


def _by_year(results: Results, region: str) -> list[Block]:
    standard, site = Standard.of(results), results.site_word
    rows = _by_order(
        results,
        f"SELECT year, species_group, q, n_sites, {_NUMBERS} FROM region_summary "
        f"WHERE stage = 'diversity' AND region = ? AND {standard.condition} "
        "AND estimate IS NOT NULL ORDER BY q, species_group, year",
        region,
    )
    years = {row["year"] for row in rows}
    if len(years) < 2:
        return []
    figure = Figure(
        f"Diversity per {site} by year, {standard.words}",
        over_years(rows, HILL_NUMBER, by="q"),
        f"Means of the {site}s surveyed each year, with 95% intervals. A change of {site}s or of "
        f"{results.finders} shows here as if it were one of diversity.",
    )
    return group_menu(rows, [figure])


def _by_site(results: Results, region: str) -> list[Block]:
    standard, labels = Standard.of(results), results.site_labels(region, MAX_SITES)
    latest = latest_survey(
        "FROM diversity WHERE region = ? AND list_contains(?, site) AND species_group = 'all' "
        f"AND q = ? AND {standard.condition} AND estimate IS NOT NULL"
    )
    rows = results.rows(
        f"SELECT site, year, {_NUMBERS}, round(naive, 1) AS naive, status {latest} "
        "ORDER BY estimate DESC, site",
        *(region, list(labels), standard.order),
    )
    rows = [row | {"site": labels[row["site"]]} for row in rows]
    figure = Figure(
        f"{ORDERS[standard.order]} by {results.site_word}, {standard.words}",
        charts.intervals(rows, "site", AXIS, (standard.words.capitalize(), "In the whole survey")),
        f"The latest survey of each {results.site_word}, or of the {MAX_SITES} surveyed most "
        "often, with 95% intervals.",
    )
    return [figure] if rows else []


def answers(results: Results, region: str | None) -> dict[Question, Sequence[Block]]:
    if region is None and len(results.region_names) == 1:
        [region] = results.region_names
    if region is not None:
        return {"numbers": _by_year(results, region) or _by_site(results, region)}
    rows = results.rows(
        "SELECT region_name AS region, estimate, lower, upper FROM findings JOIN regions "
        "USING (region) WHERE stage = 'diversity' AND quantity = 'mean_diversity' "
        "AND species_group = 'all' AND estimate IS NOT NULL ORDER BY estimate DESC, region_name"
    )
    standard = Standard.of(results)
    title = f"{ORDERS[standard.order]} per {results.site_word}, {standard.words}"
    caption = "Means over all years, with 95% intervals."
    return {"numbers": [Figure(title, charts.intervals(rows, "region", AXIS), caption)]}


def _mean_curves(results: Results, region: str) -> list[Block]:
    rows = _by_order(
        results,
        f"""
        SELECT year, q, size, {_NUMBERS} FROM region_summary
        WHERE stage = 'diversity_curves' AND region = ? AND species_group = 'all'
            AND quantity = 'diversity' AND estimate IS NOT NULL
        QUALIFY n_sites >= {NEARLY_ALL} * max(n_sites) OVER (PARTITION BY year)
        ORDER BY year DESC, q, size
        """,
        region,
    )
    figure = Figure(
        f"The mean curve of the {results.site_word}s",
        charts.curve(rows, _size_axis(results), AXIS, by="q", points=False, zero=True),
        "All species, with 95% intervals. It stops where a tenth of the surveys fall short.",
    )
    return menu("Year", "year", (row["year"] for row in rows), [figure])


def _between_years(results: Results, region: str) -> list[Block]:
    rows = results.rows(
        f"""
        SELECT year_to AS year, year_from, quantity, n_sites, {_SHARES} FROM region_summary
        WHERE stage = 'dissimilarity' AND region = ? AND species_group = 'all'
            AND estimate IS NOT NULL
        QUALIFY 1 = row_number()
            OVER (PARTITION BY year_to, quantity ORDER BY n_sites DESC, year_from)
        ORDER BY year
        """,
        region,
    )
    shown = {name: INDICES[name] for name in ("sorensen", "bray_curtis", "chao_sorensen")}
    rows, x = labelled(rows, "quantity", shown), charts.years(title="The later year")
    figure = Figure(
        f"How much a {results.site_word} differs from its earlier survey",
        charts.curve(rows, x, "Dissimilarity", by="quantity", band=False, zero=True),
        "Means with 95% intervals; 0 is the same, and 1 is no species shared. Chance alone makes "
        "two surveys differ, least so on Chao's index. Where pairs of years end in the same year, "
        "the commonest is shown.",
    )
    return [figure] if rows else []


def _between_sites(results: Results, region: str) -> list[Block]:
    indices = ", ".join(f"max(estimate) FILTER (quantity = '{name}') AS {name}" for name in INDICES)
    rows = results.rows(
        f"SELECT site, site_to, year::TEXT AS year, {indices} FROM site_dissimilarity "
        "WHERE region = ? AND species_group = 'all' GROUP BY ALL "
        "ORDER BY year DESC, site, site_to LIMIT ?",
        *(region, MAX_SITE_PAIRS),
    )
    site = results.site_word
    columns = {"site": site.capitalize(), "site_to": f"Other {site}", "year": "Year", **INDICES}
    caption = f"0 is the same, and 1 is no species shared. At most {MAX_SITE_PAIRS} are shown."
    return [DataTable(f"Dissimilarity of {site}s", columns, rows, caption)] if rows else []


def region(results: Results, code: str) -> list[Block]:
    sites = _by_site(results, code) if _by_year(results, code) else []
    parts = (_mean_curves, _between_years, _between_sites)
    return [*sites, *(block for part in parts for block in part(results, code))]


def site(results: Results, code: str, sites: Sequence[str]) -> list[Block]:
    latest = latest_survey(
        "FROM diversity_curves WHERE region = ? AND list_contains(?, site) "
        "AND species_group = 'all' AND quantity = 'diversity' AND estimate IS NOT NULL"
    )
    sql = f"SELECT site, q, size, {_NUMBERS} {latest} ORDER BY site, q, size"
    rows = _by_order(results, sql, code, list(sites))
    figure = Figure(
        "Diversity by sample size",
        charts.curve(rows, _size_axis(results), AXIS, by="q", points=False, zero=True),
        "The latest survey, extrapolated to at most twice its size, with 95% intervals. A curve "
        "that still climbs means that more effort would find more.",
    )
    return [figure] if rows else []


def map_layers(results: Results, code: str | None) -> list[MapLayer]:
    standard = Standard.of(results)
    rows = results.rows(
        "SELECT region, site, avg(estimate) AS estimate FROM diversity "
        "WHERE species_group = 'all' AND region = coalesce(?, region) AND q = ? "
        f"AND {standard.condition} GROUP BY ALL",
        *(code, standard.order),
    )
    legend = f"{ORDERS[standard.order]}, {standard.words}"
    return [map_layer("Diversity", legend, rows)]


def cautions(results: Results) -> list[str]:
    if results.config["stages"]["diversity"]["data"] == "incidence":
        return ["Diversity here weighs species by how often they occur, not by their numbers."]
    return [
        "Diversity is that of the individuals counted: conspicuous species weigh more than their "
        "numbers, and flocks make it too low."
    ]


def methods(config: Config) -> list[str]:
    data = "counts of individuals" if config["data"] == "abundance" else "incidence on the units"
    levels = [f"a sample coverage of {level:g}" for level in config["coverage"]]
    levels += [f"a sample size of {size:,}" for size in config["sizes"]]
    standardised = f", and rarefied or extrapolated to {series(levels)}" if levels else ""
    intervals = (
        f"Intervals are the estimate ± 1.96 standard errors from {config['replicates']:,} "
        "bootstrap samples of the estimated community, with its unseen species."
        if config["replicates"]
        else "No intervals were computed for single surveys."
    )
    return [
        f"Hill numbers of order {series(sorted(set(config['orders'])))} were calculated for each "
        f"survey from {data}: as observed, as asymptotes{standardised} (Chao and Jost 2012; Chao "
        f"et al. 2014). {intervals} Means over sites have Student's intervals. The method assumes "
        "that individuals, or units, were sampled independently from one community.",
        f"Dissimilarity at each site was calculated for {pairs_in_words(config['pairs'])}, with "
        "the indices of Sørensen and Jaccard on presence, that of Bray and Curtis, and the "
        "estimators of Chao et al. (2005), which allow for shared species that were missed.",
    ]


TOPIC = Topic(
    "Diversity",
    methods,
    region=region,
    question="numbers",
    rank=48,
    answers=answers,
    cautions=cautions,
    map_layers=map_layers,
    site=site,
)
