"""Runs a study's `query`. The study reruns only if these rows change."""

from pipeline_lib import layout
from pipeline_lib.engine import receipts
from pipeline_lib.engine.tasks.outputs import store, stored_regions
from pipeline_lib.engine.tasks.task import Task
from pipeline_lib.methods.frame.query import run_query


def run(task: Task) -> None:
    regions = list(stored_regions(task).values())
    files = {name: [region[name] for region in regions] for name in regions[0]}
    files |= {name: [path] for name, path in receipts.files_by_stem(layout.MANIFEST).items()}
    rows = run_query(task.spec["query"], files)
    store(task.receipt, {"rows": rows}, simulated=receipts.read(layout.MANIFEST)["simulated"])
