"""The one runner of methods, for the workflow, the Python API, the tests and the validation."""

from collections.abc import Mapping
from dataclasses import replace

import pyarrow as pa

from pipeline_lib.methods.frame import flags
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Output
from pipeline_lib.methods.frame.registry import load_method
from pipeline_lib.methods.frame.study import StudyTable
from pipeline_lib.settings import Settings
from pipeline_lib.survey.model import Region, Survey
from pipeline_lib.survey.tables import DATA_QUALITY
from pipeline_lib.warehouse.checks import conform, conform_all
from pipeline_lib.warehouse.spool import Spool

Tables = dict[str, pa.Table]


def run_stage_job(
    name: str, survey: Survey, settings: Settings, context: Context
) -> Mapping[str, pa.Table | Spool]:
    """A stage's flagged and checked tables. If it takes a region, `survey` holds only that one."""
    method = load_method(name)
    data: Region | Survey = Survey(survey.regions)
    if method.takes is Region:
        [data] = survey.regions
        context = context.of(data)
    empty: Output = {table.name: [] for table in method.tables}
    output = {**empty, **method.run(data, settings, context)}
    declared = flags.declared_tables(method)
    spools = {table: rows for table, rows in output.items() if isinstance(rows, Spool)}
    tables = conform_all(declared, output | {table: [] for table in spools}, context.region)
    if not method.handles_gaps:
        gaps = flags.Gaps.of(survey.regions)
        gaps.note(survey.regions, context)
        tables = {table.name: gaps.flagged(table, tables[table.name]) for table in declared}
    return {**tables, **spools, **_noted(context, f"the stage {name}")}


def run_stage(name: str, survey: Survey, settings: Settings, context: Context) -> Survey:
    """The survey with the stage's tables of all regions added, and its notes in `data_quality`."""
    whole_tables, regions = dict(survey.whole_tables), survey.regions
    if load_method(name).takes is Region:
        jobs = [_in_memory(run_stage_job(name, Survey([r]), settings, context)) for r in regions]
        for tables in jobs:
            tables.pop(DATA_QUALITY.name, None)
        regions = [region.with_tables(job) for region, job in zip(regions, jobs, strict=True)]
    else:
        whole_tables |= _in_memory(run_stage_job(name, survey, settings, context))
    source = f"the stage {name}"
    before = survey.whole_tables.get(DATA_QUALITY.name, conform(DATA_QUALITY, [])).to_pylist()
    notes = [row for row in before if row["file"] != source]
    notes += [{"file": source, **note} for note in context.notes]
    whole_tables[DATA_QUALITY.name] = conform(DATA_QUALITY, notes)
    return replace(survey, regions=regions, whole_tables=whole_tables)


def run_study(
    method_name: str, settings: Settings, context: Context, queried: pa.Table | None = None
) -> Tables:
    """A study's checked tables. `queried` holds the rows that its `query` gave."""
    method = load_method(method_name)
    data = StudyTable.of(context.name, settings, queried) if method.takes is StudyTable else None
    tables = conform_all(method.tables, method.run(data, settings, context))
    return tables | _noted(context, f"the study {context.name}")


def _in_memory(tables: Mapping[str, pa.Table | Spool]) -> Tables:
    return {name: rows.read() if isinstance(rows, Spool) else rows for name, rows in tables.items()}


def _noted(context: Context, source: str) -> Tables:
    rows = [{"file": source, **note} for note in context.notes]
    return {DATA_QUALITY.name: conform(DATA_QUALITY, rows)} if rows else {}
