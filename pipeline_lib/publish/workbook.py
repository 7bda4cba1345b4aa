"""results.xlsx: sheets of numbers and plain text, a sheet that explains them, and their origin."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from pipeline_lib.warehouse.schema import Column

_CREATED = datetime(1980, 1, 1)
"""In place of the clock, so that the same results give the same bytes."""
_WIDEST = 80  # characters
_OF_COLUMNS = [Column(name, "text", "") for name in ("sheet", "column", "meaning")]
_OF_ABOUT = [Column(name, "text", "") for name in ("about", "value")]


@dataclass(frozen=True)
class Worksheet:
    name: str
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]
    """A field that a row lacks is an empty cell."""


def write_workbook(path: Path, sheets: Sequence[Worksheet], about: Mapping[str, str]) -> None:
    meanings = [
        {"sheet": sheet.name, "column": column.name, "meaning": column.description}
        for sheet in sheets
        for column in sheet.columns
    ]
    facts = [{"about": name, "value": value} for name, value in about.items()]
    added = [Worksheet("Columns", _OF_COLUMNS, meanings), Worksheet("About", _OF_ABOUT, facts)]
    book = xlsxwriter.Workbook(str(path), {"in_memory": True})
    book.set_properties({"created": _CREATED})
    for sheet in (*sheets, *added):
        _fill(book, sheet)
    try:
        book.close()
    except FileCreateError as error:  # it wraps the system's error, such as a full disk
        raise error.args[0] from None


def _fill(book: Any, sheet: Worksheet) -> None:
    page, bold = book.add_worksheet(sheet.name), book.add_format({"bold": True})
    showing = cache(lambda n: book.add_format({"num_format": f"0.{'0' * n}".rstrip(".")}))
    for place, column in enumerate(sheet.columns):
        page.write_string(0, place, column.name, bold)
        width = len(column.name) + 2  # for the filter's button
        for line, row in enumerate(sheet.rows, 1):
            cell = row.get(column.name)
            if isinstance(cell, str):
                _write_text(page, line, place, cell)
                width = max(width, len(cell))
            elif isinstance(cell, bool):
                page.write_boolean(line, place, cell)
            elif cell is not None:
                page.write_number(line, place, cell, showing(_decimals(cell)))
        page.set_column(place, place, min(max(width, 10), _WIDEST) + 1)
    page.freeze_panes(1, 0)
    page.autofilter(0, 0, len(sheet.rows), len(sheet.columns) - 1)


def _write_text(page: Any, line: int, place: int, text: str) -> None:
    """Never as a formula, a number or a link."""
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup
        page.write_rich_string(line, place, text[0], text[1], text[2:])
    else:
        page.write_string(line, place, text)


def _decimals(number: float) -> int:
    """Three significant digits are shown. The cell keeps them all."""
    return 0 if number == int(number) else min(max(2 - math.floor(math.log10(abs(number))), 0), 6)
