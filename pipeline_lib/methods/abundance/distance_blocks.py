"""The figures and tables of distance sampling. Rows come in the user's units."""

from collections.abc import Sequence

from pipeline_lib.methods.abundance.units import Units
from pipeline_lib.methods.family import blocks as family
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Figure, Row
from pipeline_lib.report.estimates import INTERVAL_HEADINGS, estimate_cell

KEYS = {"half_normal": "Half-normal", "hazard": "Hazard", "exponential": "Exponential"}
CURVE = (
    "The line is the fitted chance of finding an animal, with its 95% interval. A bar is the "
    "number found at those distances, over the number estimated to be there. The line should "
    "follow the bars."
)
_OF_FIT = ("region", "model")


def curve_figure(curve: Sequence[Row], bars: Sequence[Row], units: Units, lead: str = "") -> Figure:
    x = charts.quantitative("distance", f"Distance ({units.distance})", zero=True)
    title = "Chance of being found"
    shown = [
        {name: row[name] for name in (*_OF_FIT, "distance", *INTERVAL_HEADINGS)} for row in curve
    ]
    chart = charts.curve(shown, x, title, points=False, zero=True)
    columns = (*_OF_FIT, "near", "far", "observed", "expected", "share_found")
    heights = [{name: bar[name] for name in columns} for bar in bars]
    histogram = charts.layer(
        {"type": "rect", "color": charts.GREY, "opacity": 0.35, "stroke": "white"},
        heights,
        x=x | {"field": "near"},
        x2={"field": "far"},
        y=charts.quantitative("share_found", title, zero=True),
        y2={"datum": 0},
        tooltip=charts.tooltip(heights),
    )
    chart["layer"].insert(0, histogram)
    return Figure("Detection by distance", chart, lead + CURVE)


def qq_figure(points: Sequence[Row]) -> Figure:
    shown = [{name: row[name] for name in (*_OF_FIT, "observed", "fitted")} for row in points]
    x = charts.quantitative("observed", "Share of the finds that were nearer", domain=[0, 1])
    y = charts.quantitative("fitted", "Share that the curve expects", domain=[0, 1])
    caption = (
        "A dot is a find. If the curve fits, the dots follow the line. Steps mean that the "
        "distances were rounded."
    )
    return Figure("Q-Q plot of the distances", charts.scatter(shown, x, y, diagonal=True), caption)


def keys_table(keys: Sequence[Row], units: Units) -> Block:
    rows = [
        {**units.convert({name: row[name] for name in INTERVAL_HEADINGS}, "density")}
        | {name: row[name] for name in (*_OF_FIT, "right", "n_finds", "aic", "p_value", "status")}
        | {"key": row["key"] and KEYS[row["key"]] + ", chosen" * row["chosen"]}
        for row in keys
    ]
    columns = {"model": "Model", "key": "Key", "right": f"Out to ({units.distance})"}
    columns |= {"n_finds": "Finds", "aic": "AIC", "p_value": "P of the fit"}
    columns |= INTERVAL_HEADINGS | {"estimate": f"Per {units.area_word}", "status": "Status"}
    caption = (
        "Each key alone. The one with the lower AIC is chosen. P is from the Cramér-von Mises "
        "test; below 0.05, the curve does not follow the distances."
    )
    if any(row["disputed"] for row in keys):
        caption += (
            " Where two keys fit about as well but give other densities, the model's interval "
            "spans both of theirs."
        )
    return family.table("Detection curves compared", columns, rows, caption)


def strata_table(strata: Sequence[Row], units: Units) -> Block:
    lines: dict[tuple[str, ...], Row] = {}
    for row in strata:
        place = tuple(row[name] for name in (*_OF_FIT, "stratum"))
        blank = dict.fromkeys(("density", "population"))
        lines[place] = {**blank, **row, **lines.get(place, {}), row["quantity"]: estimate_cell(row)}
    columns = {"stratum": "Stratum", "area": f"Area ({units.areas_word})"}
    columns |= {"n_sites": "Lines or points", "counted": "Counted"}
    columns |= {"density": f"Per {units.area_word} (95% interval)"}
    columns |= {"population": "Number (95% interval)", "status": "Status"}
    rows = [{**row, "counted": round(row["counted"] or 0)} for row in lines.values()]
    caption = "The strata share one detection curve."
    return family.table("Animals by stratum", columns, rows, caption)
