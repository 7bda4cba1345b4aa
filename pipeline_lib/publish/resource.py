"""A table on its way to `results/`, and the gathering of its parts into one file."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline_lib import layout
from pipeline_lib.warehouse import parquet
from pipeline_lib.warehouse.checks import ARROW_TYPES, BrokenTableError, conform
from pipeline_lib.warehouse.schema import Table


@dataclass(frozen=True)
class Resource:
    table: Table
    parts: Sequence[Path]
    """Each checked and sorted when it was written; a region's in the order of the regions."""
    study: str | None = None

    @property
    def path(self) -> Path:
        return layout.table_file(self.table.name, self.study)

    @cached_property
    def schema(self) -> pa.Schema:
        return parquet.common_schema([pq.read_schema(part) for part in self.parts])

    def gather(self, destination: Path) -> None:
        """Writes the parts as one file, holding a row group at a time in memory."""
        declared = [(column.name, ARROW_TYPES[column.type]) for column in self.table.columns]
        if [(field.name, field.type) for field in self.schema][: len(declared)] != declared:
            raise BrokenTableError(f"the stored columns of {self.table.name} are not as declared")
        with parquet.writer(destination, self.schema) as file:
            if self.table.name == "data_quality":  # its parts are not a region each
                file.write_table(
                    conform(self.table, parquet.stacked([*map(parquet.read, self.parts)]))
                )
                return
            for rows in (rows for part in self.parts for rows in parquet.row_groups(part)):
                if rows.num_rows:
                    file.write_table(parquet.widened(rows, self.schema).combine_chunks())
