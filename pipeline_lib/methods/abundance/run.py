"""The `abundance` stage: every model of the config, fitted to every species in every year."""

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
from pipeline_lib.methods.family.samples import Task, note_obstacles
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import collected
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.schema import Table

Analysis = CountBatch | DistanceAnalysis | SiteRemoval


def _analysis(
    records: Counts, task: Task | DataSet, settings: AbundanceSettings, context: Context
) -> Analysis:
    if isinstance(task, DataSet):
        assert isinstance(records, Distances)
        return DistanceAnalysis(task, records, settings)
    kind = SiteRemoval if records.design.by_site else CountBatch
    return kind(task, records, settings, context)


def run(region: Region, settings: AbundanceSettings, context: Context) -> Output:
    def work(job: tuple[Counts, Task | DataSet]) -> list[tuple[Table, pa.Table]]:
        return list(_analysis(*job, settings, context).rows())

    return collected(chain(*context.map(work, list(tasks_of(region, settings, context)))))


def trial(region: Region, settings: AbundanceSettings, context: Context) -> None:
    jobs = list(tasks_of(region, settings, context))
    note_obstacles((task for _, task in jobs if isinstance(task, Task)), context)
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
