"""The report page of a model-based stratification study."""

from pipeline_lib.methods.frame.findings import estimates_of, of_each
from pipeline_lib.methods.stratification.tables import ESTIMATES, PLAN, STRATA
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Chart, DataTable, Figure, Picker
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.estimates import labelled
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count

MAX_NODES = 200
MAX_LISTED = 3000
INDENT = 14


def blocks(results: Results) -> list[Block]:
    config = results.study
    tree = estimates_of(results, "tree")
    errors = labelled(tree.values(), "quantity", ESTIMATES.quantity_labels)
    shown: list[Block] = [
        Figure(
            f"The tree for {config['common']}",
            _tree(results),
            "Follow the rules that a plot meets. Each line gives the training plots with the "
            "species out of all that reach it; leaves are bold, and darker where it is commoner.",
        ),
        Figure(
            "Misclassified plots",
            charts.intervals(errors, "quantity", "Share misclassified", zero=True),
            "With 95% intervals. The training plots flatter the tree; trust the rows below them.",
        ),
        _occurrence(results, config),
        DataTable(
            "Strata and allocation",
            STRATA.headings(
                "stratum",
                "probability_from",
                "probability_to",
                "available",
                "weight",
                "plots",
                "status",
            ),
            results.rows("SELECT * FROM strata ORDER BY stratum"),
            "To estimate prevalence from this survey, weight each stratum's rate by its weight.",
        ),
    ]
    if config["rare"]:
        shown.append(_detections(results))
    if results.has("plan"):
        sql = "SELECT * FROM plan WHERE selected ORDER BY stratum DESC, plot LIMIT ?"
        headings = PLAN.headings("plot", "stratum", "probability")
        caption = "A random draw within each stratum. The study's tables have every candidate."
        shown.append(DataTable("Plots to survey", headings, results.rows(sql, MAX_LISTED), caption))
    return shown


def _tree(results: Results) -> Chart:
    """An outline with a line for each node, which fits a narrow screen whatever the rules say."""
    nodes = results.rows("SELECT * FROM tree ORDER BY node LIMIT ?", MAX_NODES)
    nodes.sort(key=lambda node: f"{node['node']:b}")
    line_of = {node["node"]: line for line, node in enumerate(nodes)}
    rows = []
    for line, node in enumerate(nodes):
        depth = node["node"].bit_length() - 1
        leaf = f", stratum {node['stratum']}" if node["stratum"] else ""
        rows.append(
            {
                "label": f"{node['rule']}: {node['present']}/{node['plots']}{leaf}",
                "probability": node["probability"],
                "leaf": bool(leaf),
                "line": line,
                "parent_line": line_of.get(node["node"] // 2, 0),
                "left": 8 + INDENT * depth,
                "parent_left": 8 + INDENT * max(depth - 1, 0),
            }
        )

    def x(field: str) -> charts.Encoding:
        return {"field": field, "type": "quantitative", "scale": None}

    y = charts.quantitative("line", "", domain=[len(rows) - 0.5, -0.5], nice=False) | {"axis": None}
    branch = {"type": "rule", "color": charts.GREY}
    text = {"type": "text", "align": "left", "dx": 10, "fontSize": 12}
    bold = {"fontWeight": {"expr": "datum.leaf ? 'bold' : 'normal'"}}
    shade = charts.quantitative(
        "probability", "Probability of presence", domain=[0, 1], range=["#FFFFFF", "#08306B"]
    )
    dot = {"type": "point", "size": 90, "stroke": "black", "strokeWidth": 0.7, "opacity": 1}
    return charts.layered(
        rows,
        charts.layer(branch, x=x("parent_left"), y=y, y2={"field": "parent_line"}),
        charts.layer(branch, x=x("parent_left"), x2={"field": "left"}, y=y),
        charts.layer(dot, x=x("left"), y=y, fill=shade, tooltip=charts.tooltip(rows)[:2]),
        charts.layer(text | bold, x=x("left"), y=y, text={"field": "label"}),
        height=22 * len(rows),
    )


def _occurrence(results: Results, config: Config) -> Picker:
    rows = results.rows(
        "SELECT * EXCLUDE (observed), observed AS estimate FROM occurrence ORDER BY ALL"
    )
    x = charts.quantitative(
        "predicted", f"Predicted probability of {config['common']}", domain=[0, 1]
    )
    chart = charts.curve(rows, x, "Share of plots with the species", band=False, zero=True)
    equal = [{"species": config["common"], "predicted": end} for end in (0, 1)]
    diagonal = charts.layer(
        {"type": "line", "color": charts.GREY, "strokeWidth": 1},
        equal,
        x=x,
        y=charts.quantitative("predicted", "Share of plots with the species", zero=True),
    )
    chart["layer"].insert(0, diagonal)
    plots = "test" if config["test"] else "training"
    caption = (
        f"Each stratum's {plots} plots, with 95% intervals. The common species should follow the "
        "diagonal, and a rare associate should rise with it."
    )
    found = {row["species"] for row in rows}
    options = {name: name for name in (config["common"], *config["rare"]) if name in found}
    figure = Figure("Observed against predicted presence", chart, caption)
    return Picker("Species", "species", options, [figure])


def _detections(results: Results) -> Figure:
    rows = results.rows(
        f"""
        SELECT s.subject AS species, s.estimate, s.lower, s.upper,
            r.estimate AS naive, s.status
        FROM {of_each("detections")} s JOIN estimates r USING (quantity)
        WHERE s.model = 'stratified' AND r.model = 'simple_random' ORDER BY species
        """
    )
    labels = ("Stratified survey", "Random survey")
    return Figure(
        "Expected detections of the rare species",
        charts.intervals(rows, "species", "Plots with the species", labels, zero=True),
        "The 95% intervals show how well the expectation is known. One survey will vary more.",
    )


def methods(config: Config) -> list[str]:
    judged = "separate test plots" if config["test"] else "the training plots"
    return [
        f"Following Edwards et al. (2005), we grew a classification tree for {config['common']} "
        f"by Gini impurity, splitting nodes of at least {config['min_split']} plots into leaves "
        f"of at least {config['min_leaf']}, and pruned it on misclassification with a complexity "
        f"parameter of {config['complexity']:g}. A plot was classified as occupied above a "
        f"probability of 0.5. We repeated {config['folds']}-fold cross-validation "
        f"{count(config['repeats'], 'time')}. Plots were divided into {config['strata']} strata "
        "of predicted probability, of equal width, and the next survey was allocated in "
        "proportion to the midpoints of the strata that held plots.",
        f"Expected detections apply each stratum's detection rate on {judged} to its allocation, "
        "with intervals that combine the strata's Wilson intervals. They assume that those plots "
        "are a random sample of each stratum, and that the next survey searches as thoroughly.",
    ]


TOPIC = Topic("Model-based stratification", methods, overview=blocks)
