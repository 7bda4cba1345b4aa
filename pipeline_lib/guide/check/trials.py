"""Tries each method's formulas on the data, and each study's query, without fitting anything."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from pipeline_lib.config.model import Block, Config
from pipeline_lib.errors import InputError
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.query import run_query
from pipeline_lib.methods.frame.registry import load_method
from pipeline_lib.methods.frame.study import DataSettings, StudyTable
from pipeline_lib.survey.model import Region, Survey
from pipeline_lib.warehouse import parquet
from pipeline_lib.warehouse.database import Sources

_MAX_NOTES = 6


def need_the_survey(config: Config) -> bool:
    has_trial = any(load_method(name).trial for name in config.stages)
    return has_trial or any(_query_of(study) for study in config.studies.values())


def stored(code: str, tables: Mapping[str, pa.Table], folder: Path) -> Region:
    """The region in files, so that a continent's survey need not be in memory at once."""
    paths = {name: folder / f"{name}.parquet" for name in tables}
    folder.mkdir()
    for name, path in paths.items():
        parquet.write(path, tables[name])
    return Region(code, paths)


def try_stage(name: str, stage: Block, survey: Survey) -> Iterator[str]:
    method, context = load_method(name), Context(name=name)
    if method.trial is None:
        return
    if method.takes is Region:
        for region in survey.regions:
            where = "" if len(survey.regions) == 1 else f", region {region.code}"
            with _blaming(f"the stage {name}{where}"):
                method.trial(region, stage.settings, context.of(region))
    else:
        with _blaming(f"the stage {name}"):
            method.trial(Survey(survey.regions), stage.settings, context)
    yield from _outcome(f"  {name}: the", context, name_regions=len(survey.regions) > 1)


def study_table(name: str, study: Block, survey: Survey) -> StudyTable | None:
    settings = study.settings
    if not isinstance(settings, DataSettings) or not (settings.data or settings.query):
        return None
    with _blaming(f"the query of the study {name}"):
        queried = run_query(settings.query, _sources(survey)) if settings.query else None
    return StudyTable(name, settings, queried)


def try_study(study: Block, table: StudyTable) -> Iterator[str]:
    if trial := load_method(study.kind).trial:
        context = Context(name=table.study)
        with _blaming(f"the study {table.study}"):
            trial(table, study.settings, context)
        yield from _outcome("  The", context, name_regions=False)


def _query_of(study: Block) -> str | None:
    return study.settings.query if isinstance(study.settings, DataSettings) else None


def _sources(survey: Survey) -> Sources:
    by_region = {
        name: [path for region in survey.regions if isinstance(path := region.tables[name], Path)]
        for name in survey.regions[0].tables
    }
    return {**by_region, **survey.whole_tables}


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.remedy, error.file or place, error.row) from None


def _outcome(start: str, context: Context, name_regions: bool) -> Iterator[str]:
    notes = context.notes
    yield f"{start} formulas were tried on the data{', with these notes:' if notes else '.'}"
    for note in notes[:_MAX_NOTES]:
        where = f"{note['region']}: " if name_regions and note["region"] else ""
        yield f"    {where}{note['detail']}"
    if len(notes) > _MAX_NOTES:
        yield f"    and {len(notes) - _MAX_NOTES:,} more"
