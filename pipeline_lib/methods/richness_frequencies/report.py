"""Richness from frequency counts: every estimator, the counts, the mixture and the curve."""

from pipeline_lib.methods.common.richness.blocks import (
    ASSUMPTIONS,
    CURVE_METHODS,
    LABELS,
    accumulation,
    methods,
)
from pipeline_lib.methods.richness_frequencies.findings import SHOWN, richness_rows
from pipeline_lib.methods.richness_frequencies.tables import MIXTURE
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, DataTable, Figure
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.menus import menu
from pipeline_lib.report.results import Results

_HAS_UPPER = {"field": "upper", "valid": True}


def _estimates_figure(results: Results) -> Figure:
    rows = [row | {"model": LABELS[row["model"]]} for row in richness_rows(results)]
    chart = charts.intervals(rows, "model", "Species")
    open_ended = charts.layer(
        {"type": "rule", "strokeDash": [2, 3], "color": charts.ESTIMATE_COLOUR},
        x=charts.quantitative("lower", "Species"),
        x2={"value": "width"},
        y=charts.nominal("model"),
    )
    chart["layer"].append(open_ended | {"transform": [{"filter": {"not": _HAS_UPPER}}]})
    caption = (
        "Lines are 95% intervals; a dotted one has no upper limit. Only the model average's allows "
        "for not knowing how rare the rarest species are. The table says why a point is missing."
    )
    return Figure("Species present, by estimator", chart, caption)


def _counts_figure(results: Results) -> Figure:
    rows = results.rows(
        f"""
        SELECT dataset, frequency || CASE WHEN pooled THEN '+' ELSE '' END AS times,
            n_species, expected
        FROM counts WHERE frequency <= 15 AND {SHOWN} ORDER BY dataset, frequency
        """
    )
    x = charts.nominal("times", "Times found (individuals or units)")
    chart = charts.bars(rows, x, charts.quantitative("n_species", "Species"))
    point = {"type": "point", "filled": True, "opacity": 1, "color": charts.NAIVE_COLOUR}
    chart["layer"].append(charts.layer(point, x=x, y={"field": "expected", "type": "quantitative"}))
    caption = (
        "Bars are the counts, up to 15 times; points are the fitted mixture's, if there is one. "
        "The steeper the rise towards 1, the more species were missed."
    )
    return Figure("How often species were found", chart, caption)


def blocks(results: Results) -> list[Block]:
    names = results.rows(f"SELECT DISTINCT dataset FROM counts WHERE {SHOWN} ORDER BY dataset")
    curves = results.rows(
        "SELECT dataset, basis, effort, estimate, lower, upper, status FROM curves "
        f"WHERE estimate IS NOT NULL AND {SHOWN} ORDER BY dataset, effort"
    )
    bases = " or ".join(sorted({row["basis"] for row in curves}))
    columns = MIXTURE.headings("rate", "share_seen", "share_present")
    shown: list[Block] = [
        _estimates_figure(results),
        _counts_figure(results),
        Figure(
            "Species by effort",
            accumulation(curves, bases),
            "Rarefaction, and extrapolation (dashed) to twice the effort, with 95% intervals. "
            "Pooled counts give no curve.",
        ),
        DataTable(
            "The mixture's groups of equally detectable species",
            columns,
            results.rows(f"FROM mixture WHERE {SHOWN} ORDER BY dataset, rate"),
            "A group at 0 makes the estimate infinite.",
        ),
    ]
    return menu("Data set", "dataset", (row["dataset"] for row in names), shown)


def _methods(config: Config) -> list[str]:
    names = LABELS.keys() - {"observed"} if config["estimators"] == "all" else config["estimators"]
    suited = "Each set of counts got the estimators that suit its kind, abundance or incidence."
    return [f"{methods(names, config['mixture_replicates'])} {suited}", CURVE_METHODS, ASSUMPTIONS]


TOPIC = Topic("Richness from frequency counts", _methods, overview=blocks)
