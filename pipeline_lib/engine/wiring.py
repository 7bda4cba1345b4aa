"""What the rules in `workflow/` ask while Snakemake builds its graph of jobs.

It is one object, so that a Snakefile that includes the rules shares no other names with them.
"""

import math
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from pipeline_lib import layout
from pipeline_lib.engine import lifecycle, receipts, snakemake_internals, workers
from pipeline_lib.engine.importing import is_shipped
from pipeline_lib.engine.plan import Plan, PlannedRule, PlannedStage
from pipeline_lib.errors import InputError, suggest

FEW_RECORDS = 50_000
"""Below this, a job that sees all regions would only hold every core while it starts."""

_ANY_REGION = "each-region"
_FURTHER_SHEET = re.compile(r"-\d+(?=\.csv$)")
_wired: list["Wiring"] = []


def wiring_of(workflow: Any, checkpoints: Any) -> "Wiring":
    """`use rule ... with` reads the rules again, and only the first reading has the checkpoints."""
    plan = lifecycle.plan_for(workflow)
    if not wired(workflow):
        _wired[:] = [Wiring(workflow, checkpoints, plan)]
    return _wired[0]


def wired(workflow: Any) -> "Wiring | None":
    return next((wiring for wiring in _wired if wiring.workflow is workflow), None)


class Wiring:
    def __init__(self, workflow: Any, checkpoints: Any, plan: Plan) -> None:
        self.workflow = workflow
        self.plan = plan
        self.checkpoints = checkpoints
        self._regions: dict[str, int] | None = None

    def regions(self) -> dict[str, int]:
        """The number of records by region key. Snakemake asks again once ingest has run."""
        if not self.plan.ingest:
            return {}
        if self._is_preview():
            return {_ANY_REGION: 0}
        self.checkpoints.ingest.get()
        if self._regions is None:
            self._regions = receipts.read(layout.MANIFEST)["regions"]
        return self._regions

    def _is_preview(self) -> bool:
        """A dry run or a drawing in a new folder, where one job stands for all regions'."""
        return not snakemake_internals.runs_jobs(self.workflow) and not layout.MANIFEST.exists()

    def receipts(self, rule: PlannedRule) -> Callable[[Any], list[str]]:
        """An input function for the receipts that a job reads: its region's, or those of all."""

        def inputs(wildcards: Any) -> list[str]:
            regions = self.regions()
            keys = [wildcards.region] if "region" in wildcards.keys() else regions  # noqa: SIM118
            return self._with_partitions_known(receipts.for_regions(rule.reads, keys))

        return inputs

    def _with_partitions_known(self, paths: list[str]) -> list[str]:
        unknown = layout.receipt("regions", _ANY_REGION).as_posix()
        return list(dict.fromkeys(layout.MANIFEST.as_posix() if p == unknown else p for p in paths))

    def query_task(self, wildcards: Any) -> str:
        return self.plan.queries[wildcards.study].task

    def query_receipts(self, wildcards: Any) -> list[str]:
        return self.receipts(self.plan.queries[wildcards.study])(wildcards)

    def study_task(self, wildcards: Any) -> str:
        return self.plan.studies[wildcards.study].task

    def study_receipts(self, wildcards: Any) -> list[str]:
        if wildcards.study in self.plan.queries and not self._is_preview():
            self.checkpoints.query.get(study=wildcards.study)
        return self.plan.studies[wildcards.study].reads

    def behind(self, wildcards: Any) -> list[str]:
        """Snakemake remakes a lost receipt only for a job that must run, hence the notice."""
        needed = self.plan.receipts_behind(wildcards.part, self.regions())
        return [layout.notice(wildcards.part).as_posix(), *self._with_partitions_known(needed)]

    def everything(self, wildcards: Any) -> list[str]:
        needed = self.plan.receipts_behind(self.plan.parts[-1], self.regions())
        shown = filter(Path.exists, (layout.PROVENANCE, layout.DATAPACKAGE))
        return [
            *self._with_partitions_known(needed),
            *map(snakemake_internals.in_snakemakes_report, shown),
        ]

    def ready_mark(self, wildcards: Any) -> str:
        """The input of a result file. One that the config does not give would be a stale one."""
        path = f"results/{wildcards.file}"
        if self.plan.report and path.startswith(f"{layout.REPORT.as_posix()}/"):
            return layout.ready_mark("report").as_posix()
        if {path, _FURTHER_SHEET.sub("", path)} & set(self.plan.result_files):
            return layout.ready_mark("tables").as_posix()
        remedy = (
            "Add the stage, study, `export` or `report` that gives it, and name a file, not a "
            f"folder. {suggest(path, self.plan.result_files, most=3)}"
        )
        raise WorkflowError(str(InputError("the config gives no such result.", remedy, path)))

    @staticmethod
    def spellings_of_this_folder() -> str:
        """A pattern for what may stand before `results/`: nothing, `./` or the absolute path."""
        here, by_shell = Path.cwd(), Path(os.environ.get("PWD", "."))
        folders = {".", here.as_posix()}
        if by_shell.resolve() == here:
            folders.add(by_shell.as_posix())
        # Snakemake gives braces and angle brackets a meaning of its own, escaped or not.
        plain = (re.sub(r"\W", lambda sign: rf"\U{ord(sign[0]):08x}", f"{f}/") for f in folders)
        return f"(?:{'|'.join(sorted(plain))})?"

    def threads(self, stage: PlannedStage) -> Callable[[Any], int]:
        """A region gets its share of the cores: all of them alone, and one among many."""

        def threads(wildcards: Any) -> int:
            records = self.regions()
            total = sum(records.values())
            if not stage.parallel or (not stage.per_region and total < FEW_RECORDS):
                return 1
            share = records[wildcards.region] / (total or 1) if stage.per_region else 1
            return max(1, math.ceil(share * self.workflow.cores))

        return threads

    @staticmethod
    def memory(stage: PlannedStage) -> Callable[[Any, int], int]:
        """A stage asks for over twice what one process takes, so each further worker adds half."""
        return lambda wildcards, threads: stage.memory_mb * (1 + threads) // 2

    @staticmethod
    def run(
        kind: str, task: str, output: Any, log: Any, threads: int, region: str | None = None
    ) -> None:
        """Has a worker call `run` in the module `engine/tasks/KIND.py`."""
        if kind == "publish":  # from here on, jobs come one at a time
            workers.end_all(but=1)
        files = {"task": task, "receipt": output[0], "log": log[0]}
        if failure := workers.run({"kind": kind, **files, "threads": threads, "region": region}):
            raise WorkflowError(failure)

    def run_rules_in_threads(self) -> None:
        snakemake_internals.run_in_threads(self.workflow, of_snakefile=is_shipped)
