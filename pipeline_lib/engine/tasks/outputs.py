"""How a job finds the tables of earlier jobs, and stores its own."""

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from pipeline_lib import layout
from pipeline_lib.engine import receipts
from pipeline_lib.engine.tasks.task import Task
from pipeline_lib.survey.model import Region, Survey
from pipeline_lib.warehouse import parquet
from pipeline_lib.warehouse.spool import Spool


def stored_regions(task: Task) -> dict[str, dict[str, Path]]:
    """For each region among the task's inputs, the file of every table that they hold of it."""
    files: dict[str, dict[str, Path]] = {}
    for receipt in task.inputs:
        if receipt != layout.MANIFEST:
            region = receipts.read(receipt)["region"]
            files.setdefault(region, {}).update(receipts.files_by_stem(receipt))
    return dict(sorted(files.items()))


def stored_survey(task: Task) -> Survey:
    return Survey([Region(code, tables) for code, tables in stored_regions(task).items()])


def store(receipt: Path, tables: Mapping[str, pa.Table | Spool], **facts: object) -> None:
    paths = {name: receipt.with_name(f"{name}.parquet") for name in tables}
    for name, rows in tables.items():
        if isinstance(rows, Spool):
            rows.write(paths[name])
        else:
            parquet.write(paths[name], rows)
    receipts.write(receipt, paths.values(), **facts)
