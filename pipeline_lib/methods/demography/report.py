"""The report page of a demography study."""

from pipeline_lib.methods.demography.tables import DESIGN, LIFE_STAGES, RATES
from pipeline_lib.methods.frame.findings import of_each
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, DataTable, Figure, Picker, Section
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import series

MODELS = {
    "deterministic": "Deterministic",
    "variance_only": "Variances only",
    "stochastic": "Variances and correlations",
    "simulated": "Simulated",
}
MAX_ELEMENTS = 2500


def _corrected(results: Results, moment: str) -> list[dict]:
    return results.rows(
        f"""
        SELECT c.subject AS rate, c.model, c.estimate, c.lower, c.upper,
            raw.estimate AS naive, c.status
        FROM {of_each(moment)} c JOIN estimates raw USING (quantity)
        WHERE c.model <> 'raw' AND raw.model = 'raw' ORDER BY rate
        """
    )


def blocks(results: Results) -> list[Block]:
    config = results.study
    shown: list[Block] = []
    by_model = results.rows("FROM estimates WHERE quantity = 'growth'")
    if growth := {row["model"]: row for row in by_model}:
        rows = [{**growth[model], "model": label} for model, label in MODELS.items()]
        axis = "Yearly growth rate λ"
        chart = charts.intervals(rows, "model", axis)
        chart["layer"].insert(0, charts.reference_line(1, x=charts.quantitative("stable", axis)))
        caption = "With 95% intervals where the sample is known. 1 is no change."
        shown += [Figure("Growth by each model", chart, caption), *_sensitivities(results)]
    if results.has("yearly"):
        shown.append(Section("The rates from year to year", _corrections(results)))
    if results.has("design"):
        shown.append(Section("How many years and individuals?", _design(results, config)))
    return shown


def _sensitivities(results: Results) -> list[Block]:
    shown: list[Block] = []
    if results.has("rates"):
        rates = results.rows("SELECT * FROM rates ORDER BY abs(elasticity) DESC, rate")
        value = charts.quantitative("elasticity", "Elasticity of λ")
        headings = RATES.headings(*RATES.column_names[:6])
        shown += [
            Figure(
                "Which rates matter most",
                charts.bars(rates, charts.nominal("rate", "Vital rate"), value),
                "The percentage change in λ for a change of 1% in each rate's mean.",
            ),
            DataTable("Vital rates", headings, rates),
        ]
    stages = results.rows("SELECT * FROM life_stages ORDER BY stage")
    elements = results.rows(
        """
        SELECT a.name AS "to", b.name AS "from", mean, sensitivity, elasticity FROM elements
        JOIN life_stages a ON a.stage = to_stage JOIN life_stages b ON b.stage = from_stage
        WHERE mean > 0 ORDER BY elasticity DESC, to_stage, from_stage LIMIT ?
        """,
        MAX_ELEMENTS,
    )
    order = {"scale": {"domain": [stage["name"] for stage in stages]}}
    place = {
        "x": charts.nominal("from", "Stage this year") | order | {"axis": {"labelAngle": 0}},
        "y": charts.nominal("to", "Stage next year") | order,
    }
    shade = charts.quantitative("elasticity", "Elasticity", zero=True, range=["#EEF4FA", "#4A9AD0"])
    layers = [charts.layer("rect", **place, color=shade, tooltip=charts.tooltip(elements))]
    if len(stages) <= 10:
        layers.append(charts.layer("text", **place, text={"field": "mean", "format": ".3~g"}))
    headings = LIFE_STAGES.headings("name", "stable_share", "reproductive_value")
    return [
        *shown,
        Figure(
            "The mean matrix",
            charts.layered(elements, *layers, height=min(36 * len(stages), 500)),
            "Darker transitions carry more of the growth rate.",
        ),
        DataTable("Life stages", headings, stages),
    ]


def _corrections(results: Results) -> list[Block]:
    shown: list[Block] = []
    variances = _corrected(results, "variance")
    for model, kind in (("kendall", "probabilities"), ("white", "fecundities")):
        if rows := [row for row in variances if row["model"] == model]:
            labels = (f"By {model.capitalize()}'s method", "Raw")
            chart = charts.intervals(rows, "rate", "Variance between years", labels, zero=True)
            caption = "The raw variance includes the sampling error of each year's estimate."
            shown.append(Figure(f"Real variation of the {kind}", chart, caption))
    yearly = results.rows("SELECT * FROM yearly ORDER BY rate, try_cast(year AS DOUBLE), year")
    means = _corrected(results, "mean")
    y = charts.quantitative("value", "Yearly estimate", zero=True)
    band = charts.layer(
        {"type": "rect", "opacity": 0.15}, means, y=y | {"field": "lower"}, y2={"field": "upper"}
    )
    chart = charts.layered(
        yearly,
        band,
        charts.layer("rule", means, y=y | {"field": "estimate"}),
        charts.layer(
            {"type": "point", "filled": True, "opacity": 1},
            x=charts.horizontal_labels(charts.nominal("year", "Year")),
            y=y,
            size=charts.quantitative("individuals", "Individuals", zero=True, range=[10, 200]),
            tooltip=charts.tooltip(yearly),
        ),
    )
    figure = Figure("Each year's estimate", chart, "The line is the mean, with its 95% interval.")
    return [*shown, Picker("Rate", "rate", {row["rate"]: row["rate"] for row in means}, [figure])]


def _design(results: Results, config: Config) -> list[Block]:
    found = results.rows("SELECT * FROM design ORDER BY individuals, model, years")
    rows = [row | {"model": MODELS[row["model"]]} for row in found]
    x, line = charts.years("years", "Years of study"), {"type": "line", "point": True}
    mse = charts.quantitative("mse", "Mean squared error of log λs", zero=True)
    errors = charts.lines(rows, x, mse, charts.nominal("model"))
    full = [row for row in found if row["model"] == "stochastic"]
    title, colour = "Yearly growth rate λs", charts.nominal("individuals", "Individuals a year")
    limits = [
        charts.layer(line, x=x, y=charts.quantitative(end, title), color=colour)
        for end in ("lower", "upper")
    ]
    stable = charts.reference_line(1, y=charts.quantitative("stable", title))
    needed = results.rows(
        "SELECT subject::BIGINT AS individuals, estimate::BIGINT AS years "
        f"FROM {of_each('years_needed')} ORDER BY individuals"
    )
    headings = DESIGN.headings(
        "years", "model", "bias", "sd", "formula_sd", "mse", "mse_se", "failed"
    )
    return [
        Figure(
            "The limits that a study can expect",
            charts.layered(full, stable, *limits),
            "Two standard errors either side of λs, if the rates are as assumed.",
        ),
        DataTable(
            f"Years needed for limits of ±{config['design']['margin']:g} on log growth",
            {"individuals": "Individuals a year for each rate", "years": "Years"},
            needed,
        ),
        Picker(
            "Individuals a year",
            "individuals",
            {row["individuals"]: str(row["individuals"]) for row in rows},
            [
                Figure(
                    "Which model to trust",
                    charts.layered(rows, errors),
                    "Lower is better. With few years the deterministic model can win despite "
                    "its bias.",
                ),
                DataTable("Simulated studies", headings, rows),
            ],
        ),
    ]


def methods(config: Config) -> list[str]:
    if config["matrix"]:
        rows = "; ".join(", ".join(row) for row in config["matrix"])
        inputs = (
            f"The projection matrix had the rows [{rows}]. In simulation, probabilities were beta "
            "and fecundities lognormal, linked by correlated normal deviates."
        )
    else:
        inputs = (
            "For yearly matrices, the elements served as the rates, uncorrected, and the "
            "simulation drew whole matrices with equal probability."
        )
    paragraphs = [
        "Following Doak et al. (2005), any rates given as yearly counts were freed of sampling "
        "error, by Kendall's beta-binomial likelihood for probabilities and White's weighted "
        f"moments for fecundities. {inputs}",
        "Deterministic growth is the dominant eigenvalue at the mean rates. Stochastic growth "
        f"comes from Tuljapurkar's approximation and from {config['simulated_years']:,} simulated "
        "years. Limits on log growth use the delta-method standard error and Student's t for the "
        "years observed. All this assumes that years are independent, that rates have no trend, "
        "and that density plays no part.",
    ]
    if plan := config["design"]:
        paragraphs.append(
            f"We simulated {plan['replicates']:,} studies for each combination of "
            f"{series(plan['years'])} years with {series(plan['individuals'])} individuals for "
            "each rate, drew binomial and Poisson counts, estimated growth as above, and "
            "compared it with Tuljapurkar's approximation at the true rates."
        )
    return paragraphs


TOPIC = Topic("Population growth from a matrix model", methods, overview=blocks)
