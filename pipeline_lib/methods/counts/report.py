"""Counts with many zeros: the AIC table, expected frequencies, and the effect of each covariate."""

from pipeline_lib.estimators.counts.likelihood import FAMILIES
from pipeline_lib.methods.counts.findings import CLOSE_AIC, TYPES, ranked_models
from pipeline_lib.methods.counts.tables import EFFECTS, MODELS, PREDICTIONS
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, DataTable, Figure, Section
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.estimates import estimate_table, headings
from pipeline_lib.report.menus import menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import series
from pipeline_lib.warehouse.schema import STATUS

_MAX_LEVELS = 60
_MAX_PREDICTIONS = 600


def _frequencies(results: Results) -> Figure:
    rows = results.rows(
        """
        SELECT model, observed, expected, count_from || CASE WHEN count_to IS NULL THEN '+'
            WHEN count_to > count_from THEN '–' || count_to ELSE '' END AS count
        FROM frequencies ORDER BY model, count_from
        """
    )
    x = charts.horizontal_labels(charts.nominal("count", "Count"))
    layers = [
        charts.layer(
            mark,
            x=x,
            y=charts.quantitative(field, "Rows (square-root scale)", type="sqrt", zero=True),
            color={"datum": field.capitalize()},
            tooltip=charts.tooltip(rows),
        )
        for field, mark in (
            ("observed", {"type": "bar", "opacity": 0.6}),
            ("expected", {"type": "point", "filled": True, "size": 60, "opacity": 1}),
        )
    ]
    caption = (
        "A model that fits has its points at the tops of the bars. A two-part model matches the "
        "zeros by construction, so judge it by the other counts."
    )
    return Figure("Observed and expected frequencies", charts.layered(rows, *layers), caption)


def _coefficients(results: Results) -> DataTable:
    rows = results.rows(
        "FROM estimates WHERE quantity NOT IN ('mean_presence', 'mean_abundance') "
        "ORDER BY model, quantity"
    )
    caption = "Count terms are on the log scale, and presence terms on the logit scale."
    return estimate_table("Coefficients", rows, {"quantity": "Term"}, headings(STATUS), caption)


def _effects(results: Results, model: str) -> list[Block]:
    shown: list[Block] = []
    covariates = results.rows(
        "SELECT covariate, bool_and(level IS NULL) AS numeric FROM effects WHERE model = ? "
        "GROUP BY covariate ORDER BY covariate",
        model,
    )
    caption = "With 95% intervals. Other covariates are at their median or commonest value."
    for covariate, numeric in (row.values() for row in covariates):
        for quantity, axis in EFFECTS.quantity_labels.items():
            rows = results.rows(
                f"""
                SELECT model, {"value" if numeric else "level"}, estimate, lower, upper
                FROM effects WHERE model = ? AND covariate = ? AND quantity = ?
                ORDER BY value, level LIMIT {_MAX_LEVELS}
                """,
                *(model, covariate, quantity),
            )
            if len({row["estimate"] for row in rows}) < 2:
                continue
            if numeric:
                x = charts.quantitative("value", covariate, nice=False) | {"axis": {"format": "~g"}}
                chart = charts.curve(rows, x, axis, points=len(rows) < 8, zero=True)
            else:
                chart = charts.intervals(rows, "level", axis, zero=True)
            shown.append(Figure(f"{quantity.capitalize()} by {covariate}", chart, caption))
    return shown


def _predictions(results: Results, model: str) -> DataTable:
    rows = results.rows(
        f"""
        SELECT row, label, replace(quantity, '_', ' ') AS quantity, estimate, lower, upper, status
        FROM predictions WHERE source = 'predict' AND model = ?
        ORDER BY row, quantity DESC LIMIT {_MAX_PREDICTIONS}
        """,
        model,
    )
    columns = PREDICTIONS.headings(*rows[0])
    caption = "The table `predictions` has every row, under every model."
    return DataTable(f"Predictions of {model} for the further sites", columns, rows, caption)


def blocks(results: Results) -> list[Block]:
    config = results.study
    ranked = ranked_models(results)
    columns = {
        **MODELS.headings("model", "type", "n_parameters", "loglik", "aic"),
        "delta": "ΔAIC",
        "weight": "Weight",
        "observed": "Zeros observed",
        "expected": "Zeros expected",
        "status": "Status",
    }
    table = [{**row, "type": TYPES[row["type"]]} for row in ranked]
    best, caption = ranked[0]["model"], f"Models within {CLOSE_AIC} of the best fit about as well."
    of_model: list[Block] = [_frequencies(results), _coefficients(results)]
    shown: list[Block] = [
        DataTable("Models by AIC", columns, table, caption),
        *menu("Model", "model", (row["model"] for row in ranked), of_model),
    ]
    if effects := _effects(results, best):
        shown.append(Section(f"Presence and abundance under {best}", effects))
    if config["predict"] and results.value("SELECT 1 FROM predictions WHERE source = 'predict'"):
        shown.append(_predictions(results, best))
    return shown


def methods(config: Config) -> list[str]:
    def described(name: str, model: Config) -> str:
        presence = f"; presence {model['presence']}" if FAMILIES[model["type"]].zeros else ""
        return f"{name} ({TYPES[model['type']]}: {model['count']}{presence})"

    limits = "profile-likelihood" if config["intervals"] == "profile" else "Wald"
    return [
        "Counts were modelled by maximum likelihood (Cunningham and Lindenmayer 2005), with a log "
        "link for abundance and a logit link for presence. The models were "
        f"{series(described(*item) for item in config['models'].items())}. All were fitted to the "
        f"same rows and compared by AIC. Coefficients have {limits} 95% intervals; predictions "
        "have delta-method intervals on the logit or log scale.",
        "The models take the rows to be independent, so repeated counts of the same sites make the "
        "intervals too narrow. They describe what was counted, and do not separate a species' "
        "absence from a failure to detect it.",
    ]


TOPIC = Topic("Counts with many zeros", methods, overview=blocks)
