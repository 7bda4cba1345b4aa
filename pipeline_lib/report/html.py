"""Writes a page as HTML. The template escapes all text; rows travel as JSON, by column."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from pydantic_core import to_json

from pipeline_lib import __version__
from pipeline_lib.files import file_key
from pipeline_lib.report.blocks import Cell, DataTable, Link, Page, Row, Section, Spark
from pipeline_lib.report.charts import THEME
from pipeline_lib.report.sheets import column_widths
from pipeline_lib.report.vega import vega_script
from pipeline_lib.report.wording import LIMITS, decimals_for
from pipeline_lib.warehouse.schema import FORMS

OPENING, METHODS, SUMMARY = "index", "methods", "summary"
SIMULATED = "These numbers come from simulated records and describe no real place or population."
VEGA = "assets/vega.js"
OWN_SCRIPTS = ("saving.js", "tables.js", "pictures.js", "report.js")
OUTLINES = "outlines.js"
"""Those of the states and provinces, which would otherwise be most of each species' page."""
_NO_ROWS = ("encoding", "mark")
"""The bulk of a chart's keys, which need not be searched for rows."""
_NAMES = ("status", "quantity", "estimator", "model", "community", "fuller", "part", "test", "note")
_FORMS = FORMS | dict.fromkeys(_NAMES, "name")
"""Fields that hold the tables' own names show them as words. Menus and CSV keep the names."""
_JSON_TYPES = (type(None), str, int, bool, list, tuple, dict)
_HERE = Path(__file__).parent


def file_name(page_key: str) -> str:
    return f"{page_key if page_key in (OPENING, METHODS, SUMMARY) else file_key(page_key)}.html"


def href(link: Link) -> str:
    return file_name(link.page) + (f"#{urlencode([link.choice])}" if link.choice else "")


def anchor(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower()).strip("-")


def json_ready(rows: Sequence[Row]) -> list[Row]:
    columns = json.loads(_json(_by_column(rows)))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def render(
    page: Page, menu: Sequence[Link], simulated: str, standalone: bool = False, source: str = ""
) -> str:
    """`simulated` is the sentence of the warning banner, if the page needs one. `source` is
    printed under a chart that is saved.

    A `standalone` page holds its own styles and scripts. A brief holds its styles.
    """
    return _template().render(
        page=page,
        menu=menu,
        simulated=simulated,
        sections=[block.title for block in page.blocks if isinstance(block, Section)],
        source=source or f"{simulated} Analysis: detectflow {__version__}.".strip(),
        on_paper=page.on_paper,
        inline=_inline_assets() if standalone else _paper_styles() if page.on_paper else {},
        scripts=("vega.js", *([] if standalone else [OUTLINES]), *OWN_SCRIPTS),
        packed_chart=partial(_packed_chart, standalone=standalone),
        theme=THEME,
        version=__version__,
    )


def own_assets() -> Iterator[tuple[str, str]]:
    for name in ("report.css", *OWN_SCRIPTS):
        yield name, _asset(name)
    yield OUTLINES, f"const OUTLINES = {_asset('outlines.json')};"


def _asset(name: str) -> str:
    return (_HERE / "assets" / name).read_text(encoding="utf-8")


def _paper_styles() -> dict[str, str]:
    return {"report.css": _asset("report.css") + _asset("brief.css")}


def _inline_assets() -> dict[str, str]:
    assets = {**dict(own_assets()), "vega.js": vega_script()}
    return {name: text.replace("</script", "<\\/script") for name, text in assets.items()}


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    environment.policies["json.dumps_function"] = _json
    environment.policies["json.dumps_kwargs"] = {}
    environment.filters |= {
        "href": href,
        "anchor": anchor,
        "column_widths": column_widths,
        "packed_table": _packed_table,
    }
    return environment.get_template("page.html")


def _json(content: Any) -> str:
    """Several times as fast as the standard library on a page's many numbers."""
    return to_json(content, inf_nan_mode="null", fallback=_plain).decode()


def _packed_chart(node: Any, standalone: bool) -> Any:
    if isinstance(node, list | tuple):
        return [_packed_chart(item, standalone) for item in node]
    if not isinstance(node, dict):
        return float(node) if isinstance(node, Decimal) else node
    if "format" in node and "values" in node and "data" not in node:  # a map's shapes
        shared = not standalone and any("outline" in shape for shape in node["values"][:1])
        return {"outlines": [shape["outline"] for shape in node["values"]]} if shared else node
    if list(node) == ["values"] and all(isinstance(row, dict) for row in node["values"][:1]):
        return {"packed": _by_column(node["values"])}
    return {
        key: part if key in _NO_ROWS else _packed_chart(part, standalone)
        for key, part in node.items()
    }


def _packed_table(table: DataTable) -> dict[str, Any]:
    packed = _by_column(table.rows, table.columns, digits=8)
    if not table.columns.keys().isdisjoint(LIMITS):
        absent = [None] * len(table.rows)
        intervals = zip(*(packed.get(name, absent) for name in LIMITS), strict=True)
        packed["$decimals"] = [decimals_for(*map(_number_or_none, each)) for each in intervals]
    headings = [
        (name, heading, getattr(heading, "form", None) or _FORMS.get(name))
        for name, heading in table.columns.items()
    ]
    return {"headings": headings, "packed": packed}


def _number_or_none(cell: Any) -> float | None:
    return cell if isinstance(cell, int | float) else None


def _by_column(rows: Sequence[Row], required: Any = (), digits: int = 5) -> dict[str, list[Any]]:
    names = dict.fromkeys(chain(required, *rows))
    return {name: _simple([row.get(name) for row in rows], digits) for name in names}


def _simple(cells: list[Any], digits: int) -> list[Any]:
    """Rounded, and of JSON's own types. Large values keep three decimals, so that a fraction of a
    year survives."""
    if set(map(type, cells)).issubset(_JSON_TYPES):
        return cells
    large, form = 10.0 ** (digits - 3), f"%.{digits}g"
    for position, cell in enumerate(cells):
        if not isinstance(cell, float):
            if not isinstance(cell, _JSON_TYPES):
                cells[position] = _plain(cell)
        elif -large < cell < large:
            cells[position] = float(form % cell)
        else:
            cells[position] = round(cell, 3) if math.isfinite(cell) else None
    return cells


def _plain(value: Any) -> Any:
    if isinstance(value, Link):
        return {"text": value.text, "href": href(value)}
    if isinstance(value, Cell | Spark):
        parts = {name: part for name, part in vars(value).items() if part not in ("", None)}
        return dict(zip(parts, _simple(list(parts.values()), digits=8), strict=True))
    if isinstance(value, Decimal):
        return float(value)
    return value.item() if hasattr(value, "item") else str(value)
