"""The figures and tables of the `abundance` stage, and each species' part of its page."""

from collections.abc import Iterator, Sequence

from pipeline_lib.methods.abundance import distance_blocks, removal_blocks
from pipeline_lib.methods.abundance.leading import AbundanceLeader
from pipeline_lib.methods.abundance.units import Units
from pipeline_lib.methods.family import blocks as family
from pipeline_lib.methods.family.cell_maps import maps_by_species
from pipeline_lib.methods.family.effect_blocks import aic_table, effect_figures, predictions
from pipeline_lib.methods.family.leading import LISTED_POINTS
from pipeline_lib.methods.family.smooth_report import smooth_table
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Figure, Folded, Row
from pipeline_lib.report.menus import menu
from pipeline_lib.report.results import Results

LIMITS = family.LIMITS | {"status": "Status"}
BARE = "Bars are 95% intervals. A point without one has no upper limit."


def slim(rows: Sequence[Row], *fields: str) -> list[Row]:
    """Just what a chart needs. Half an interval would be drawn as a bar down to zero."""
    return [
        {name: row.get(name) for name in (*fields, "estimate", "naive", "status")}
        | {name: None if row["upper"] is None else row[name] for name in ("lower", "upper")}
        for row in rows
    ]


def species(results: Results) -> dict[str, list[Block]]:
    leader = AbundanceLeader.of(results)
    of_species, units = leader.of_species, leader.units
    series = of_species("abundance", "year", where=f"quantity = '{leader.quantity}'")
    models = of_species("abundance_models", "aic NULLS LAST, model")
    coefficients = of_species("abundance_coefficients", "model, part, term")
    points = of_species("abundance_predictions", "model, quantity, point", where=LISTED_POINTS)
    effects, maps = effect_figures(leader), maps_by_species(leader)
    smooths = leader.by_species("abundance_smooths", "model, part")
    tests = of_species("abundance_fit_tests", "model, test")
    counts = of_species("abundance_counts", "model, visit")
    curves = of_species("abundance_detection_curves", "model, distance")
    qq = of_species("abundance_qq", "model, rank")
    keys = of_species("abundance_keys", "model, NOT chosen")
    strata = of_species("abundance_strata", "stratum, quantity")
    by_site = leader.design.by_site
    sites = of_species("abundance_sites", "site") if by_site else {}
    estimators = of_species("abundance_removal", "site")
    several_years = results.value("SELECT min(year) < max(year) FROM abundance")

    def in_another_set(model: Row) -> bool:
        return model["model"] not in leader.members

    def leading(rows: Sequence[Row]) -> list[Row]:
        return [row for row in rows if row["model"] == leader.name]

    def blocks(code: str, estimates: list[Row]) -> Iterator[Block]:
        yield from _numbers(leader, series[code])
        yield from (*effects[code], *maps[code], *aic_table(leader, models[code]))
        yield from smooth_table(leader, smooths[code])
        if len({row["stratum"] for row in strata[code]}) > 1:
            yield distance_blocks.strata_table(leading(strata[code]), units)
        if by_site and sites[code]:
            own = leading(sites[code]), leading(estimators[code])
            yield removal_blocks.sites_table(*own, results.site_word)
        in_order = sorted(models[code], key=in_another_set)
        yield from _against_counts(in_order, counts[code], curves[code], qq[code], units)
        if keys[code]:
            yield distance_blocks.keys_table(keys[code], units)
        if points[code]:
            yield from predictions(leader, points[code])
        yield Folded(
            "Abundance models" + (" of the last year" if several_years else ""),
            list(_tables(estimates, models[code], coefficients[code], tests[code], units)),
        )

    latest = of_species("abundance", "model, quantity")
    return {code: list(blocks(code, rows)) for code, rows in latest.items()}


def _numbers(leader: AbundanceLeader, rows: Sequence[Row]) -> list[Block]:
    axis, title = f"Animals {leader.unit()}", "Animals counted, and allowing for misses"
    if len({row["year"] for row in rows}) == 1:
        chart = charts.intervals(
            slim(rows, "region", "model"), "model", axis, leader.series, zero=True
        )
        return [Figure(title, chart, BARE)]
    shown = slim([row for row in rows if row["model"] == leader.name], "region", "year")
    chart = charts.curve(shown, charts.years(), axis, leader.series, band=False, zero=True)
    return [Figure(title, chart, f"From the model {leader.name}, each year fitted alone. {BARE}")]


def _against_counts(
    models: Sequence[Row],
    counts: Sequence[Row],
    curves: Sequence[Row],
    qq: Sequence[Row],
    units: Units,
) -> list[Block]:
    """A menu of the models, the best first."""
    figures: list[Block] = []
    if curves:
        bands = [row for row in counts if row["near"] is not None]
        figures.append(distance_blocks.curve_figure(curves, bands, units))
    if qq:
        figures.append(distance_blocks.qq_figure(qq))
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
    estimates: list[Row], models: list[Row], coefficients: list[Row], tests: list[Row], units: Units
) -> Iterator[Block]:
    caption = "Weights compare only the models that saw the same records. " * (len(models) > 1)
    if any(model["c_hat"] for model in models):
        caption += "Where c-hat is above 1, the intervals were widened for it. "
    columns = family.COMPARISON | {"c_hat": "c-hat", "n_sites": "Sites", "note": "Cause"}
    yield family.table(
        "Models", columns, models, caption + "The methods page describes each model."
    )
    columns = {"model": "Model", "quantity": "Quantity", "naive": "If none was missed"} | LIMITS
    has_units = any(row["quantity"] == "density" for row in estimates)
    caption = f"Densities are per {units.area_word}, and a curve's scale is in {units.distance}."
    yield family.table("Estimates", columns, estimates, caption * has_units)
    columns = {"model": "Model", "part": "Part", "term": "Term"} | LIMITS
    caption = "On the log scale, or the logit for a probability. A dash is an open limit."
    if coefficients:
        yield family.table("Coefficients", columns, coefficients, caption, folded=True)
    columns = {"model": "Model", "test": "Test", "statistic": "Statistic", "df": "df"}
    caption = (
        "A small P means that counts vary too much among or within sites, or that their pattern "
        "over the visits, passes or distances is not the model's."
    )
    columns |= {"p_value": "P", "c_hat": "c-hat"}
    yield family.table("Tests of fit", columns, tests, caption, folded=True)
