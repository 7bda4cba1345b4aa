"""Runs one study."""

from pipeline_lib.engine import receipts
from pipeline_lib.engine.tasks.outputs import store
from pipeline_lib.engine.tasks.task import Task
from pipeline_lib.files import is_simulated
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.registry import load_method
from pipeline_lib.methods.frame.runner import run_study
from pipeline_lib.warehouse import parquet


def run(task: Task) -> None:
    method = task.spec["method"]
    settings = load_method(method).settings.model_validate(task.spec["settings"])
    context = Context(name=task.spec["name"], seed=task.spec["seed"], threads=task.threads)
    simulated, queried = any(map(is_simulated, settings.input_paths())), None
    for query in task.inputs:
        queried = parquet.read(receipts.files_by_stem(query)["rows"])
        simulated |= receipts.read(query)["simulated"]
    store(task.receipt, run_study(method, settings, context, queried), simulated=simulated)
