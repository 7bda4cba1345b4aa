"""A chart drawn ahead as SVG, for a page that has no script."""

from collections.abc import Iterator, Mapping
from typing import Any

from pipeline_lib.report.blocks import Figure, Picture
from pipeline_lib.report.charts import THEME
from pipeline_lib.report.html import json_ready
from pipeline_lib.report.renderer import Renderer

WIDTH = 680
"""In pixels: the text width of A4 and Letter."""
PADDING = {"left": 25, "right": 5, "top": 5, "bottom": 5}
"""The reader's font may be wider than the one in which the labels were measured."""
NOT_DRAWN = "This chart could not be drawn for print on this machine. It is in the full report."

_INHERITED = {
    *("constructor", "hasOwnProperty", "isPrototypeOf", "propertyIsEnumerable", "toLocaleString"),
    *("toString", "valueOf", "__proto__", "__defineGetter__", "__defineSetter__"),
    *("__lookupGetter__", "__lookupSetter__"),
}
"""What every JavaScript object has. See `safeForVega` in report.js."""


def drawn(figure: Figure, chosen: Mapping[str, Any], render: Renderer) -> Iterator[Picture]:
    """The figure with these choices in its menus, unless they leave it no rows."""
    tables: list[list[Any]] = []
    chart = _filtered(figure.chart, chosen, tables)
    if any(tables):
        fitting = {"type": "fit-x", "contains": "padding"}
        size = {"width": WIDTH, "autosize": fitting, "padding": PADDING}
        spec = _safe_for_vega(chart | size)
        svg = render("vegalite_to_svg", vl_spec=spec, config=THEME, allowed_base_urls=[])
        yield Picture(figure.title, svg or "", figure.caption if svg else NOT_DRAWN)


def _safe_for_vega(node: Any) -> Any:
    if isinstance(node, list):
        return [_safe_for_vega(item) for item in node]
    if isinstance(node, dict):
        return {_safe_for_vega(key): _safe_for_vega(value) for key, value in node.items()}
    return f"{node}\N{WORD JOINER}" if isinstance(node, str) and node in _INHERITED else node


def _filtered(node: Any, chosen: Mapping[str, Any], tables: list[list[Any]]) -> Any:
    """A chart with only the rows that the menus leave. Those are added to `tables`."""
    if isinstance(node, list | tuple):
        return [_filtered(item, chosen, tables) for item in node]
    if not isinstance(node, dict):
        return node
    if list(node) == ["values"] and all(isinstance(row, dict) for row in node["values"][:1]):
        rows = [r for r in node["values"] if all(r.get(k, v) == v for k, v in chosen.items())]
        tables.append(json_ready(rows))
        return {"values": tables[-1]}
    return {key: _filtered(value, chosen, tables) for key, value in node.items()}
