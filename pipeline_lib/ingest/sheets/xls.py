"""Excel's old format, through xlrd.

calamine reads it too, but it gives #DIV/0! as an empty cell, and nothing can measure beforehand
how much memory it will take. xlrd keeps a repeated text once, and to the format's 256 columns.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import time

import xlrd

MAGIC = b"\xd0\xcf\x11\xe0"


@contextmanager
def _damage_as_value_error() -> Iterator[None]:
    """xlrd reports a damaged file by whatever exception it runs into, assertions included."""
    try:
        yield
    except Exception as error:
        raise ValueError(str(error)) from error


def open_workbook(data: bytes) -> xlrd.Book:
    with _damage_as_value_error():
        return xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            on_demand=True,
            ragged_rows=True,
        )


def worksheets(workbook: xlrd.Book) -> dict[str, bool]:
    """Whether each is visible."""
    visible = {}
    with _damage_as_value_error():
        for name in workbook.sheet_names():
            visible[name] = workbook.sheet_by_name(name).visibility == 0
            workbook.unload_sheet(name)
    return visible


def rows(workbook: xlrd.Book, name: str) -> list[list[object]]:
    with _damage_as_value_error():
        sheet = workbook.sheet_by_name(name)
        cells = [[_value(cell, workbook.datemode) for cell in row] for row in sheet.get_rows()]
        workbook.unload_sheet(name)
    return [row + [""] * (sheet.ncols - len(row)) for row in cells]


def _value(cell: xlrd.sheet.Cell, date_mode: int) -> object:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#ERROR")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype != xlrd.XL_CELL_DATE:
        return cell.value
    moment = xlrd.xldate_as_datetime(round(cell.value * 86_400) / 86_400, date_mode)
    if cell.value < 1:
        return moment.time()
    return moment.date() if moment.time() == time() else moment
