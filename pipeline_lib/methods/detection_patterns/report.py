"""Boulinier's analyses in the report: model shares, means, tests and correlations."""

from collections.abc import Iterable, Sequence

from pipeline_lib.estimators.closed.selection import MODELS
from pipeline_lib.methods.closed_models.tables import MODEL_LETTERS
from pipeline_lib.methods.detection_patterns.findings import TERMS, term_in_words
from pipeline_lib.methods.detection_patterns.tables import PATTERN_TESTS, RESPONSES
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, DataTable, Figure, Page, Picker, Row, Section, Text
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.estimates import headings
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import in_words, series
from pipeline_lib.warehouse.schema import LOWER, UPPER

AXES = {"detectability": "Detectability (share of species found)", "richness": "Species per survey"}
MAX_CELLS = 24
"""Up to this many regions times years, each gets its own line in a figure."""


def _means(results: Results, group: str, quantity: str, where: str, *values: object) -> list[Row]:
    """`where` picks the strata; `naive` is the mean number of species found."""
    rows = results.rows(
        f"""SELECT region, year, level, n_surveys AS surveys, estimate, lower, upper,
            if($2 = 'richness', seen, NULL) AS naive
        FROM (
            SELECT *, max(estimate) FILTER (quantity = 'observed')
                OVER (PARTITION BY region, year, level) AS seen
            FROM pattern_means WHERE species_group = $1 AND {where}
        ) WHERE quantity = $2 AND estimate IS NOT NULL ORDER BY region, year, level""",
        group,
        quantity,
        *values,
    )
    for row in rows:
        parts = results.region_names.get(row.pop("region")), row["year"], row.pop("level")
        row["stratum"] = " ".join(str(part) for part in parts if part is not None)
    return [{name: value for name, value in row.items() if value is not None} for row in rows]


def _mean_figures(results: Results, group: str) -> Iterable[Figure]:
    caption = "Means over surveys, by the jackknife, with 95% intervals."
    for quantity, axis in AXES.items():
        title = RESPONSES[quantity]
        cells = _means(results, group, quantity, "region IS NOT NULL AND year IS NOT NULL")
        if len(cells) <= MAX_CELLS:
            chart = charts.intervals(cells, "stratum", axis)
            yield Figure(f"{title} by region and year", chart, caption)
        else:
            regions = _means(results, group, quantity, "region IS NOT NULL AND year IS NULL")
            yield Figure(f"{title} by region", charts.intervals(regions, "stratum", axis), caption)
            years = _means(results, group, quantity, "region IS NULL AND year IS NOT NULL")
            note = " The sites differ from year to year, so this is not a trend."
            yield Figure(
                f"{title} by year",
                charts.curve(years, charts.years(), axis, band=False),
                caption + note,
            )
        if levels := _means(results, group, quantity, "level IS NOT NULL"):
            chart = charts.intervals(levels, "stratum", axis)
            yield Figure(f"{title} by {term_in_words(results, 'covariate')}", chart, caption)


def _shares(results: Results, group: str) -> DataTable:
    table: dict[str | None, dict[str, object]] = {}
    for row in results.rows(
        "SELECT region, model, quantity, n_surveys, 100 * estimate AS share FROM model_shares "
        "WHERE species_group = $1 AND year IS NULL AND level IS NULL ORDER BY region NULLS LAST",
        group,
    ):
        name = results.region_names.get(row["region"], "All regions")
        cells = table.setdefault(row["region"], {"region": name})
        cells[f"{row['quantity']}_{row['model']}"] = row["share"]
        if row["quantity"] == "chosen":
            cells["surveys"] = row["n_surveys"]
    columns = {f"chosen_{model}": model for model in MODELS}
    return DataTable(
        "How often each model is chosen (% of surveys)",
        {"region": "Region", "surveys": "Surveys", **columns, "fits_Mh": "Mh fits (%)"},
        list(table.values()),
        f"{MODEL_LETTERS} The results' tables have the intervals, and each year.",
    )


def _tests(results: Results, group: str, response: str) -> DataTable:
    rows = results.rows(
        "SELECT * EXCLUDE (species_group, response) FROM pattern_tests "
        "WHERE species_group = $1 AND response = $2 ORDER BY list_position($3, term) NULLS LAST",
        group,
        response,
        TERMS,
    )
    is_anova = response in AXES
    statistics = {"sum_of_squares": "Type III SS"} if is_anova else {}
    statistics["statistic"] = "F" if is_anova else "Chi-square"
    statuses = dict.fromkeys(row["status"] for row in rows if row["status"] != "ok")
    return DataTable(
        f"{RESPONSES[response]}: {'ANOVA' if is_anova else 'log-linear model'}",
        {"term": "Term", "df": "df", **statistics, "p_value": "P"}
        | {"p_value_adjusted": "Adjusted P", "status": "Status"},
        [row | {"term": term_in_words(results, row["term"])} for row in rows],
        " ".join(
            f"{in_words(status).capitalize()}: {PATTERN_TESTS.status(status).meaning}"
            for status in statuses
        ),
    )


def _pages(results: Results) -> Iterable[Page]:
    groups = results.rows(
        "SELECT DISTINCT species_group AS name FROM pattern_means ORDER BY name <> 'all', name"
    )
    for group in (row["name"] for row in groups):
        advice = Text(
            "P treats all surveys as independent, as Boulinier et al. did. Rely on the adjusted P, "
            f"which allows for a {results.site_word} being surveyed more than once."
        )
        sections = [
            Section("Models", [_shares(results, group)]),
            Section("Means", list(_mean_figures(results, group))),
            Section("Tests", [advice, *(_tests(results, group, name) for name in RESPONSES)]),
        ]
        title = "Detection patterns" + ("" if group == "all" else f": {group}")
        yield Page(f"detection patterns {group}", title, sections, listed_under="Detection")


def _overview(results: Results) -> Sequence[Block]:
    rows = _means(results, "all", "detectability", "region IS NOT NULL AND year IS NULL")
    chart = charts.intervals(rows, "stratum", AXES["detectability"])
    caption = "Means over surveys with 95% intervals. The tests have a page in the menu."
    return [Figure("Detectability by region", chart, caption)]


def _region(results: Results, region: str) -> Sequence[Block]:
    rows = results.rows(
        "SELECT * EXCLUDE (region, species_group, se), year_from || '–' || year_to AS years "
        "FROM year_correlations WHERE region = $1 AND species_group = 'all' "
        "ORDER BY year_to - year_from DESC, year_from, quantity",
        region,
    )
    if not rows:
        return [Text("Correlations between years need surveys in two of the chosen years.")]
    columns = {"years": "Years", "n_sites": f"{results.site_word.capitalize()}s", "estimate": "r"}
    table = DataTable(
        "Correlation between years",
        columns | headings(LOWER, UPPER) | {"p_value": "P", "status": "Status"},
        rows,
        f"Over the {results.site_word}s surveyed in both years. The estimates' own error pulls r "
        "towards zero.",
    )
    options = {name: RESPONSES[name] for name in ("richness", "detectability")}
    return [Picker("Quantity", "quantity", options | {"observed": "Species found"}, [table])]


def _methods(config: Config) -> Sequence[str]:
    years = config["years"]
    if isinstance(years, list):
        span = series(years)
    elif years == "all":
        span = "all years"
    else:
        span = f"{years.get('from') or 'the first year'} to {years.get('to') or 'the last year'}"
    variables = series(filter(None, ["region", "year", config["covariate"]]))
    return [
        f"Following Boulinier et al. (1998), we related the surveys of {span} to {variables}, with "
        "all pairwise interactions that the data could support. We used logit models with "
        "Type II likelihood-ratio tests for whether Mh was chosen and whether it fitted "
        "(P > 0.05), and ANOVA with Type III sums of squares for the jackknife's detectability "
        "and richness. The ANOVA assumes errors of equal variance. Adjusted P-values allow for "
        "repeated surveys of a site by dividing each statistic by its design effect (Rao and Scott "
        "1984). "
        "Correlations between years are Pearson's, over the sites surveyed in both."
    ]


TOPIC = Topic(
    title="Patterns in detection",
    methods=_methods,
    overview=_overview,
    region=_region,
    pages=_pages,
)
