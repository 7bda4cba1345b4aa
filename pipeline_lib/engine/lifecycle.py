"""The start of a run, the same under `detectflow run` and a bare `snakemake`."""

import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

from snakemake.utils import available_cpu_count

from pipeline_lib import layout
from pipeline_lib.config.model import Config
from pipeline_lib.engine import guard, importing, receipts, snakemake_internals
from pipeline_lib.engine.plan import Plan, make_plan
from pipeline_lib.engine.staging import remove_except
from pipeline_lib.errors import InputError
from pipeline_lib.files import write_text

CLUSTER_CORES = 8
"""The most that one job asks of a cluster, unless the profile or `--cores` says otherwise."""

_PLAN = layout.WORK / "plan.json"


class _Prepared(NamedTuple):
    plan: Plan
    config: Config
    by_command: bool
    """`detectflow run` has read the config, and has kept it from Snakemake."""


_prepared: dict[Path, _Prepared] = {}


def prepare(config: Config, job_database: str | None, by_command: bool = False) -> Plan:
    """Takes the folder, and writes the plan of this run."""
    guard.lock(Path.cwd())
    guard.refuse_live_cluster_jobs(job_database)
    guard.clear_debris()
    plan = make_plan(config)
    plan.save(_PLAN)
    remove_except(layout.TASKS, set(map(Path, plan.tasks)))
    _give_notice_of_lost_receipts(plan)
    _prepared[Path.cwd()] = _Prepared(plan, config, by_command)
    return plan


def _give_notice_of_lost_receipts(plan: Plan) -> None:
    """A missing receipt alone would not wake a user's rule whose own output is there."""
    regions = receipts.read(layout.MANIFEST)["regions"] if layout.MANIFEST.exists() else ()
    for part in plan.parts:
        needed = [layout.notice(part), *map(Path, plan.receipts_behind(part, regions))]
        if not all(path.exists() for path in needed):
            write_text(layout.notice(part), f"{time.time_ns()}\n")


def plan_for(workflow: Any) -> Plan:
    """For the Snakefile, which a cluster's nodes read again while the run goes on."""
    if not snakemake_internals.is_main_process(workflow):
        return Plan.load(_PLAN)
    choose_cores(workflow)
    try:
        return _plan_of_this_run(workflow)
    except InputError as error:
        sys.exit(f"Error: {error}")  # Snakemake would put a traceback around any other exception


def _plan_of_this_run(workflow: Any) -> Plan:
    if not (earlier := _prepared.get(Path.cwd())):
        return prepare(importing.config_of(workflow), snakemake_internals.job_database(workflow))
    if not earlier.by_command and earlier.config != importing.config_of(workflow):
        cause = "the workflow is imported twice, with two configs that would share results/."
        raise InputError(cause, "Give each analysis a folder of its own.")
    return earlier.plan


def choose_cores(workflow: Any) -> None:
    """Not in the default profile: that wins over a cluster's, and would count the login node's."""
    snakemake_internals.default_cores(workflow, available_cpu_count(), CLUSTER_CORES)
