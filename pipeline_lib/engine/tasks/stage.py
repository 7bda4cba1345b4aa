"""Runs a stage on one region, or on all."""

from pipeline_lib.engine.tasks.outputs import store, stored_survey
from pipeline_lib.engine.tasks.task import Task
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.registry import load_method
from pipeline_lib.methods.frame.runner import run_stage_job
from pipeline_lib.survey.model import Region


def run(task: Task) -> None:
    name, survey = task.spec["method"], stored_survey(task)
    method = load_method(name)
    settings = method.settings.model_validate(task.spec["settings"])
    context = Context(name=name, seed=task.spec["seed"], threads=task.threads)
    region = survey.regions[0].code if method.takes is Region else None
    store(task.receipt, run_stage_job(name, survey, settings, context), region=region)
