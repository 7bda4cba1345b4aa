"""CSV that a spreadsheet opens with the right letters, every row, and no formula."""

import codecs
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv
import pyarrow.parquet as pq

from pipeline_lib import layout
from pipeline_lib.publish.resource import Resource
from pipeline_lib.warehouse.database import identifier

MAX_ROWS = 1_000_000
"""Excel and LibreOffice drop the rows after 1,048,576."""

_BATCH = 65_536
_FORMULA_START = r"^(\s*[=+\-@＝＋－＠]|[\t\r\n])"


def export(resource: Resource, file: Path, new_file: Callable[[Path], Path]) -> None:
    """Writes NAME.csv, and NAME-2.csv and so on for a table with more rows than a sheet has."""
    with pq.ParquetFile(file) as table:
        sheets = _sheets(table.schema_arrow, table.iter_batches())
        _write(sheets, resource.table.name, resource.study, new_file)


def export_view(
    database: duckdb.DuckDBPyConnection, view: str, new_file: Callable[[Path], Path]
) -> None:
    """A view's keys come first, so its rows are in their order."""
    rows = database.sql(f"FROM {identifier(view)} ORDER BY ALL").to_arrow_reader(_BATCH)
    _write(_sheets(rows.schema, rows), view, None, new_file)


def _write(
    sheets: Iterable[pa.Table], table: str, study: str | None, new_file: Callable[[Path], Path]
) -> None:
    for number, rows in zip(count(1), sheets):
        name = f"{table}{f'-{number}' if number > 1 else ''}"
        headers = _inert(pa.array(rows.column_names)).to_pylist()
        with new_file(layout.csv_file(name, study)).open("wb") as stream:
            stream.write(codecs.BOM_UTF8)  # without it, Excel reads the system's code page
            csv.write_csv(pa.table([*map(_inert, rows.columns)], names=headers), stream)


def _sheets(schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    held = schema.empty_table()
    for batch in batches:
        held = pa.concat_tables([held, pa.table(batch)])
        while held.num_rows > MAX_ROWS:
            yield held.slice(0, MAX_ROWS)
            held = held.slice(MAX_ROWS)
    yield held


def _inert(cells: pa.Array) -> pa.Array:
    if pa.types.is_list(cells.type):
        return _joined(cells)
    if pa.types.is_string(cells.type):
        return pc.replace_substring_regex(cells, _FORMULA_START, r"'\1")
    return cells


def _joined(lists: pa.ChunkedArray) -> pa.Array:
    """`0 2 . 1`, with a full stop for a unit that was not surveyed, as in a history."""
    whole = pa.concat_arrays([pa.array([], lists.type), *lists.chunks])
    words = whole.values.cast(pa.string()).fill_null(".")
    return pc.binary_join(pa.ListArray.from_arrays(whole.offsets, words), " ")
