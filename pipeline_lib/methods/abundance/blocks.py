"""The figures and tables of the `abundance` stage, and each species' part of its page."""

from collections.abc import Iterator, Sequence

from pipeline_lib.methods.abundance.leading import AbundanceLeader
from pipeline_lib.methods.family import blocks as family
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Chart, Figure, Folded, Row
from pipeline_lib.report.menus import menu
from pipeline_lib.report.results import Results

LABELS = ("Allowing for misses", "Counted")
LIMITS = family.LIMITS | {"status": "Status"}
BARE = "Bars are 95% intervals. A point without one has no upper limit."
CURVE = (
    "The line is the fitted chance of finding an animal, with its 95% interval. A bar is the "
    "number found in a band, over the number estimated to be there. The line should follow the "
    "bars."
)


def slim(rows: Sequence[Row], *fields: str) -> list[Row]:
    """Just what a chart needs. Half an interval would be drawn as a bar down to zero."""
    return [
        {name: row.get(name) for name in (*fields, "estimate", "naive", "status")}
        | {name: None if row["upper"] is None else row[name] for name in ("lower", "upper")}
        for row in rows
    ]


def detection_curve(curve: Sequence[Row], bands: Sequence[Row], *fields: str) -> Chart:
    x, title = charts.quantitative("distance", "Distance (m)", zero=True), "Chance of being found"
    shown = slim(curve, *fields, "distance")
    chart = charts.curve(shown, x, title, points=False, zero=True)
    columns = (*fields, "near", "far", "observed", "expected", "share_found")
    heights = [{name: band[name] for name in columns} for band in bands]
    bars = charts.layer(
        {"type": "rect", "color": charts.GREY, "opacity": 0.35, "stroke": "white"},
        x=x | {"field": "near"},
        x2={"field": "far"},
        y=charts.quantitative("share_found", title, zero=True),
        y2={"datum": 0},
        tooltip=charts.tooltip(heights),
    )
    chart["layer"].insert(0, bars | {"data": {"values": heights}})
    return chart


def species(results: Results) -> dict[str, list[Block]]:
    leader = AbundanceLeader.of(results)
    by_species = leader.by_species
    series = by_species("abundance", "year", f"quantity = '{leader.quantity}'")
    models = by_species("abundance_models", "aic NULLS LAST, model")
    coefficients = by_species("abundance_coefficients", "model, part, term")
    predictions = by_species("abundance_predictions", "model, quantity, point")
    tests = by_species("abundance_fit_tests", "model, test")
    counts = by_species("abundance_counts", "model, visit")
    curves = by_species("abundance_detection_curves", "model, distance")
    several_years = results.value("SELECT min(year) < max(year) FROM abundance")

    def in_another_set(model: Row) -> bool:
        return model["model"] not in leader.members

    return {
        code: [
            *_numbers(leader, series[code]),
            *_against_counts(sorted(models[code], key=in_another_set), counts[code], curves[code]),
            *(family.predictions(predictions[code], _axes(leader)) if predictions[code] else ()),
            Folded(
                "Abundance models" + (" of the last year" if several_years else ""),
                list(_tables(rows, models[code], coefficients[code], tests[code])),
            ),
        ]
        for code, rows in by_species("abundance", "model, quantity").items()
    }


def _axes(leader: AbundanceLeader) -> dict[str, str]:
    return {
        "abundance": f"Animals per {leader.results.site_word}",
        "density": "Animals per hectare",
        "detection": "Chance of finding an animal",
        "scale": "Scale of the detection curve (m)",
    }


def _numbers(leader: AbundanceLeader, rows: Sequence[Row]) -> list[Block]:
    axis, title = f"Animals {leader.unit}", "Animals counted, and allowing for misses"
    if len({row["year"] for row in rows}) == 1:
        chart = charts.intervals(slim(rows, "region", "model"), "model", axis, LABELS, zero=True)
        return [Figure(title, chart, BARE)]
    shown = slim([row for row in rows if row["model"] == leader.name], "region", "year")
    chart = charts.curve(shown, charts.years(), axis, LABELS, band=False, zero=True)
    return [Figure(title, chart, f"From the model {leader.name}, each year fitted alone. {BARE}")]


def _against_counts(
    models: Sequence[Row], counts: Sequence[Row], curves: Sequence[Row]
) -> list[Block]:
    """A menu of the models, the best first."""
    figures: list[Block] = []
    if curves:
        bands = [row for row in counts if row["near"] is not None]
        chart = detection_curve(curves, bands, "region", "model")
        figures.append(Figure("Detection by distance", chart, CURVE))
    if cells := [row for row in counts if row["near"] is None]:
        bars = [
            {name: row[name] for name in ("region", "model", "visit")}
            | {"count": row[kind.lower()], "kind": kind}
            for row in cells
            for kind in ("Observed", "Expected")
        ]
        is_pair = all(model["type"] == "double_observer" for model in models)
        x = charts.nominal(
            "visit", "A only, B only, both" if is_pair else "Visit, pass or interval"
        )
        chart = charts.bars(bars, x, charts.quantitative("count", "Animals counted"), "kind")
        figures.append(Figure("Counts over all sites, beside the model's", chart))
    drawn = {row["model"] for row in counts}
    options = {row["model"]: row["model"] for row in models if row["model"] in drawn}
    return menu("Abundance model", "model", options, figures)


def _tables(
    estimates: list[Row], models: list[Row], coefficients: list[Row], tests: list[Row]
) -> Iterator[Block]:
    yield family.table(
        "Models",
        family.COMPARISON | {"c_hat": "c-hat", "n_sites": "Sites", "note": "Cause"},
        models,
        "Weights compare only the models that saw the same counts. Where c-hat is above 1, the "
        "intervals were widened for it. The methods page gives each model's formulas.",
    )
    columns = {"model": "Model", "quantity": "Quantity", "naive": "Counted"} | LIMITS
    yield family.table("Estimates", columns, estimates)
    columns = {"model": "Model", "part": "Part", "term": "Term"} | LIMITS
    caption = "On the log scale, or the logit for a probability. A dash is an open limit."
    yield family.table("Coefficients", columns, coefficients, caption, folded=True)
    columns = {"model": "Model", "test": "Test", "statistic": "Chi-square", "df": "df"}
    caption = (
        "A small P means that counts vary too much among or within sites, or that their pattern "
        "over the visits, passes or bands is not the model's."
    )
    columns |= {"p_value": "P", "c_hat": "c-hat"}
    yield family.table("Tests of fit", columns, tests, caption, folded=True)
