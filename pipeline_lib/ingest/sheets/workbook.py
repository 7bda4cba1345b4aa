"""Workbooks: xlsx, ods and xls. The cells are read once the file is known to fit in memory."""

import io
import struct
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets import ods, xls, xlsx
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.header import SAMPLE_ROWS, Row, find_header, make_sheet
from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import shown

MAX_UNPACKED_BYTES = 500_000_000
"""Of the file's members, and also of a sheet's text with every repeat written out."""
MAX_CELLS = 20_000_000
"""Of the rectangle that a sheet's cells span, which calamine holds in memory whole."""

_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, struct.error),
    *(LookupError, ValueError, EOFError, OSError, RuntimeError, OverflowError),
)
_MAX_OFFERED = 12
_AS_CSV = "Save the sheet as CSV."

Grid = list[list[str]]


@dataclass(frozen=True)
class _Book:
    kind: str
    is_visible: Mapping[str, bool]
    """By the name of each worksheet."""
    rows: Callable[[str], Sequence[Sequence[object]]]
    errors: Callable[[str], Mapping[tuple[int, int], str]] = lambda name: {}
    """The cells such as #DIV/0! that `rows` leaves empty, so that they would read as blanks."""


def read_workbook(data: bytes, file: str, options: ReadOptions) -> Sheet:
    try:
        book = _open(data, file)
        name, grid = _chosen_grid(book, file, options)
    except BaseException as error:
        # A panic in calamine's Rust code is no `Exception`, and its class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        if data.startswith(xls.MAGIC):
            cause = "is an xls file that is cut short or damaged, or a workbook with a password."
            raise InputError(
                cause, "Save it as xlsx without a password, or as CSV.", file
            ) from None
        cause = "is not a whole xlsx or ods workbook: it is cut short, damaged or another zip."
        remedy = "Unpack it if it is an archive; otherwise save it again as xlsx or CSV."
        raise InputError(cause, remedy, file) from None
    file = f"{file}, sheet {shown(name)}" if len(book.is_visible) > 1 else file
    found = find_header(_first_rows(grid, SAMPLE_ROWS + (options.header_row or 0)), file, options)
    header = found.names
    body = grid[header.number :]
    columns = [
        Cells.of(pa.array([row[place] for row in body], pa.string()))
        for place in range(len(grid[0]))
    ]
    sheet = make_sheet(file, header, columns, header.number + 1 + np.arange(len(body)), options)
    return replace(sheet, encoding=book.kind, title_rows=found.title_rows, header_keys=found.keys)


def _open(data: bytes, file: str) -> _Book:
    if data.startswith(xls.MAGIC):
        return _open_xls(data, file)
    archive = zipfile.ZipFile(io.BytesIO(data))
    _check_size(file, 0, sum(member.file_size for member in archive.infolist()))
    # zipfile stops at the stated size and then checks the CRC, so an understated size fails here.
    if archive.testzip() is not None:
        raise zipfile.BadZipFile
    if "content.xml" in archive.namelist():
        return _open_ods(archive, data, file)
    return _open_xlsx(archive, data, file)


def _open_xlsx(archive: zipfile.ZipFile, data: bytes, file: str) -> _Book:
    members, shared = xlsx.sheet_members(archive), xlsx.shared_text_sizes(archive)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(name: str) -> Sequence[Sequence[object]]:
        xml = archive.read(members[name])
        _check_size(file, xlsx.spanned_cells(xml), xlsx.text_bytes(xml, shared))
        return workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)

    def errors(name: str) -> dict[tuple[int, int], str]:
        return xlsx.error_cells(archive.read(members[name]), file)

    return _Book("xlsx", _worksheets(workbook), rows, errors)


def _open_ods(archive: zipfile.ZipFile, data: bytes, file: str) -> _Book:
    with archive.open("content.xml") as content:
        found = ods.measure(content, lambda cells, text: _check_size(file, cells, text))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(name: str) -> Sequence[Sequence[object]]:
        return workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)

    return _Book("ods", _worksheets(workbook), rows, lambda name: found.get(name, {}))


def _open_xls(data: bytes, file: str) -> _Book:
    workbook = xls.open_workbook(data)

    def rows(name: str) -> Sequence[Sequence[object]]:
        cells = xls.rows(workbook, name, file)
        _check_size(file, 0, sum(len(cell) for row in cells for cell in row if type(cell) is str))
        return cells

    return _Book("xls", xls.worksheets(workbook), rows)


def _worksheets(workbook: CalamineWorkbook) -> dict[str, bool]:
    return {
        each.name: each.visible == SheetVisibleEnum.Visible
        for each in workbook.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet
    }


def _check_size(file: str, cells: int, size: int) -> None:
    if cells > MAX_CELLS:
        cause = f"has a sheet that spans more than the limit of {MAX_CELLS:,} cells."
        raise InputError(cause, f"Delete stray cells far from the table. {_AS_CSV}", file)
    if size > MAX_UNPACKED_BYTES:
        cause = f"expands to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB."
        raise InputError(cause, f"Remove long columns of notes. {_AS_CSV}", file)


def _first_rows(grid: Grid, most: int) -> list[Row]:
    rows = (Row(number, cells) for number, cells in enumerate(grid, 1) if "".join(cells).strip())
    return list(islice(rows, most))


def _chosen_grid(book: _Book, file: str, options: ReadOptions) -> tuple[str, Grid]:
    def grid_of(name: str) -> Grid:
        return [[_spelled(cell, options.decimal) for cell in row] for row in book.rows(name)]

    names = _candidates(book, file, options)
    # Only the first rows of each are kept, so that many sheets take no more memory than one.
    samples = {name: _first_rows(grid_of(name), SAMPLE_ROWS) for name in names[1:]}
    grid = grid_of(names[0])
    name = _only_table({names[0]: _first_rows(grid, SAMPLE_ROWS)} | samples, file)
    grid = grid if name == names[0] else grid_of(name)
    for (row, column), error in book.errors(name).items():
        grid += [[""] * len(grid[0]) for _ in range(row + 1 - len(grid))]
        if column < len(grid[row]):
            grid[row][column] = error
    return name, grid


def _candidates(book: _Book, file: str, options: ReadOptions) -> Sequence[str]:
    names = list(book.is_visible)
    if options.sheet is None:
        return [name for name in names if book.is_visible[name]]
    for name in names:
        if name.strip().casefold() == options.sheet.strip().casefold():
            return [name]
    raise InputError(f"has no sheet {shown(options.sheet)}.", suggest(options.sheet, names), file)


def _only_table(samples: dict[str, list[Row]], file: str) -> str:
    """Passes over empty sheets and notes, which have one column or no numbers."""
    filled = [name for name, rows in samples.items() if rows]
    wide = [name for name in filled if sum(len(row.filled) > 1 for row in samples[name]) > 1]
    numeric = [name for name in filled if sum(row.has_number for row in samples[name]) > 1]
    tables = [name for name in filled if name in wide or name in numeric] or filled
    if len(tables) > 1:
        cause = f"has a table on several sheets: {', '.join(map(shown, tables))}."
        choices = [
            Choice(f"the records are on {shown(name)}", {"read": {"sheet": name}})
            for name in tables[:_MAX_OFFERED]
        ]
        several = "several sheets hold a source's records, visits or sites"
        raise Question(cause, [*choices, Choice(several, {"sheets": tables}, "sheets")], file)
    return (tables or list(samples))[0]


def _spelled(cell: object, decimal: str | None) -> str:
    if isinstance(cell, float):
        # Excel shows 15 digits, which hides the binary noise of a formula's result.
        return f"{cell:.15g}".replace(".", decimal or ".")
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds")
    return str(cell)
