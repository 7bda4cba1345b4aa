"""Excel's old format, through xlrd.

calamine reads it too, but it gives #DIV/0! as an empty cell, and nothing can measure beforehand
how much memory it will take. xlrd keeps a repeated text once, and to the format's 256 columns.
"""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import time

import xlrd

from pipeline_lib.errors import InputError

MAGIC = b"\xd0\xcf\x11\xe0"
_FORMULA, _END_OF_SHEET = 0x06, 0x0A
_EMPTY_TEXT = re.compile(rb"\x17\x00[\x00\x01]")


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


def rows(workbook: xlrd.Book, name: str, file: str) -> list[list[object]]:
    with _damage_as_value_error():
        uncomputed = _first_uncomputed(workbook, name)
        sheet = workbook.sheet_by_name(name)
        cells = [[_value(cell, workbook.datemode) for cell in row] for row in sheet.get_rows()]
        workbook.unload_sheet(name)
    if uncomputed:
        row, column = uncomputed
        cause = f"the formula in column {xlrd.colname(column % 256)} has never been computed."
        remedy = "Open the workbook in a spreadsheet program and save it."
        raise InputError(cause, remedy, file, row + 1)
    return [row + [""] * (sheet.ncols - len(row)) for row in cells]


def _first_uncomputed(workbook: xlrd.Book, name: str) -> tuple[int, int] | None:
    """Programs that write formulas without computing them store an empty text as every result.

    A spreadsheet stores that too, but only where a formula of the sheet can give `""`.
    """
    formulas = [body for kind, body in _records(workbook, name) if kind == _FORMULA]
    is_blank = all(body[6:7] == b"\x03" and body[12:14] == b"\xff\xff" for body in formulas)
    if not formulas or not is_blank or any(_EMPTY_TEXT.search(body, 22) for body in formulas):
        return None
    return struct.unpack_from("<HH", formulas[0])


def _records(workbook: xlrd.Book, name: str) -> Iterator[tuple[int, bytes]]:
    """Those of a sheet. xlrd does not tell a formula from its result."""
    place = workbook._sh_abs_posn[workbook.sheet_names().index(name)]
    while place + 4 <= len(workbook.mem):
        kind, size = struct.unpack_from("<HH", workbook.mem, place)
        if kind == _END_OF_SHEET:
            return
        place += 4 + size
        yield kind, workbook.mem[place - size : place]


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
