"""Rows that may be too many for memory. They wait on disk, and come back in sorted batches."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

import pyarrow as pa

from pipeline_lib.files import replacing
from pipeline_lib.warehouse import parquet
from pipeline_lib.warehouse.checks import Rows, conform
from pipeline_lib.warehouse.database import connect, identifier, literal, read_parquet
from pipeline_lib.warehouse.schema import Table

BATCH_ROWS = 100_000
SORT_MEMORY = "300MB"  # beyond this, DuckDB sorts on disk


class Spool:
    """A stage may give one in place of a table's rows. The workers of `Context.map` may add to it.

    Its folder goes when it does.
    """

    def __init__(self, table: Table, region: str | None) -> None:
        self.table, self.region = table, region
        self._folder = TemporaryDirectory(prefix="detectflow-", ignore_cleanup_errors=True)
        self._no_rows = conform(table, [])

    def add(self, rows: Rows) -> None:
        """Each piece is checked alone, so no two may share a key."""
        file = Path(self._folder.name, f"{uuid4().hex}.parquet")
        parquet.write(file, conform(self.table, rows, self.region))

    def batches(self) -> Iterator[pa.Table]:
        """In the order of the key, whatever the order in which they were added."""
        if not (files := list(Path(self._folder.name).glob("*.parquet"))):
            return
        order = ", ".join(map(identifier, self.table.key))
        with connect(threads=1) as database:
            database.execute(f"SET memory_limit = '{SORT_MEMORY}'")
            database.execute(f"SET temp_directory = {literal(Path(self._folder.name, 'sort'))}")
            rows = database.sql(f"FROM {read_parquet(*files)} ORDER BY {order}")
            for batch in rows.to_arrow_reader(BATCH_ROWS):
                yield pa.table(batch).cast(self._no_rows.schema)

    def read(self) -> pa.Table:
        return pa.concat_tables([self._no_rows, *self.batches()])

    def write(self, path: Path) -> None:
        with replacing(path) as partial, parquet.writer(partial, self._no_rows.schema) as file:
            for rows in self.batches():
                file.write_table(rows)
