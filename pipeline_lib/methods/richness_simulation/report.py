"""Which richness estimator to trust with a given design."""

from pipeline_lib.methods.common.richness.blocks import LABELS, methods
from pipeline_lib.methods.richness_simulation.tables import ESTIMATES
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Figure, Row
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.estimates import without
from pipeline_lib.report.menus import menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, in_words, series

_FIGURES = (
    ("coverage", "How often the 95% interval holds the truth", 0.95),
    ("width", "How wide the interval is", 0),
    ("bias", "How far the estimate is off on average", 0),
    ("rmse", "How far a single estimate is off", 0),
)
_CAPTIONS = {
    "coverage": "The dashed line is the promised 95%. Bars are the simulation's own uncertainty.",
    "width": "An estimator whose intervals are mostly open has no point.",
    "bias": "Left of the dashed line, species are undercounted. Surveys without an estimate are "
    "left out: the table gives their share.",
    "rmse": "Bias and chance together: lower is better.",
}


def _figure(rows: list[Row], quantity: str, title: str, mark: float) -> Figure:
    chosen = without((row for row in rows if row["quantity"] == quantity), "quantity")
    scale = {"domain": [0, 1]} if quantity == "coverage" else {"zero": True}
    x = charts.quantitative("estimate", ESTIMATES.quantity(quantity).axis_title, **scale)
    shared = {
        "y": charts.nominal("estimator") | {"axis": {"grid": True, "tickBand": "extent"}},
        "yOffset": charts.nominal("community"),
        "color": charts.nominal("community"),
    }
    per_estimator = 10 + 8 * len({row["community"] for row in chosen})
    chart = charts.layered(
        chosen,
        charts.reference_line(mark, x=x | {"field": "ideal"}),
        charts.layer("rule", x=x | {"field": "lower"}, x2={"field": "upper"}, **shared),
        charts.layer(
            {"type": "point", "filled": True, "size": 50, "opacity": 1},
            x=x,
            tooltip=charts.tooltip(chosen),
            **shared,
        ),
        height=per_estimator * max(len({row["estimator"] for row in chosen}), 2),
    )
    return Figure(title, chart, _CAPTIONS[quantity])


def blocks(results: Results) -> list[Block]:
    config = results.study
    found = results.rows(
        """
        SELECT model AS estimator, replace(community, '_', ' ') AS community, units, quantity,
            estimate, lower, upper
        FROM estimates WHERE estimate IS NOT NULL ORDER BY list_position(?, model), community
        """,
        list(LABELS),
    )
    rows: list[Row] = [row | {"estimator": LABELS[row["estimator"]]} for row in found]
    figures: list[Block] = [_figure(rows, *figure) for figure in _FIGURES]
    designs = {units: count(units, "unit") for units in sorted(config["units"])}
    return menu("Design", "units", designs, figures)


def _described(name: str, community: Config) -> str:
    if community["type"] == "beta":
        spread = f"beta with shapes {series(community['shapes'])}"
    elif community["type"] == "logit_normal":
        spread = f"logit-normal with median {community['median']} and SD {community['sd']}"
    else:
        shares = f" in the proportions {series(community['shares'])}" if community["shares"] else ""
        spread = f"fixed at {series(community['detection'])}{shares}"
    if community["unit_sd"]:
        spread += f", with an SD of {community['unit_sd']} in log-odds between units"
    return f"{spread} ({in_words(name)})"


def _methods(config: Config) -> list[str]:
    communities = "; ".join(_described(*item) for item in config["communities"].items())
    return [
        f"We simulated {config['replicates']:,} surveys of {config['species']:,} species on "
        f"{series(config['units'])} units for each community. Species were found independently on "
        f"each unit, with chances that were: {communities}. A survey without an interval counts "
        "against coverage. The results hold as far as these communities resemble the real one.",
        methods(config["estimators"], config["mixture_replicates"]),
    ]


TOPIC = Topic("Richness estimators in simulation", _methods, overview=blocks)
