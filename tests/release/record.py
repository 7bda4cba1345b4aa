"""Makes a release's archive. Run it with that release's Python, on its finished gallery:

    python tests/release/record.py GALLERY ARCHIVE.tar.xz

To stay small, the archive has evenly spaced rows of each long table, and of the database only its
columns. `released.json` holds those and the signatures of the Python API.
"""

import inspect
import json
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import duckdb
import pyarrow.parquet as pq

import detectflow

MOST_ROWS = 250


def relations(folder):
    """The columns and types of every table and view, each of which must be readable."""
    with duckdb.connect(folder / "results/survey.duckdb", read_only=True) as database:
        names = database.sql("SELECT table_schema, table_name FROM information_schema.tables")
        found = {}
        for schema, name in names.fetchall():
            rows = database.sql(f'FROM "{schema}"."{name}"')
            rows.fetchall()
            found[f"{schema}.{name}"] = dict(zip(rows.columns, map(str, rows.types), strict=True))
        return found


def signatures():
    """By public name and method: each parameter's name, kind and default."""
    named = {name: getattr(detectflow, name) for name in detectflow.__all__}
    for name in ("Result", "Survey", "InputError"):
        members = vars(named[name]).items()
        named |= {f"{name}.{key}": member for key, member in members if not key.startswith("_")}
    return {
        name: [
            [p.name, p.kind.name, repr(p.default)]
            for p in inspect.signature(each).parameters.values()
        ]
        if inspect.isfunction(each)
        else []
        for name, each in named.items()
    }


def record(gallery, archive):
    left_out = shutil.ignore_patterns(".*", "simulated_state", "report", "*.duckdb", "logs")
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(archive, "w:xz") as packed:
        folder = Path(scratch)
        shutil.copy(gallery / "config.yaml", folder)
        for part in ("raw", "results"):
            shutil.copytree(gallery / part, folder / part, ignore=left_out)
        for file in folder.glob("results/**/*.parquet"):
            rows = pq.read_table(file)
            step = 1 if file.stem == "findings" else (len(rows) // MOST_ROWS) | 1
            pq.write_table(rows[::step] if step > 1 else rows, file, compression="none")
        released = {"relations": relations(gallery), "signatures": signatures()}
        (folder / "released.json").write_text(json.dumps(released))
        packed.add(folder, ".")


if __name__ == "__main__":
    record(Path(sys.argv[1]), Path(sys.argv[2]))
