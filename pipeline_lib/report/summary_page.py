"""The opening page's answers as one file to mail or print. It needs no script and no other file."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from pipeline_lib.report.blocks import (
    Block,
    Bullets,
    Cards,
    Chosen,
    DataTable,
    Figure,
    Page,
    Picker,
    Picture,
    Section,
    Text,
)
from pipeline_lib.report.charts import THEME
from pipeline_lib.report.html import SUMMARY, json_ready
from pipeline_lib.report.renderer import Renderer, renderer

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


def summary_page(opening: Page, credit: str | None) -> Page:
    tables = [
        replace(block, caption=block.caption.removeprefix("Click a heading to sort."))
        for section in opening.blocks
        if isinstance(section, Section)
        for block in section.blocks
        if isinstance(block, DataTable) and block.in_summary
    ]
    with renderer() as render:
        answers = list(_on_paper(opening.blocks, {}, render))
        first_screen = list(_on_paper(opening.first_screen, {}, render))
    # The tables run over many sheets, so they come last.
    blocks = [*answers, *([Text(credit, "Data")] if credit else []), *tables]
    return Page(SUMMARY, opening.title, blocks, first_screen)


def _on_paper(
    blocks: Iterable[Block], chosen: Mapping[str, Any], render: Renderer
) -> Iterator[Block]:
    """What is folded away is left out, and a menu gives its first choice."""
    for block in blocks:
        match block:
            case Text() | Cards():
                yield block
            case Bullets():
                if items := [item for item in block.items if isinstance(item, str)]:
                    yield Bullets(items)
            case Figure():
                yield from drawn(block, chosen, render)
            case Picker() if block.options and block.field != "site":
                yield from _first_choice(block, chosen, render)
            case Chosen() if list(chosen.values())[-1] in block.values:
                yield from _on_paper(block.blocks, chosen, render)
            case Section():
                if inner := list(_on_paper(block.blocks, chosen, render)):
                    yield Section(block.title, inner)


def _first_choice(menu: Picker, chosen: Mapping[str, Any], render: Renderer) -> Iterator[Block]:
    value, label = next(iter(menu.options.items()))
    for block in _on_paper(menu.blocks, {**chosen, menu.field: value}, render):
        if isinstance(block, Picture) and len(menu.options) > 1:
            yield replace(block, title=": ".join(dict.fromkeys([block.title, label])))
        else:
            yield block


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
