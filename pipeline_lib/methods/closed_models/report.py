"""The closed-population models in the report: the choice of model, the tests and the estimates."""

from collections.abc import Sequence

from pipeline_lib.estimators.closed.selection import MODELS
from pipeline_lib.methods.closed_models.tables import MODEL_LETTERS, MODEL_NAMES, TEST_NAMES
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, DataTable, Figure, Row, Text
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.estimates import ESTIMATE_HEADINGS
from pipeline_lib.report.latest import latest_survey, latest_year
from pipeline_lib.report.menus import site_menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, series

MAX_SITES = 150
IN_SCOPE = "species_group = 'all' AND ($1::TEXT IS NULL OR region = $1)"


def _choices(results: Results, region: str | None) -> list[Row]:
    rows = results.rows(
        f"SELECT model, count(*) AS surveys FROM closed_choice WHERE {IN_SCOPE} "
        "AND model IS NOT NULL GROUP BY model",
        region,
    )
    counts = {row["model"]: row["surveys"] for row in rows}
    total = sum(counts.values())
    return [
        {
            "model": model,
            "surveys": counts.get(model, 0),
            "share": 100 * counts.get(model, 0) / total,
        }
        for model in MODELS
        if total
    ]


def _choice_figure(results: Results, region: str | None) -> Figure:
    chart = charts.bars(
        _choices(results, region),
        charts.nominal("model", "Chosen model"),
        charts.quantitative("share", "Surveys (%)"),
    )
    caption = (
        f"{MODEL_LETTERS} A single survey's choice is often wrong; the pattern over "
        "many is informative."
    )
    return Figure("Which model the tests choose", chart, caption)


def _tests(results: Results, region: str) -> DataTable:
    rows = results.rows(
        f"""SELECT test, count(p_value) AS performed, count(*) - count(p_value) AS not_performed,
            100 * avg((p_value < 0.05)::INT) AS rejected, median(p_value) AS p_value
        FROM closed_tests WHERE {IN_SCOPE} GROUP BY test ORDER BY test""",
        region,
    )
    return DataTable(
        "Tests of the assumptions",
        {
            "test": "Test",
            "question": "What it tests",
            "performed": "Surveys tested",
            "not_performed": "Not tested",
            "rejected": "With P < 0.05 (%)",
            "p_value": "Median P",
        },
        [row | {"question": TEST_NAMES[row["test"]]} for row in rows],
        "A small P-value speaks against the model named first. If that model held everywhere, "
        "about 5% of surveys would have one.",
    )


def _means(results: Results, region: str) -> Figure:
    means = """
        FROM region_summary WHERE region = $1 AND stage = 'closed_models'
            AND species_group = 'all' AND quantity = 'richness' AND estimate IS NOT NULL
    """
    rows = results.rows(
        f"SELECT model, year, n_sites, naive, estimate, lower, upper {latest_year(means)} "
        "ORDER BY list_position($2, model)",
        region,
        list(MODEL_NAMES),
    )
    sites = f"{results.site_word}s"
    return Figure(
        "Richness under each model, in the latest year",
        charts.intervals(rows, "model", "Species per survey"),
        f"Means over the {sites} with an estimate. Lines show only how {sites} differ, not a "
        "model's bias: M0 and Mt run low where species differ in detection.",
    )


def _latest_surveys(results: Results, region: str) -> list[Block]:
    labels = results.site_labels(region, MAX_SITES)
    choices = "FROM closed_choice WHERE region = $1 AND species_group = 'all' AND site IN $2"
    rows = results.rows(
        f"""WITH latest AS ({latest_survey(choices)})
        SELECT site, year, m.model, if(m.model = latest.model, 'chosen', '') AS chosen,
            observed AS naive, estimate, se, lower, upper, m.status
        FROM closed_models m JOIN latest USING (region, site, year, species_group)
        WHERE quantity = 'richness' ORDER BY site, list_position($3, m.model)""",
        region,
        list(labels),
        list(MODEL_NAMES),
    )
    columns = {
        "model": "Model",
        "chosen": "Choice",
        "year": "Year",
        **ESTIMATE_HEADINGS,
        "naive": "Observed",
        "estimate": "Richness",
        "status": "Status",
    }
    caption = "Each interval assumes that its model is true. A dash as upper limit means no limit."
    table = DataTable("Every model in the latest survey", columns, rows, caption)
    return site_menu(results, labels, [table]) if rows else []


def _response(results: Results, region: str) -> list[Block]:
    """Boulinier et al. expected observers to find a species more easily once they had met it."""
    surveys, higher = results.rows(
        """SELECT count(*) AS surveys, count_if(again > first)::INT AS higher FROM (
            SELECT max(estimate) FILTER (quantity = 'detection') AS first,
                max(estimate) FILTER (quantity = 'redetection') AS again
            FROM closed_models JOIN closed_choice c USING (region, site, year, species_group)
            WHERE region = $1 AND species_group = 'all' AND c.model = 'Mb' GROUP BY site, year
        ) WHERE first IS NOT NULL AND again IS NOT NULL""",
        region,
    )[0].values()
    sentence = (
        f"Of {count(surveys, 'survey')} for which Mb is chosen, a species was easier to find again "
        f"than to find first in {higher}. Differences between species have that effect too."
    )
    return [Text(sentence)] if surveys else []


def _region(results: Results, region: str) -> Sequence[Block]:
    return [
        _choice_figure(results, region),
        *_response(results, region),
        _tests(results, region),
        _means(results, region),
        *_latest_surveys(results, region),
    ]


SOURCES = {
    "Mh": "Burnham and Overton (1979)",
    "Mth": "Chao et al. (1992)",
    "Mtbh": "Lee and Chao (1994)",
    "Mbh_pollock": "Pollock and Otto (1983)",
    "Mh_mixture": "Pledger (2000)",
}


def _methods(config: Config) -> Sequence[str]:
    models = series(f"{model} ({MODEL_NAMES[model]})" for model in dict.fromkeys(config["models"]))
    estimates = (
        "We treated the species of each survey as the animals of a closed population and its units "
        "as capture occasions (Otis et al. 1978; Boulinier et al. 1998). This assumes that all "
        "units sample one unchanging community, and that species are identified correctly and "
        f"detected independently. We estimated richness under {models}. Intervals are log-normal "
        "(Chao 1987), or from the profile likelihood for Mtb, the mixture and likelihood estimates "
        "at a boundary or without an upper limit."
    )
    if sources := [f"{m} follows {SOURCES[m]}" for m in SOURCES if m in config["models"]]:
        estimates += f" {series(sources)}."
    if "Mtbh" in config["models"]:
        efforts = config["efforts"]
        effort = f"the relative efforts {series(f'{e:g}' for e in efforts)}" if efforts else ""
        estimates += (
            f" Mtbh assumed {effort or 'equal effort on all units'}, and its limits are "
            f"percentiles of {config['replicates']:,} bootstrap replicates."
        )
    choice = (
        "We ran the seven tests and the closure test of program CAPTURE, and chose among the eight "
        "models with a linear discriminant function of the tests' P-values. Its weights were "
        "trained on simulated data and are not CAPTURE's."
    )
    return [estimates, choice]


TOPIC = Topic(
    title="Closed-population models",
    methods=_methods,
    overview=lambda results: [_choice_figure(results, None)],
    region=_region,
)
