"""How many species were seen, how many were there, and what share was missed."""

from collections.abc import Sequence
from typing import Any

from pipeline_lib.estimators.richness.catalogue import MODEL_AVERAGES
from pipeline_lib.methods.common.richness.blocks import (
    ASSUMPTIONS,
    LABELS,
    estimator_menu,
    estimators_run,
    methods,
)
from pipeline_lib.methods.common.richness.tables import QUANTITIES
from pipeline_lib.methods.richness import leading_blocks as leading
from pipeline_lib.methods.richness.leading_blocks import MAX_POINTS, MAX_SITES, SPECIES_AXIS, means
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Chart, DataTable, Figure, Folded
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.estimates import is_unbroken, labelled, over_years, plotted, without
from pipeline_lib.report.menus import group_menu
from pipeline_lib.report.results import Results

_BY_ESTIMATOR = "All the species present, by the published estimators"


def _over_time(results: Results, region: str) -> list[Block]:
    def yearly(quantity: str) -> list[dict[str, Any]]:
        return results.rows(
            """
            SELECT year, species_group, estimator, n_sites, naive, estimate, lower, upper
            FROM region_summary
            WHERE region = ? AND stage = 'richness' AND quantity = ? AND estimate IS NOT NULL
            ORDER BY ALL
            """,
            region,
            quantity,
        )

    richness = yearly("richness")
    years = sorted({row["year"] for row in richness})
    if len(years) < 2:
        return []
    found = without(yearly("detectability"), "naive")
    sites = f"{results.site_word}s"
    return [
        Figure(
            "Species found and each estimator's mean, by year",
            charts.curve(richness, charts.years(), SPECIES_AXIS, band=is_unbroken(years)),
            f"Means over the {sites} surveyed in each year. The intervals show only how {sites} "
            f"differ, not the estimator's bias. The {sites} differ between years, so a slope here "
            "is not yet a trend: the trend stage allows for that.",
        ),
        Figure(
            "Share of the species present that were found, by year",
            over_years(found, QUANTITIES["detectability"], domain=[0, 1], clamp=True),
            "Where this changes, changes in the number of species found mislead.",
        ),
    ]


def _surveys_sql(condition: str) -> str:
    """Surveys of region $1 by estimator $2, with the model average's limits beside them."""
    return f"""
        SELECT site, year, species_group,
            max(estimate) FILTER (estimator = $2 AND quantity = 'observed') AS naive,
            round(max(estimate) FILTER (leads), 1) AS estimate,
            round(max(lower) FILTER (leads), 1) AS lower,
            round(max(upper) FILTER (leads), 1) AS upper,
            max(lower) FILTER (averages) AS wide_lower, max(upper) FILTER (averages) AS wide_upper,
            max(status) FILTER (leads) AS status
        FROM (
            SELECT *, estimator = $2 AND quantity = 'richness' AS leads,
                estimator = 'model_average' AND quantity = 'richness' AS averages
            FROM richness WHERE region = $1 AND {condition}
        ) GROUP BY site, year, species_group
    """


def _against_observed(results: Results, region: str, lead: str) -> list[Block]:
    rows = results.rows(
        f"""
        SELECT site, year, naive AS found, estimate, lower, upper
        FROM ({_surveys_sql("species_group = 'all'")}) WHERE estimate IS NOT NULL
        ORDER BY md5(site || year) LIMIT $3
        """,
        region,
        lead,
        MAX_POINTS,
    )
    x = charts.quantitative("found", "Species found")
    y = charts.quantitative("estimate", "Species present (estimated)")
    figure = Figure(
        "Estimated against observed richness",
        charts.scatter(rows, x, y, diagonal=True),
        f"Each point is {leading.which_surveys(rows)}. Its height above the line is the number of "
        f"species missed ({LABELS[lead]}, all species).",
    )
    return [figure] if len(rows) > 2 else []


def _with_wide_interval(chart: Chart, **axes: charts.Encoding) -> Chart:
    mark = {"type": "rule", "strokeWidth": 7, "opacity": 0.18, "color": charts.ESTIMATE_COLOUR}
    return chart | {"layer": [charts.layer(mark, **axes), *chart["layer"]]}


def _surveys_figure(results: Results, region: str, labels: dict[str, str], by_year: bool) -> Figure:
    """All species, by the first estimator. `labels` names the sites."""
    estimators = estimators_run(results)
    sql = _surveys_sql("species_group = 'all' AND list_contains($3, site)")
    rows = results.rows(
        f"SELECT * EXCLUDE species_group FROM ({sql}) ORDER BY year, estimate DESC, site",
        region,
        estimators[0],
        list(labels),
    )
    wide = "model_average" in estimators[1:]
    if not wide:
        rows = without(rows, "wide_lower", "wide_upper")
    caption = f"The species found, and an estimate of those present ({LABELS[estimators[0]]}). "
    if wide:
        caption += "The broad pale bar is the model average's interval, the safer one to quote. "
    elif estimators[0] not in MODEL_AVERAGES:
        caption += "Its 95% interval is often too narrow; the model average is safer. "
    caption += "An interval without an upper limit is not drawn."
    lower, upper = charts.quantitative("wide_lower", "Species"), {"field": "wide_upper"}
    if by_year:
        chart = charts.curve(rows, charts.years(), "Species", band=False)
        if wide:
            chart = _with_wide_interval(chart, x=charts.years(), y=lower, y2=upper)
        return Figure("Richness, year by year", chart, caption)
    named = [row | {"site": labels[row["site"]]} for row in rows]
    chart = charts.intervals(named, "site", "Species")
    if wide:
        chart = _with_wide_interval(chart, x=lower, x2=upper, y=charts.nominal("site"))
    if len(labels) == MAX_SITES:
        caption += f" At most {MAX_SITES} are shown; the richness table has them all."
    return Figure(f"Richness of each {results.site_word}", chart, caption)


def _has_years(results: Results, region: str) -> bool:
    return results.value("SELECT count(DISTINCT year) > 1 FROM surveys WHERE region = ?", region)


def site(results: Results, code: str, sites: Sequence[str]) -> list[Block]:
    if not _has_years(results, code):
        return []
    labels = dict(zip(sites, sites, strict=True))
    first = leading.surveys(results, code, labels, by_year=True)
    return _folded_after(first, [_surveys_figure(results, code, labels, by_year=True)])


def _folded_after(first: list[Block], others: list[Block]) -> list[Block]:
    return [*first, Folded(_BY_ESTIMATOR, others)] if first and others else [*first, *others]


def _comparison(results: Results, code: str) -> list[Block]:
    """The headline stands for the model average."""
    labels = {name: LABELS[name] for name in estimators_run(results) if name not in MODEL_AVERAGES}
    found = labelled(means(results, "mean_estimate", code), "estimator", labels)
    rows = plotted(found, "estimator", "species_group", "n_surveys_missing")
    columns = {
        "estimator": "Estimator",
        "naive": "Found",
        "estimate": "Mean estimate",
        "n_surveys_missing": "Surveys without an estimate",
    }
    caption = (
        "Each makes its own assumption about the rarest species, and keeps its bias however many "
        f"{results.site_word}s are averaged. For how many species there were, quote the "
        "finding on species found or not, with its interval."
    )
    title = "The published estimators, to compare with earlier work"
    return [DataTable(title, columns, rows, caption, folded=True)] if rows else []


def region(results: Results, code: str) -> list[Block]:
    """The headline's estimator is in view. The others answer another question, and are folded."""
    blocks = [*estimator_menu(results, _over_time(results, code)), *_comparison(results, code)]
    by_group = group_menu(means(results, "mean_richness", code), blocks)
    labels = results.site_labels(code, MAX_SITES)
    first = leading.against_found(results, code)
    others = [*by_group, *_against_observed(results, code, estimators_run(results)[0])]
    if not _has_years(results, code):
        first = [*leading.surveys(results, code, labels, by_year=False), *first]
        others.insert(0, _surveys_figure(results, code, labels, by_year=False))
    return _folded_after(first, others)


def cautions(results: Results) -> list[str]:
    return [
        "Species that are almost never found leave little trace, so the number present stays "
        f"uncertain however many {results.site_word}s are surveyed."
    ]


def _methods(config: Config) -> list[str]:
    return [
        methods(config["estimators"], config["mixture_replicates"])
        + " Each survey was estimated on its own, from the units that were surveyed. "
        "Detectability is the number of species found over the estimate.",
        "The species that twice the effort would find are each survey's extrapolation (Colwell et "
        "al. 2012), averaged within sites and then over them. The interval joins Student's for the "
        "sites with a quarter of the species gained, which allows for the estimator's low bias.",
        "Mean richness counts each site once. Whichever estimators were run, it comes from the "
        "surveys' pooled frequencies and detectflow's own model average, a Bayesian average over "
        "gamma and log-normal distributions of detection rates. Its 95% interval keeps the doubt "
        "about the rarest species that all surveys share, and lies within the mean of their own.",
        ASSUMPTIONS,
    ]


TOPIC = Topic(
    "Species richness",
    _methods,
    overview=leading.overview,
    region=region,
    question="numbers",
    rank=35,
    answers=leading.answers,
    cautions=cautions,
    map_layers=leading.map_layers,
    site=site,
)
