"""Parquet files that are the same bytes whenever their rows are the same."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline_lib.files import replacing
from pipeline_lib.warehouse.schema import FORMAT_VERSION

VERSION_KEY = "detectflow_format_version"


def read(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    # Unlike `pq.read_table`, this neither imports the dataset module nor reads names as patterns.
    with pq.ParquetFile(path) as file:
        return file.read(columns)


def row_groups(path: Path) -> Iterator[pa.Table]:
    """The file's rows, in the pieces in which they were written."""
    with pq.ParquetFile(path) as file:
        yield from map(file.read_row_group, range(file.num_row_groups))


def writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    stamped = schema.with_metadata({VERSION_KEY: str(FORMAT_VERSION)})
    # Some builds of R's arrow lack zstd, and the smallest lack snappy too.
    return pq.ParquetWriter(path, stamped, compression="none")


def write(path: Path, rows: pa.Table) -> None:
    with replacing(path) as partial, writer(partial, rows.schema) as file:
        file.write_table(rows.combine_chunks())


def common_schema(schemas: Sequence[pa.Schema]) -> pa.Schema:
    """The columns of all `schemas`. A covariate whose type differs between regions is widened."""
    types: dict[str, set[pa.DataType]] = {}
    for schema in schemas:
        for field in schema:
            types.setdefault(field.name, set()).add(field.type)
    return pa.schema({name: _widest(found - {pa.null()}) for name, found in types.items()})


def _widest(types: set[pa.DataType]) -> pa.DataType:
    if len(types) == 1:
        return next(iter(types))
    numeric = types and all(pa.types.is_integer(t) or pa.types.is_floating(t) for t in types)
    return pa.float64() if numeric else pa.string()


def widened(rows: pa.Table, schema: pa.Schema) -> pa.Table:
    present = set(rows.column_names)
    return pa.table(
        {
            field.name: rows[field.name].cast(field.type)
            if field.name in present
            else pa.nulls(rows.num_rows, field.type)
            for field in schema
        }
    )


def stacked(parts: Sequence[pa.Table]) -> pa.Table:
    schema = common_schema([part.schema for part in parts])
    return pa.concat_tables([widened(part, schema) for part in parts])
