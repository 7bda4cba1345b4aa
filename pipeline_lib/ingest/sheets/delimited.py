"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.header import SAMPLE_ROWS, Row, find_header, make_sheet
from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import decode

# Where two fit equally well the earlier wins, since commas may be decimal marks.
_SEPARATORS = "\t;|,"
_NO_SEPARATOR = "\x1f"
_SEP_LINE = re.compile(rb'"?sep=([\t;|, ])"?[\t;|, ]*(?=\n)', re.IGNORECASE)
_ONE_NUMBER = re.compile(r'"?[-+]?\d+([.,]\d+)?"?|NA')
_BATCH_CELLS = 500_000
_CLOSE_QUOTE = 'Close the quotation mark ("), or remove it.'


def read_delimited(data: bytes, file: str, options: ReadOptions) -> Sheet:
    text, encoding = decode(data, file, options.encoding)
    data = text.encode(errors="replace")
    del text
    if declared := _SEP_LINE.match(data):
        separator, data = declared[1].decode(), data[declared.end() :]
    else:
        separator = _find_separator(data)
    sample = list(islice(_rows(data, separator, file), SAMPLE_ROWS + (options.header_row or 0)))
    found = find_header(sample, file, options)
    header, below = found.names, found.below
    if _lacks_row_name_header(header, below):
        header = Row(header.number, ["", *header.cells])
    body = (_regular_body(data, separator, below[0], header) if below else None) or _any_body(
        data, separator, header, file
    )
    sheet = make_sheet(file, header, *body, options)
    return replace(
        sheet,
        encoding=encoding,
        separator=separator,
        title_rows=found.title_rows,
        header_keys=found.keys,
    )


def _rows(data: bytes, separator: str, file: str) -> Iterator[Row]:
    """The rows that have text, each with the number of its first line."""
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise InputError("has a cell that does not end.", _CLOSE_QUOTE, file, number) from None


def _find_separator(data: bytes) -> str:
    lines = [line for line in data[:10_000].decode(errors="ignore").split("\n") if line.strip()]
    if _is_one_column(lines[:SAMPLE_ROWS]):
        return _NO_SEPARATOR
    samples = {separator: _sample(data, separator) for separator in _SEPARATORS}
    best = max(samples, key=lambda separator: _agreeing_rows(samples[separator]))
    if _agreeing_rows(samples[best]):
        return best
    spaced = _sample(data, " ")
    if _agreeing_rows(spaced) and (b'" "' in data[:10_000] or spaced[-1].has_number):
        return " "
    # A header over ragged rows: its separator gives the most helpful error.
    first = lines[0] if lines else ""
    return next((separator for separator in _SEPARATORS if separator in first), _NO_SEPARATOR)


def _is_one_column(lines: Sequence[str]) -> bool:
    """A header above numbers, whose commas can only be decimal marks."""
    numeric = [bool(_ONE_NUMBER.fullmatch(line.strip())) for line in lines]
    start = numeric.index(True) if True in numeric else 0
    return start > 0 and all(numeric[start:-1]) and not set(lines[start - 1]) & set(_SEPARATORS)


def _sample(data: bytes, separator: str) -> list[Row]:
    try:
        return list(islice(_rows(data, separator, ""), SAMPLE_ROWS))
    except InputError:
        return []


def _agreeing_rows(rows: Sequence[Row]) -> int:
    """How many rows have the usual number of cells, or one fewer; 0 unless a third do."""
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    agreeing = max((widths[width] + widths[width - 1] for width in list(widths)), default=0)
    return agreeing if 3 * agreeing > len(rows) and agreeing >= min(2, len(rows)) else 0


def _lacks_row_name_header(header: Row, below: Sequence[Row]) -> bool:
    """R's `write.table` gives no header to the row names, which are distinct."""
    return (
        all(len(row.cells) == len(header.cells) + 1 for row in below)
        and any(row.cells[-1].strip() for row in below)
        and len({row.cells[0] for row in below}) == len(below)
    )


def _regular_body(
    data: bytes, separator: str, first: Row, header: Row
) -> tuple[list[Cells], np.ndarray] | None:
    """The fast way, for one full row on each line; None for any other file."""
    if separator == " " or b' "' in data:
        return None
    names = [str(place) for place in range(len(header.cells))]
    stream = io.BytesIO(data)
    start = sum(map(len, islice(stream, first.number - 1)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            pyarrow.csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, newlines_in_values=True
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != data.count(b"\n", start) + (not data.endswith(b"\n")):
        return None
    return [Cells.of(column) for column in table.columns], first.number + np.arange(len(table))


def _any_body(
    data: bytes, separator: str, header: Row, file: str
) -> tuple[list[Cells], np.ndarray]:
    width, needed = len(header.cells), header.filled[-1] + 1
    rows = (row for row in _rows(data, separator, file) if row.number > header.number)
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    numbers = [np.zeros(0, dtype=np.int64)]
    while batch := list(islice(rows, 1 + _BATCH_CELLS // width)):
        for row in batch:
            _check_row(row, needed, width, separator, file)
        numbers.append(np.array([row.number for row in batch]))
        for place, column in enumerate(chunks):
            cells = [row.cells[place] if place < len(row.cells) else "" for row in batch]
            column.append(pa.array(cells, pa.string()))
    columns = [Cells.of(pa.chunked_array(column, pa.string())) for column in chunks]
    return columns, np.concatenate(numbers)


def _check_row(row: Row, needed: int, width: int, separator: str, file: str) -> None:
    if "\n" in "".join(row.cells) and any(_holds_rows(c, separator, needed) for c in row.cells):
        cause = "a quotation mark opens here and swallows the rows below."
        raise InputError(cause, _CLOSE_QUOTE, file, row.number)
    if len(row.cells) < needed:
        cause = f"has only {len(row.cells)} of the header's {needed} cells."
        remedy = (
            "Complete the row (a blank cell still needs its separator), or remove it if it is a "
            "note. If it is the last row, check that the file is whole."
        )
        raise InputError(cause, remedy, file, row.number)
    if "".join(row.cells[width:]).strip():
        cause = f"has {len(row.cells)} cells, but the header has {width}."
        remedy = "Put quotation marks around a cell that holds the separator, or add the header."
        raise InputError(cause, remedy, file, row.number)


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a cell of several lines has a row's worth of separators on each."""
    breaks = cell.rstrip().count("\n")
    separators = cell.count(separator) - (cell.count(", ") if separator == "," else 0)
    return breaks > 0 and separators >= breaks * (width - 1)
