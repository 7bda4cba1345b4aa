"""The report page of an occupancy design study."""

from collections.abc import Sequence

from pipeline_lib.methods.occupancy_design.tables import (
    BUDGET,
    DETECTION,
    ESTIMATES,
    FALSE_NEGATIVES,
    VIRTUAL_ECOLOGIST,
)
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Chart, DataTable, Figure, Picker, Row, Section
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.results import Results

ANALYSES = {
    "logistic_one_visit": "Logistic, one visit",
    "logistic_all_visits": "Logistic, all visits",
    "zero_inflated": "Zero-inflated binomial",
}
BY_DETECTION = {"field": "detection", "type": "nominal", "title": DETECTION.heading}
VISITS = charts.years("visits", BUDGET.column("visits").heading)


def _answers(results: Results) -> Sequence[Row]:
    return results.rows(
        """
        SELECT detection, visits_needed::BIGINT AS visits_needed, false_negative_rate,
            visits::BIGINT AS visits, sites::BIGINT AS sites, occupancy_se
        FROM (
            PIVOT (SELECT detection, quantity, estimate FROM estimates) ON quantity
            IN ('visits_needed', 'false_negative_rate', 'visits', 'sites', 'occupancy_se')
            USING first(estimate)
        ) ORDER BY detection
        """
    )


def blocks(results: Results) -> list[Block]:
    config = results.study
    headings = ESTIMATES.headings("detection") | ESTIMATES.quantity_labels
    shown: list[Block] = [
        DataTable("The design for each guess", headings, _answers(results)),
        Figure(
            "False negatives by number of visits",
            _false_negatives(results, config["false_negative_rate"]),
            "The chance of missing the species on every visit to an occupied site. The dashed "
            "line is the target.",
        ),
        Figure(
            "Sites against visits, at a fixed budget",
            _budget(results),
            "More visits leave money for fewer sites. Rings mark the most precise designs.",
        ),
    ]
    if results.has("virtual_ecologist"):
        shown.append(Section("The virtual ecologist", [_virtual_ecologist(results)]))
    return shown


def _false_negatives(results: Results, target: float) -> Chart:
    rows = results.rows("SELECT * FROM false_negatives ORDER BY detection, visits")
    y = charts.column_axis(FALSE_NEGATIVES.column("false_negative_rate"), zero=True)
    lines = charts.lines(rows, VISITS, y, BY_DETECTION)
    return charts.layered(rows, lines, charts.reference_line(target, y=y))


def _budget(results: Results) -> Chart:
    rows = results.rows("SELECT * FROM budget ORDER BY detection, visits")
    y = charts.column_axis(BUDGET.column("occupancy_se"))
    rings = charts.layer({"type": "point", "size": 220}, x=VISITS, y=y, color=BY_DETECTION)
    best = {"transform": [{"filter": "datum.best"}]}
    return charts.layered(rows, charts.lines(rows, VISITS, y, BY_DETECTION), rings | best)


def _virtual_ecologist(results: Results) -> Picker:
    found = results.rows("SELECT * FROM virtual_ecologist ORDER BY detection, model, slope")
    rows = [row | {"model": ANALYSES[row["model"]]} for row in found]
    x, colour = charts.column_axis(VIRTUAL_ECOLOGIST.column("slope")), charts.nominal("model")

    def y(field: str) -> charts.Encoding:
        return charts.quantitative(field, "Estimated slope")

    chart = charts.layered(
        rows,
        charts.layer({"type": "line", "strokeDash": [4, 3], "color": "black"}, x=x, y=y("slope")),
        charts.layer(
            {"type": "area", "opacity": 0.15},
            x=x,
            y=y("lower_quartile"),
            y2={"field": "upper_quartile"},
            color=colour,
        ),
        charts.lines(rows, x, y("median"), colour),
        height=300,
    )
    headings = VIRTUAL_ECOLOGIST.headings(
        "model", "slope", "median", "median_se", "coverage", "flagged"
    )
    headings["model"] = "Analysis"
    caption = "Medians and middle halves of simulated surveys. On the dashed line there is no bias."
    return Picker(
        DETECTION.heading,
        "detection",
        {row["detection"]: f"{row['detection']:g}" for row in rows},
        [
            Figure("Estimated against true habitat slope", chart, caption),
            DataTable("The simulated surveys", headings, rows),
        ],
    )


def methods(config: Config) -> list[str]:
    paragraphs = [
        "With a detection probability q per visit, m independent visits miss an occupied site "
        "with probability (1 − q)^m (Tyre et al. 2003). For each number of visits we took as many "
        f"sites as a budget of {config['budget']:g} allows, at {config['site_cost']:g} a site and "
        f"{config['visit_cost']:g} a visit, and chose the design with the least large-sample "
        f"variance of estimated occupancy, at an occupancy of {config['occupancy']:g}. This "
        "assumes that occupancy does not change between visits, that detection is the same at "
        "all sites and visits, and that there are no false positives."
    ]
    if plan := config["virtual_ecologist"]:
        paragraphs.append(
            f"Following Tyre et al. (2003), we simulated {plan['replicates']} surveys of "
            f"{plan['sites']} sites with {plan['visits']} visits for each slope and detection "
            f"probability. The logit of occupancy was {plan['intercept']:g} plus the slope times "
            "a standard normal habitat variable. Each survey was analysed by logistic regression "
            "of the first visit, by logistic regression of whether any visit found the species, "
            "and by the zero-inflated binomial model, with profile-likelihood intervals."
        )
    return paragraphs


TOPIC = Topic("Design of an occupancy survey", methods, overview=blocks)
