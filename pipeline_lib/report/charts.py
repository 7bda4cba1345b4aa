"""The common charts, as Vega-Lite. The page sets the width, the fonts and the palette.

Rows use the tables' own names: `estimate`, `lower`, `upper`, `naive` and `status`.
"""

from collections.abc import Sequence
from typing import Any

from pipeline_lib.report.blocks import Chart, Row, Spark
from pipeline_lib.report.wording import in_words
from pipeline_lib.warehouse.schema import Column

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
ESTIMATE_COLOUR, NAIVE_COLOUR = PALETTE[:2]
FALL_COLOUR, GREY, INK = PALETTE[1], PALETTE[-1], "#1c2733"

THEME: dict[str, Any] = {
    "font": "system-ui, Segoe UI, Roboto, Helvetica, Arial, sans-serif",
    "view": {"stroke": None},
    "mark": {"color": PALETTE[0]},
    "range": {"category": PALETTE, "ramp": {"scheme": "viridis"}, "heatmap": {"scheme": "viridis"}},
    "axis": {
        "labelFontSize": 12,
        "labelLimit": 260,
        "titleFontSize": 13,
        "titleFontWeight": 500,
        "titlePadding": 8,
        "gridColor": "#e8edf1",
        "domainColor": "#8795a1",
        "tickColor": "#8795a1",
    },
    "axisX": {"tickCount": 9, "labelSeparation": 6, "labelFlush": False},
    "legend": {
        "orient": "top",
        "columns": 5,
        "labelFontSize": 12,
        "labelLimit": 260,
        "titleFontSize": 12,
        "titleFontWeight": 500,
        "titleLimit": 320,
        "symbolOpacity": 1,
    },
}

Encoding = dict[str, Any]


def layered(rows: Sequence[Row], *layers: dict[str, Any], height: Any = 260) -> Chart:
    """Layers on shared axes."""
    return {"data": {"values": list(rows)}, "height": height, "layer": list(layers)}


def layer(
    mark: str | dict[str, Any],
    rows: Sequence[Row] | None = None,
    /,
    **encoding: Encoding | list[Encoding],
) -> dict[str, Any]:
    """It draws the chart's rows, unless it is given its own."""
    own = {} if rows is None else {"data": {"values": list(rows)}}
    return {"mark": mark, "encoding": encoding, **own}


def reference_line(at: float, **axis: Encoding) -> dict[str, Any]:
    """A dashed line across the chart at one value of the axis `x` or `y`, such as a target."""
    [encoding] = axis.values()
    mark = {"type": "rule", "strokeDash": [4, 3], "color": GREY}
    return layer(mark, [{encoding["field"]: at}], **axis)


def lines(rows: Sequence[Row], x: Encoding, y: Encoding, colour: Encoding) -> dict[str, Any]:
    """A layer with a line through the points of each colour."""
    return layer({"type": "line", "point": True}, x=x, y=y, color=colour, tooltip=tooltip(rows))


def quantitative(field: str, title: str, **scale: Any) -> Encoding:
    """A numeric axis; `scale` takes such as `type="log"`, `zero=True` or `domain=[0, 1]`."""
    if scale.get("type") != "log":
        scale.setdefault("zero", False)
    return {"field": field, "type": "quantitative", "title": title, "scale": scale}


def column_axis(column: Column, **scale: Any) -> Encoding:
    """The numeric axis of a declared column."""
    return quantitative(column.name, column.heading, **scale)


def years(field: str = "year", title: str = "Year") -> Encoding:
    axis = {"format": "d", "tickMinStep": 1, "grid": False}
    return quantitative(field, title, nice=False, padding=12) | {"axis": axis}


def sample_size(field: str, things: str) -> Encoding:
    """The axis of a rarefaction curve."""
    axis = {"tickMinStep": 1, "format": ",d"}
    return quantitative(field, f"Number of {things}", zero=True) | {"axis": axis}


def nominal(field: str, title: str | None = None) -> Encoding:
    """Categories in the order of the rows."""
    return {"field": field, "type": "nominal", "title": title, "sort": None}


def horizontal_labels(category: Encoding) -> Encoding:
    """An x axis whose labels stay horizontal, and are thinned where they would overlap."""
    return {"axis": {"labelAngle": 0, "labelOverlap": True}} | category


def tooltip(rows: Sequence[Row]) -> list[Encoding]:
    """Every field of the rows."""
    names, sample = rows[0] if rows else (), rows[:200]
    decimal = {name for name in names if any(isinstance(row.get(name), float) for row in sample)}
    return [
        {"field": name, "title": in_words(name)}
        | ({"type": "quantitative", "format": ".4~r"} if name in decimal else {"type": "nominal"})
        for name in names
    ]


def curve(
    rows: Sequence[Row],
    x: Encoding,
    y_title: str,
    labels: tuple[str, str] = ("Estimated", "Observed"),
    by: str | None = None,
    points: bool = True,
    band: bool = True,
    **y_scale: Any,
) -> Chart:
    """Estimates along `x` with their intervals, and dashed naive values where rows have them.

    `by` names a field that gets a colour for each value. Without `band` the intervals are bars
    and no line joins the points, which suits a series with gaps.
    """
    has_naive = any(row.get("naive") is not None for row in rows)

    def colour(label: str) -> Encoding:
        if by:
            return nominal(by)
        return {"datum": label} if has_naive else {"value": ESTIMATE_COLOUR}

    def draw(mark: dict[str, Any], field: str, label: str, **more: Any) -> dict[str, Any]:
        y = quantitative(field, y_title, **y_scale)
        return layer(mark, x=x, y=y, color=colour(label), **more)

    estimated, naive = labels
    interval = {"type": "area", "opacity": 0.2} if band else {"type": "rule", "opacity": 0.6}
    layers = [draw(interval, "lower", estimated, y2={"field": "upper"})]
    if band:
        layers.append(draw({"type": "line"}, "estimate", estimated))
    if band and has_naive:
        layers.append(draw({"type": "line", "strokeDash": [4, 3]}, "naive", naive))
    if points:
        layers.append(draw(_ESTIMATE_POINT, "estimate", estimated, tooltip=tooltip(rows)))
    if points and has_naive:
        layers.append(draw(_NAIVE_POINT, "naive", naive, tooltip=tooltip(rows)))
    return layered(rows, *layers)


def intervals(
    rows: Sequence[Row],
    category: str,
    x_title: str,
    labels: tuple[str, str] = ("Estimated", "Observed"),
    **x_scale: Any,
) -> Chart:
    """A line per category: the estimate with its interval, and the naive value if there is one."""
    has_naive = any(row.get("naive") is not None for row in rows)

    def draw(mark: dict[str, Any], field: str, label: str, **more: Any) -> dict[str, Any]:
        colour = {"datum": label} if has_naive else {"value": ESTIMATE_COLOUR}
        x = quantitative(field, x_title, **x_scale)
        return layer(mark, x=x, y=nominal(category), color=colour, tooltip=tooltip(rows), **more)

    layers = [
        draw({"type": "rule", "strokeWidth": 2}, "lower", labels[0], x2={"field": "upper"}),
        draw(_ESTIMATE_POINT, "estimate", labels[0]),
    ]
    if has_naive:
        layers.append(draw(_NAIVE_POINT, "naive", labels[1]))
    return layered(rows, *layers, height={"step": 22})


def changes(rows: Sequence[Row], category: str, x_title: str) -> Chart:
    """A bar from zero for each category, coloured by its sign, with its interval as a line. It is
    pale where the row's `rough` is true."""
    x, y = quantitative("estimate", x_title, zero=True), nominal(category)
    fell = {"test": "datum.estimate < 0", "value": FALL_COLOUR}
    colour = {"condition": fell, "value": ESTIMATE_COLOUR}
    opacity = {"condition": {"test": "datum.rough", "value": 0.3}, "value": 0.75}
    interval = {"type": "rule", "color": INK, "strokeWidth": 1.2}
    return layered(
        rows,
        layer("bar", x=x, y=y, color=colour, opacity=opacity, tooltip=tooltip(rows)),
        layer(interval, x=x | {"field": "lower"}, x2={"field": "upper"}, y=y),
        height={"step": 23},
    )


def bars(rows: Sequence[Row], category: Encoding, value: Encoding, by: str | None = None) -> Chart:
    """Upright bars, side by side for each value of the field `by`."""
    split = {"color": nominal(by), "xOffset": nominal(by)} if by else {}
    x = horizontal_labels(category)
    y = value | {"scale": {"zero": True}}
    return layered(rows, layer("bar", x=x, y=y, tooltip=tooltip(rows), **split))


def scatter(
    rows: Sequence[Row], x: Encoding, y: Encoding, by: str | None = None, diagonal: bool = False
) -> Chart:
    """Points; `diagonal` adds the line on which both axes are equal."""
    split = {"color": nominal(by), "shape": nominal(by)} if by else {}
    point = _ESTIMATE_POINT | {"opacity": 0.6}
    layers = [layer(point, x=x, y=y, tooltip=tooltip(rows), **split)]
    if diagonal:
        equal = {"type": "line", "color": GREY, "strokeWidth": 1}
        layers.insert(0, layer(equal, x=x, y=y | {"field": x["field"]}))
    return layered(rows, *layers, height=300)


def spark(values: Sequence[float | None]) -> Spark | None:
    """A small line through evenly spaced values, from zero to the largest, in a box of 99 by 24."""
    known = {place: value for place, value in enumerate(values) if value is not None}
    if len(known) < 2 or (largest := max(known.values())) <= 0:
        return None
    step = 99 / (len(values) - 1)
    return Spark(" ".join(f"{step * x:.0f},{23 - 22 * y / largest:.0f}" for x, y in known.items()))


_ESTIMATE_POINT = {"type": "point", "filled": True, "size": 45, "opacity": 1}
_NAIVE_POINT = {"type": "point", "shape": "diamond", "size": 40, "opacity": 1}
