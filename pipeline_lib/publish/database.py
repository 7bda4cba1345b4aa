"""survey.duckdb: every published table, with its descriptions, and the wide views."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import duckdb

from pipeline_lib import __version__, layout
from pipeline_lib.publish.resource import Resource
from pipeline_lib.publish.views import wide_views
from pipeline_lib.warehouse.database import connect, identifier, literal, read_parquet, study_schema
from pipeline_lib.warehouse.schema import FORMAT_VERSION

RECORD_TABLES = ("detections", "histories")
"""The large tables, of which only the changed regions need loading again."""

Loader = Callable[[Resource, Path], None]


@dataclass(frozen=True)
class Changes:
    """Since the last database."""

    tables: Collection[Path]
    """By their published files."""
    regions: Sequence[str]
    """Those whose records differ."""


@contextmanager
def building(
    path: Path, resources: Sequence[Resource], changed: Changes | None
) -> Iterator[Loader]:
    """Yields a function that loads a resource from its Parquet file, on the calling thread.

    A thread for each table is twice as fast as DuckDB's own threads on one table after another.
    With `changed`, `path` is a copy of the last database, and nothing else is loaded.
    """
    with ExitStack() as ending:
        # A failed write leaves DuckDB's log beside the file.
        ending.callback(Path(f"{path}.wal").unlink, missing_ok=True)
        database = ending.enter_context(connect(threads=1))
        database.execute(f"SET temp_directory = {literal(layout.WORK / 'spill')}")
        # The oldest storage version, which DuckDB 1.x opens too.
        database.execute(f"ATTACH {literal(path)} AS survey (STORAGE_VERSION 'v1.0.0')")
        database.execute("USE survey")
        database.execute(
            f"CREATE OR REPLACE TABLE detectflow AS SELECT {FORMAT_VERSION} AS format_version, "
            f"{literal(__version__)} AS version"
        )
        for study in dict.fromkeys(r.study for r in resources if r.study):
            database.execute(f"CREATE SCHEMA IF NOT EXISTS {identifier(study_schema(study))}")
        yield partial(_load, database, changed)
        for name, sql in wide_views(r.table for r in resources if not r.study).items():
            database.execute(f"CREATE OR REPLACE VIEW {identifier(name)} AS {sql}")
        # Closing would do this too, but would keep quiet about a full disk.
        database.execute("CHECKPOINT survey")


def _load(
    database: duckdb.DuckDBPyConnection,
    changed: Changes | None,
    resource: Resource,
    file: Path,
) -> None:
    if changed and resource.path not in changed.tables:
        return
    schema = study_schema(resource.study) if resource.study else "main"
    name = f"survey.{identifier(schema)}.{identifier(resource.table.name)}"
    rows = f"FROM {read_parquet(file)}"
    with database.cursor() as cursor:
        cursor.execute("BEGIN")
        if changed and not resource.study and resource.table.name in RECORD_TABLES:
            for region in changed.regions:
                cursor.execute(f"DELETE FROM {name} WHERE region = ?", [region])
                cursor.execute(f"INSERT INTO {name} {rows} WHERE region = ?", [region])
        else:
            cursor.execute(f"CREATE OR REPLACE TABLE {name} AS {rows}")
            cursor.execute(f"COMMENT ON TABLE {name} IS {literal(resource.table.description)}")
            for column in resource.table.columns:
                target = f"{name}.{identifier(column.name)}"
                cursor.execute(f"COMMENT ON COLUMN {target} IS {literal(column.description)}")
        cursor.execute("COMMIT")
