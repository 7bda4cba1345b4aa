"""Parquet files, which may hold a value once and stand for it a billion times."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.ingest.sheets.rows import only_records
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES, Sheet

_BYTES_A_CELL = 4
"""The least that a cell takes once it is read, whatever its type."""
_BATCH_BYTES = 100_000_000


def read_parquet(data: bytes, name: str, options: ReadOptions, limit: int) -> Sheet:
    try:
        parquet = pq.ParquetFile(pa.BufferReader(data))
        if _expands_past(data, parquet, limit):
            cause = f"expands to more than the limit of {limit // 10**6:,} MB for one table."
            raise InputError(cause, "Leave out long columns of text, or split the file.", name)
        table = parquet.read(use_threads=False)
        table.validate(full=True)
        pandas_index = {"__index_level_0__": ROW_NAMES}
        table = table.rename_columns([pandas_index.get(each, each) for each in table.column_names])
        return only_records(replace(Sheet.from_arrow(table, name, options), encoding="parquet"))
    except (pa.ArrowException, OSError, ValueError):
        cause = "is a Parquet file that is cut short, damaged or holds binary columns."
        raise InputError(cause, "Write it again, with text, numbers and dates.", name) from None


def _expands_past(data: bytes, parquet: pq.ParquetFile, limit: int) -> bool:
    about = parquet.metadata
    groups = [about.row_group(each) for each in range(about.num_row_groups)]
    least = about.num_rows * about.num_columns * _BYTES_A_CELL
    if max(least, sum(group.total_byte_size for group in groups)) > limit:
        return True
    # On a damaged file `group.column` aborts the process, where this raises. It keeps no values.
    parquet.scan_contents()
    size, texts = 0, []
    for place in range(about.num_columns):
        chunks, column = [group.column(place) for group in groups], about.schema.column(place)
        n_values = sum(chunk.num_values for chunk in chunks)
        size += n_values * max(column.length, _BYTES_A_CELL)
        if column.physical_type == "BYTE_ARRAY":
            texts.append((column.path, chunks))
    for path, chunks in texts:
        if size <= limit:
            size += _text_bytes(data, path, chunks, limit - size)
    return size > limit


def _text_bytes(data: bytes, path: str, chunks: list[pq.ColumnChunkMetaData], enough: int) -> int:
    """Measures a column without writing out its repeats, and stops once it has `enough`."""
    encodings = {encoding for chunk in chunks for encoding in chunk.encodings}
    if any(encoding.startswith("DELTA") for encoding in encodings):
        # Arrow cannot read these as a dictionary. No value is longer than its chunk.
        longest = max(chunk.total_uncompressed_size for chunk in chunks)
        parquet, rows = pq.ParquetFile(pa.BufferReader(data)), 1 + _BATCH_BYTES // max(longest, 1)
    else:
        parquet, rows = pq.ParquetFile(pa.BufferReader(data), read_dictionary=[path]), 1 << 20
    size = 0
    for group in range(len(chunks)):
        for batch in parquet.iter_batches(rows, [group], [path], use_threads=False):
            size += sum(map(_written_out, batch.columns))
            if size > enough:
                return size
    return size


def _written_out(array: pa.Array) -> int:
    if pa.types.is_dictionary(array.type):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if pa.types.is_struct(array.type):
        return sum(map(_written_out, array.flatten()))
    return _written_out(array.values) if pa.types.is_nested(array.type) else array.nbytes
