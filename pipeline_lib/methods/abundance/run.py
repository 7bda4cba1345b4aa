"""The `abundance` stage: every model of the config, fitted to every species in every year."""

from collections.abc import Sequence
from itertools import chain

import pyarrow as pa

from pipeline_lib.methods.abundance import tables
from pipeline_lib.methods.abundance.count_rows import CountBatch
from pipeline_lib.methods.abundance.counts import Counts
from pipeline_lib.methods.abundance.distance_rows import DistanceAnalysis
from pipeline_lib.methods.abundance.distances import DataSet, Distances
from pipeline_lib.methods.abundance.removal_rows import SiteRemoval
from pipeline_lib.methods.abundance.samples import tasks_of
from pipeline_lib.methods.abundance.settings import AbundanceSettings
from pipeline_lib.methods.family.cells import Cells
from pipeline_lib.methods.family.samples import Task, note_obstacles
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import collected
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.schema import Table

Analysis = CountBatch | DistanceAnalysis | SiteRemoval


def _analysis(
    records: Counts,
    task: Task | DataSet,
    settings: AbundanceSettings,
    context: Context,
    cells: Cells | None = None,
) -> Analysis:
    if isinstance(task, DataSet):
        assert isinstance(records, Distances)
        return DistanceAnalysis(task, records, settings)
    if records.design.by_site:
        return SiteRemoval(task, records, settings, context)
    return CountBatch(task, records, settings, context, cells)


def _cells(
    jobs: Sequence[tuple[Counts, Task | DataSet]], settings: AbundanceSettings, context: Context
) -> Cells | None:
    for name, model in settings.models.items():
        if settings.cells and (model.exact or model.by_site):
            detail = f"The model {name} has no formula for numbers, so it predicts for no cell."
            context.note("nothing_to_predict", detail, action="not_applied")
    return Cells.of(jobs[0][0], settings, tables.FIT_TABLES.predictions, context) if jobs else None


def run(region: Region, settings: AbundanceSettings, context: Context) -> Output:
    jobs = list(tasks_of(region, settings, context))
    cells = _cells(jobs, settings, context)

    def work(job: tuple[Counts, Task | DataSet]) -> list[tuple[Table, pa.Table]]:
        return list(_analysis(*job, settings, context, cells).rows())

    return {**collected(chain(*context.map(work, jobs))), **(cells.output if cells else {})}


def trial(region: Region, settings: AbundanceSettings, context: Context) -> None:
    jobs = list(tasks_of(region, settings, context))
    note_obstacles((task for _, task in jobs if isinstance(task, Task)), context)
    _cells(jobs, settings, context)
    for records, task in jobs:
        if isinstance(task, DataSet) or records.design.by_site:
            analysis = _analysis(records, task, settings, context)
            if isinstance(analysis, DistanceAnalysis):
                for name in analysis.data.models:
                    analysis.design(name)


METHOD = Method(
    Region,
    AbundanceSettings,
    tables.TABLES,
    run,
    trial=trial,
    handles_gaps=True,
    parallel=True,
    memory_mb=2000,
    minutes=30,
)
