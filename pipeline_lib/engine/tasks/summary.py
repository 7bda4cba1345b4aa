"""Writes `region_summary` for all regions."""

from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa

from pipeline_lib.engine.tasks.outputs import store, stored_survey
from pipeline_lib.engine.tasks.task import Task
from pipeline_lib.methods.frame.summary import summarise
from pipeline_lib.warehouse.schema import REGION_SUMMARY, table_from_json


def run(task: Task) -> None:
    tables = [table_from_json(table) for table in task.spec["tables"]]
    pa.set_cpu_count(1)  # the regions are summarised side by side instead
    with ThreadPoolExecutor(task.threads) as pool:
        parts = pool.map(lambda region: summarise(region, tables), stored_survey(task).regions)
        store(task.receipt, {REGION_SUMMARY: pa.concat_tables(parts)})
