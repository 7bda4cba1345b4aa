"""The report page of an adaptive cluster sampling study."""

from pipeline_lib.methods.adaptive_cluster.findings import design_label
from pipeline_lib.methods.adaptive_cluster.tables import DESIGNS, NETWORKS
from pipeline_lib.methods.frame.findings import of_each
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, DataTable, Figure, Picker
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import series

ESTIMATORS = {
    "horvitz_thompson": "Horvitz-Thompson",
    "hansen_hurwitz": "Hansen-Hurwitz",
    "simple_random": "Simple random",
}
MAX_DRAWN = 3000
MAP_PIXELS = 320


def blocks(results: Results) -> list[Block]:
    config = results.study
    shown = _designs(results) if results.has("designs") else _sample(results)
    return [*shown, _map(results, config)] if results.has("quadrats") else shown


def _sample(results: Results) -> list[Block]:
    totals = results.rows(
        f"""
        SELECT t.model, subject AS stage, t.estimate, t.lower, t.upper, o.estimate AS naive,
            t.status
        FROM {of_each("total")} t JOIN {of_each("observed")} o USING (subject)
        ORDER BY stage, t.model DESC
        """
    )
    for row in totals:
        row["estimator"] = f"{row.pop('stage') or 'All'}: {ESTIMATORS[row.pop('model')]}"
    headings = NETWORKS.headings(
        "network", "quadrats", "count", "hits", "inclusion_probability", "contribution"
    )
    networks = results.rows("SELECT * FROM networks ORDER BY network LIMIT ?", MAX_DRAWN)
    return [
        Figure(
            "Individuals in the plot",
            charts.intervals(totals, "estimator", "Individuals", ("Estimated", "Counted")),
            "Estimates with 95% intervals. The plot cannot hold fewer than were counted.",
        ),
        DataTable(
            "Networks",
            headings,
            networks,
            "Horvitz-Thompson divides each network's count by its chance of being hit.",
        ),
    ]


def _designs(results: Results) -> list[Block]:
    rows = results.rows(
        "SELECT * FROM designs ORDER BY quadrat_side, threshold, neighbours, initial, model"
    )
    for row in rows:
        row |= {"design": design_label(row), "searched": 100 * row["share_searched"]}
    x = charts.quantitative("searched", "Expected share of the plot searched (%)", zero=True)
    colour = charts.nominal("design") | {"legend": {"columns": 1, "labelLimit": 300}}

    def figure(title: str, drawn: list, y: charts.Encoding, level: float, caption: str) -> Figure:
        layers = charts.reference_line(level, y=y), charts.lines(drawn, x, y, colour)
        return Figure(title, charts.layered(drawn, *layers), caption)

    headings = DESIGNS.headings(
        "quadrat_side",
        "threshold",
        "neighbours",
        "initial",
        "effort",
        "individuals",
        "cv",
        "efficiency",
        "coverage",
        "found_nothing",
    )
    shown: list[Block] = [
        figure(
            "Efficiency against simple random sampling",
            [row for row in rows if row["efficiency"]],
            charts.quantitative(
                "efficiency", "Variance ratio (log scale)", type="log", nice=False, padding=12
            ),
            1,
            "Above 1, the adaptive design is more precise than a random sample of equal effort.",
        ),
        figure(
            "How often the 95% interval holds the true total",
            rows,
            charts.quantitative("coverage", "Share of simulated samples", domain=[0, 1]),
            0.95,
            "Samples that hit few networks give intervals that are too short.",
        ),
        DataTable("Designs", headings, rows),
    ]
    return [Picker("Estimator", "model", ESTIMATORS, shown)]


def _map(results: Results, config: Config) -> Figure:
    plan = config["simulate"]
    side = min(plan["quadrat_sides"]) if plan else config["quadrat_side"]
    rows = results.rows(
        "SELECT x, y, count, role FROM quadrats ORDER BY count DESC, hash(x, y) LIMIT ?", MAX_DRAWN
    )
    across = max(max(r[axis] for r in rows) - min(r[axis] for r in rows) for axis in "xy")
    size = min(max((MAP_PIXELS * side / (across + side)) ** 2, 16), 400)
    place = {
        axis: charts.quantitative(axis, f"{axis} coordinate", nice=False, padding=14)
        | {"axis": {"grid": False}}
        for axis in "xy"
    }
    square = {"type": "point", "shape": "square", "size": size, "strokeWidth": 1}
    hints = charts.tooltip(rows)
    shade = charts.quantitative("count", "Individuals", range=["#9ECAE1", "#08306B"])
    layers = [
        charts.layer(square | {"filled": True, "opacity": 1}, **place, fill=shade, tooltip=hints)
        | {"transform": [{"filter": "datum.count > 0"}]}
    ]
    if not plan:
        scale = {"domain": ["initial", "edge"], "range": [charts.NAIVE_COLOUR, charts.GREY]}
        outline = charts.nominal("role", "Quadrat") | {"scale": scale}
        outlined = charts.layer(square, **place, stroke=outline)
        layers.append(outlined | {"transform": [{"filter": "datum.role != 'added'"}]})
    total = results.value("SELECT count(*) FROM quadrats")
    caption = f"Quadrats of side {side:g}; the axes may differ in scale."
    if total > len(rows):
        caption += f" The {len(rows):,} fullest of {total:,} are drawn."
    title = "The mapped population" if plan else "The quadrats searched"
    return Figure(title, charts.layered(rows, *layers, height=MAP_PIXELS), caption)


def methods(config: Config) -> list[str]:
    if plan := config["simulate"]:
        return [
            "We compared adaptive cluster designs (Philippi 2005) on a fully mapped population. "
            "For each design we calculated the exact variances of the Horvitz-Thompson and "
            "Hansen-Hurwitz totals and the expected number of quadrats searched, edge quadrats "
            "included. Efficiency is the variance of a simple random sample of that many quadrats "
            "over the design's variance; it leaves out travel, which adaptive sampling saves. The "
            f"coverage of normal 95% intervals comes from {plan['replicates']:,} simulated samples."
        ]
    initial = f"{config['initial']:,}" if config["initial"] else "an initial sample"
    stages = series(config["life_stages"])
    return [
        f"We drew {initial} of the plot's {config['quadrats']:,} quadrats at random without "
        "replacement, and searched the neighbours of every quadrat that met the threshold until "
        "each network was enclosed. We estimated the total and its variance with the "
        "Horvitz-Thompson and Hansen-Hurwitz estimators for adaptive cluster sampling (Philippi "
        "2005), in which edge quadrats count only if they were drawn initially. "
        + (f"The same networks served for each life stage ({stages}). " if stages else "")
        + "Intervals are the estimate ± 1.96 standard errors, and cover less than 95% when few "
        "networks are hit. Both estimators assume that every individual in a searched quadrat "
        "was found and that no network was cut short."
    ]


TOPIC = Topic("Adaptive cluster sampling", methods, overview=blocks)
