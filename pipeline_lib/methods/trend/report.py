"""Whether richness is rising or falling, beside what the yearly counts of species suggest."""

from typing import Any

from pipeline_lib.methods.common.richness.blocks import estimator_menu, estimators_run
from pipeline_lib.methods.trend.tables import TREND, TREND_CHECKS
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Figure
from pipeline_lib.report.contract import Config, Question, Topic
from pipeline_lib.report.estimates import is_unbroken, quantity_table
from pipeline_lib.report.menus import group_menu
from pipeline_lib.report.results import Results

AXIS = "Change in species per decade"


def _per_decade(results: Results, table: str, region: str) -> list[dict[str, Any]]:
    return results.rows(
        f"""
        SELECT species_group, estimator, quantity,
            10 * COLUMNS('^(naive|estimate|se|lower|upper)$')
        FROM {table} WHERE region = ? ORDER BY ALL
        """,
        region,
    )


def _of_regions(results: Results) -> list[dict[str, Any]]:
    return results.rows(
        """
        SELECT region_name AS region, species_group, year_from, year_to, verdict,
            estimate, lower, upper
        FROM findings JOIN regions USING (region)
        WHERE quantity = 'richness_trend' AND estimate IS NOT NULL
        ORDER BY estimate DESC, region_name, species_group
        """
    )


def _under_one_observer(results: Results) -> str:
    return ", under one observer where that is known" if results.about.has_observers else ""


def _regions_figure(results: Results, rows: list[dict[str, Any]]) -> Figure:
    return Figure(
        "Trend in richness, by region",
        charts.intervals(rows, "region", AXIS, zero=True),
        f"Within each {results.site_word}{_under_one_observer(results)}. Lines are 95% intervals. "
        "Among many regions a few leave out zero by chance, or through a drift in detection: see "
        "the verdict.",
    )


def overview(results: Results) -> list[Block]:
    rows = _of_regions(results)
    has_groups = any(row["species_group"] != "all" for row in rows)
    return group_menu(rows, [_regions_figure(results, rows)]) if has_groups else []


def answers(results: Results, code: str | None) -> dict[Question, list[Block]]:
    if code is None:
        rows = [row for row in _of_regions(results) if row["species_group"] == "all"]
        return {"community": [_regions_figure(results, rows)] if rows else []}
    rows = results.rows(
        """
        SELECT year, estimate, lower, upper, from_drift AS naive FROM trend_course
        WHERE region = ? AND species_group = 'all' AND estimator = ? AND estimate IS NOT NULL
        ORDER BY year
        """,
        code,
        estimators_run(results)[0],
    )
    if len(rows) < 2:
        return {}
    band = is_unbroken([row["year"] for row in rows])
    labels, axis = ("Richness", "From detection alone"), "Species above or below the usual"
    figure = Figure(
        "Richness and detection, year by year",
        charts.curve(rows, charts.years(), axis, labels, band=band),
        f"Within each {results.site_word}{_under_one_observer(results)}, with 95% "
        "intervals. Where the two move together, a change in richness cannot be told from one in "
        "detection.",
    )
    return {"community": [figure]}


def cautions(results: Results) -> list[str]:
    return [
        "If all species grow scarcer together, the records look just as they would if they grew "
        "harder to find. The report then says that it cannot tell."
    ]


def region(results: Results, code: str) -> list[Block]:
    trends = _per_decade(results, "trend", code)
    if all(row["estimate"] is None for row in trends):
        return []
    yearly = results.rows(
        """
        SELECT year, species_group, estimator, n_sites, naive, estimate, lower, upper
        FROM trend_years WHERE region = ? ORDER BY ALL
        """,
        code,
    )
    site, band = results.site_word, is_unbroken([row["year"] for row in yearly])
    labels = (f"Present, all {site}s", f"Found, {site}s surveyed")
    blocks: list[Block] = [
        Figure(
            f"Richness by year, allowing for which {site}s were surveyed",
            charts.curve(yearly, charts.years(), f"Species per {site}", labels, band=band),
            "The 95% intervals are for each year's departure from the other years. A change of "
            "detection, from whatever cause, shows here as if it were one of richness.",
        ),
        quantity_table(
            AXIS, _per_decade(results, "trend_checks", code), TREND_CHECKS.quantity_labels
        ),
        quantity_table(
            f"{AXIS}, allowing for less",
            trends,
            {name: label.replace("site", site) for name, label in TREND.quantity_labels.items()},
            "The naive trend, that of the yearly means of species found, allows for nothing. The "
            f"second row allows only for which {site}s were surveyed, the third only for missed "
            "species, and the first for both. No row allows for anything else, unless the config "
            "adjusts for it.",
        ),
    ]
    return group_menu(trends, estimator_menu(results, blocks))


def methods(config: Config) -> list[str]:
    covariate = config["adjust_for"]
    level = f"each combination of site and {covariate}" if covariate else "each site"
    return [
        "The trend of each region is the least-squares slope of estimated richness on year, with "
        f"its own intercept for {level}, so that sites that join or leave do not pass for change. "
        "Its variance is the sum of two jackknife variances, one that leaves out each site and one "
        "that leaves out each of up to eight runs of years; each enters the 95% interval with its "
        "own Student quantile. The trend is a straight line, gives more weight to sites with long "
        "records, and allows for missed species only as far as the estimator of richness does.",
        "A drift in detection was measured by the number of units on which each species was found, "
        "against its other finds at that site. We claimed a trend only if its interval still left "
        "out zero after subtracting the species that this drift adds to the lists. A parabola, "
        "with the same kind of interval, tested for a rise and a fall.",
    ]


def methods_of_run(results: Results) -> list[str]:
    same = "Where observers were known, the headline counts only change under the same observer."
    return [same] if results.about.has_observers else []


TOPIC = Topic(
    "Trend in richness",
    methods,
    methods_of_run=methods_of_run,
    overview=overview,
    region=region,
    question="community",
    rank=30,
    answers=answers,
    cautions=cautions,
)
