"""Extremes: return levels, model comparison, and the Q-Q and threshold plots."""

from collections.abc import Sequence

from pipeline_lib.methods.extremes.findings import TYPES, ranked_models
from pipeline_lib.methods.extremes.tables import MODELS, TESTS, THRESHOLDS
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, DataTable, Figure, Row, Section
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.menus import menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import series

_MAX_POINTS = 1500
_ALWAYS_DRAWN = 40


def _peaks(results: Results, columns: str, condition: str = "true") -> Sequence[Row]:
    """Every extreme peak, and an even share of the rest where there are too many to draw."""
    return results.rows(
        f"""
        SELECT model, {columns} FROM peaks WHERE {condition}
        WINDOW whole AS (PARTITION BY model), ranked AS (PARTITION BY model ORDER BY value, row)
        QUALIFY row_number() OVER ranked < {_ALWAYS_DRAWN}
            OR count(*) OVER whole - row_number() OVER ranked < {_ALWAYS_DRAWN}
            OR row_number() OVER ranked % ceil(count(*) OVER () / {_MAX_POINTS}) = 0
        ORDER BY model, time, row
        """
    )


def _return_level_plot(results: Results, value: str) -> Figure:
    curve = results.rows(
        "SELECT model, period, estimate, lower, upper, status FROM return_levels "
        "WHERE estimate IS NOT NULL ORDER BY model, period"
    )
    x = charts.quantitative(
        "period", "Return period (years; blocks for a GEV)", type="log", nice=False
    )
    observed = _peaks(results, "period, value", "period >= 1.5")
    y = charts.quantitative("value", value)
    chart = charts.curve(curve, x, value)
    ring = {"type": "point", "size": 25, "color": charts.NAIVE_COLOUR}
    chart["layer"].append(charts.layer(ring, observed, x=x, y=y, tooltip=charts.tooltip(observed)))
    caption = (
        "The band is the 95% profile interval; it stops where a limit is open. Rings are the "
        "peaks, placed by rank, for a model without covariates. Periods beyond the record's length "
        "are extrapolation."
    )
    return Figure("Return levels", chart, caption)


def _qq_plot(results: Results, value: str) -> Figure:
    rows = _peaks(results, "expected, observed, lower, upper", "expected IS NOT NULL")
    x = charts.quantitative("expected", "Model quantile")
    chart = charts.scatter(rows, x, charts.quantitative("observed", "Observed"), diagonal=True)
    band = {"type": "area", "opacity": 0.15, "color": charts.GREY}
    y = charts.quantitative("lower", "Observed")
    chart["layer"].insert(0, charts.layer(band, x=x, y=y, y2={"field": "upper"}))
    caption = (
        "If the model fits, points lie near the line and within its 95% band. The units are those "
        f"of {value}; for a model with covariates, they are standard Gumbel or exponential."
    )
    return Figure("Q-Q plot", chart, caption)


def _series_plot(results: Results, value: str) -> Figure:
    rows = _peaks(results, "time, value, fitted_median")
    x = charts.years("time", "Time (or row)")
    chart = charts.scatter(rows, x, charts.quantitative("value", value))
    line = {"type": "line", "color": charts.NAIVE_COLOUR}
    chart["layer"].append(charts.layer(line, x=x, y=charts.quantitative("fitted_median", value)))
    caption = "The line is the model's median peak. A drift that it misses calls for a covariate."
    return Figure("The peaks through time", chart, caption)


def _threshold_plots(results: Results, value: str, models: Sequence[Row]) -> list[Block]:
    chosen = [{"model": row["model"], "threshold": row["threshold"]} for row in models]
    x = charts.quantitative("threshold", f"Threshold ({value})", nice=False)
    dashed = {"type": "rule", "strokeDash": [4, 3], "color": charts.NAIVE_COLOUR}
    figures: list[Block] = []
    for quantity, title in THRESHOLDS.quantity_labels.items():
        rows = results.rows(
            "SELECT model, threshold, n AS peaks, estimate, lower, upper FROM thresholds "
            "WHERE quantity = ? AND estimate IS NOT NULL ORDER BY model, threshold",
            quantity,
        )
        chart = charts.curve(rows, x, title)
        chart["layer"].append(charts.layer(dashed, chosen, x=x))
        expectation = "a straight line" if quantity == "mean_excess" else "level"
        caption = f"Beyond a good threshold (dashed) this is {expectation}, within its 95% band."
        figures.append(Figure(f"{title} by threshold", chart, caption))
    return figures


def blocks(results: Results) -> list[Block]:
    config = results.study
    ranked, value = ranked_models(results), config["value"]
    columns = MODELS.headings("model", "comparison") | {"n": "Peaks"}
    columns |= MODELS.headings("years", "n_parameters", "loglik", "aic", "bic")
    columns |= {"delta": "ΔBIC", "status": "Status"}
    plots = (_return_level_plot, _qq_plot, _series_plot)
    shown: list[Block] = [
        *menu(
            "Model",
            "model",
            (row["model"] for row in ranked),
            [plot(results, value) for plot in plots],
        ),
        DataTable("Models", columns, ranked, "Compare only models that are fitted as the same."),
    ]
    if tests := results.rows("FROM tests ORDER BY simpler, fuller"):
        shown.append(DataTable("Likelihood-ratio tests", TESTS.headings(*tests[0]), tests))
    if over := [row for row in ranked if row["threshold"] is not None]:
        figures = _threshold_plots(results, value, over)
        by_model = menu("Model", "model", (row["model"] for row in over), figures)
        shown.append(Section("Choosing the threshold", by_model))
    return shown


def _described(name: str, model: Config, minima: bool) -> str:
    facts = []
    if block := model["block"]:
        by = f"{block} rows" if isinstance(block, int) else series(block)
        facts.append(f"the extreme of each block of {by}")
    if model["type"] != "gev":
        threshold = model["threshold"]
        level = "the level that 5% of values pass" if threshold is None else f"{threshold:g}"
        facts.append(f"values {'below' if minima else 'above'} {level}")
    if model["decluster"]:
        facts.append(f"declustered with a run length of {model['decluster']}")
    for part, label in (("location", "location"), ("scale", "log scale"), ("shape", "shape")):
        if model[part].replace(" ", "") != "~1":
            facts.append(f"{label} {model[part]}")
    return f"{name} ({'; '.join([TYPES[model['type']], *facts])})"


def methods(config: Config) -> list[str]:
    models = series(
        _described(name, model, config["minima"]) for name, model in config["models"].items()
    )
    return [
        f"The {'minima' if config['minima'] else 'maxima'} of {config['value']} were modelled by "
        f"maximum likelihood (Katz et al. 2005): {models}. Standard errors come from the observed "
        "information, and 95% intervals from the profile likelihood; for a generalised Pareto "
        "return level the rate of peaks is held at its estimate. Models fitted to the same values "
        "were compared by BIC and, where nested, by likelihood-ratio tests.",
        "The models take the peaks to be independent, and the blocks to be long enough, or the "
        "threshold far enough out, for the limiting distribution to hold. With covariates, a "
        "return level is for the mix of conditions in the record, unless it names others.",
    ]


TOPIC = Topic("Extremes", methods, overview=blocks)
