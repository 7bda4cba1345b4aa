"""DuckDB connections that keep to the run's cores and never reach for the network."""

import glob
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import duckdb
import pyarrow as pa

Sources = Mapping[str, pa.Table | Sequence[Path]]
"""Tables by name, each in memory or in Parquet files."""


def connect(
    threads: int, path: str = ":memory:", read_only: bool = False
) -> duckdb.DuckDBPyConnection:
    database = duckdb.connect(
        path,
        read_only,
        config={
            "threads": threads,
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
        },
    )
    # In Jupyter without ipywidgets DuckDB refuses this setting, but then it shows no bar.
    with suppress(duckdb.InvalidInputException):
        database.execute("SET enable_progress_bar = false")
    return database


def over(tables: Sources) -> duckdb.DuckDBPyConnection:
    """A database that can read these tables and no other file."""
    # On one thread, rows and sums come in the same order in every run.
    database = connect(threads=1)
    files: list[str] = []
    for name, rows in tables.items():
        if isinstance(rows, pa.Table):
            database.register(name, rows)
        else:
            database.execute(f"CREATE VIEW {identifier(name)} AS FROM {read_parquet(*rows)}")
            files += (literal(name) for file in rows for name in (file, _as_pattern(file)))
    # A file that a study's query read itself could change without a rerun.
    database.execute(f"SET allowed_paths = [{', '.join(files)}]")
    database.execute("SET enable_external_access = false")
    return database


def read_parquet(*files: Path) -> str:
    """SQL for the files' rows. By default, a folder named `year=1999` would set their `year`."""
    paths = ", ".join(literal(_as_pattern(file)) for file in files)
    return f"read_parquet([{paths}], union_by_name = true, hive_partitioning = false)"


def _as_pattern(file: Path) -> str:
    """DuckDB takes a path as a pattern, by which `run[1]` would mean the folder `run1`."""
    return glob.escape(str(file))


def identifier(name: str) -> str:
    """Any text as the name of a table or column."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    """Any text as a value, for the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def study_schema(study: str) -> str:
    """The schema of survey.duckdb that holds a study's tables."""
    return f"study_{study}"
