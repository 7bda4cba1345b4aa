"""`run`: a stage or a study in this process, through the workflow's own runner."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pyarrow as pa
from threadpoolctl import threadpool_limits

from pipeline_lib.api.frames import FrameFiles, Frames, frames_as_files
from pipeline_lib.api.results import Result
from pipeline_lib.api.surveys import Source, Survey, read_survey
from pipeline_lib.config.document import Document
from pipeline_lib.config.load import stage_block, validate
from pipeline_lib.errors import InputError, suggest
from pipeline_lib.files import is_simulated
from pipeline_lib.ingest.inputs import files_under
from pipeline_lib.methods.frame import catalog, registry, runner
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.findings import FINDINGS, findings_of
from pipeline_lib.methods.frame.query import run_query
from pipeline_lib.methods.frame.summary import summarise
from pipeline_lib.report import notebook
from pipeline_lib.report.results import Results
from pipeline_lib.survey.tables import DATA_QUALITY
from pipeline_lib.warehouse.checks import conform
from pipeline_lib.warehouse.database import over
from pipeline_lib.warehouse.schema import REGION_SUMMARY


class _RunResult(Result):
    """It keeps what the report reads, from which its charts are drawn."""

    def __init__(
        self,
        method: str,
        tables: Mapping[str, pa.Table],
        results: Callable[[], Results],
        simulated: bool,
    ) -> None:
        def html() -> str:
            return notebook.html([registry.load_topic(method)], results(), simulated)

        super().__init__(Frames.of(tables), {}, html)
        self._results = results


class _StageResult(_RunResult):
    """It keeps its survey with the stages' tables, for a stage that builds on them."""

    survey: Survey


def run(
    method: str,
    data: Survey | Result | Source | None = None,
    /,
    seed: int = 1,
    **settings: Any,
) -> Result:
    """Runs a stage or a study method, with the numbers that the workflow would publish.

    Args:
        method: The name of a stage, such as `richness`, or of a study method, such as `counts`.
        data: For a stage, a `Survey`, or a path or data frame that `read_survey` needs no keys for.
            A stage that reads another, as `trend` reads `richness`, runs that one with its
            defaults; give the other's `Result` instead to choose its settings. For a study, a data
            frame or a file; a `Survey`, with `query=`; or nothing, if the method needs no data.
        seed: Fixes every random draw, as the config's `seed` does.
        **settings: The method's keys, as in docs/config.md. A data frame may stand wherever a key
            takes a table.

    Returns:
        The method's tables, with `findings` and `data_quality`.

    Raises:
        InputError: The data or a key cannot be used. The message names the cause and the remedy.
    """
    known = (*registry.STAGES, *registry.STUDIES)
    if method not in known:
        raise InputError(f"unknown method '{method}'.", suggest(str(method), known))
    registry.load_method(method)  # so that the limit reaches the libraries that it loads
    data = data.survey if isinstance(data, _StageResult) else data
    # A threaded matrix product sums in another order than the workflow's.
    with threadpool_limits(1, "blas"), frames_as_files() as files:
        settings = files.as_config(settings)
        seed = validate(Document(None, {"seed": seed}), needs_source=False).top.seed
        if method in registry.STUDIES:
            return _study(method, data, settings, seed, files)
        if data is None or isinstance(data, Result):
            raise InputError(f"the stage {method} needs a survey.", "Give it one of `read_survey`.")
        survey = data if isinstance(data, Survey) else read_survey(data)
        return _stage_result(method, _with_stage(survey, method, settings, seed), files)


def _with_stage(survey: Survey, name: str, settings: dict[str, Any], seed: int) -> Survey:
    block = stage_block(name, settings, Document(None, {}))
    files_under(block.settings.input_paths())
    if name in survey._config.stages:
        cause = f"this result already holds the stage {name}."
        raise InputError(cause, "To run it with other settings, start from the survey.")
    for needed in registry.load_method(name).reads:
        if needed not in survey._config.stages:
            survey = _with_stage(survey, needed, {}, seed)
    records = runner.run_stage(name, survey._records, block.settings, Context(name=name, seed=seed))
    return Survey(records, replace(survey._config, stages={**survey._config.stages, name: block}))


def _stage_result(name: str, survey: Survey, files: FrameFiles) -> Result:
    records, stages = survey._records, survey._config.stages
    declared, tables = catalog.stage_tables(stages), records.published()
    if summarised := [table for table in declared if table.summarised]:
        tables[REGION_SUMMARY] = pa.concat_tables(summarise(r, summarised) for r in records.regions)
    tables[DATA_QUALITY.name] = files.relabelled(tables[DATA_QUALITY.name])

    def results() -> Results:
        return Results(over(tables), survey._config.resolved(), records.about)

    read = results()
    tables[FINDINGS.name] = findings_of((stage, None, read) for stage in stages)
    own = [*(table.name for table in declared), FINDINGS.name, DATA_QUALITY.name]
    result = _StageResult(name, {table: tables[table] for table in own}, results, records.simulated)
    result.survey = survey
    return result


def _study(
    method: str, data: Any, settings: dict[str, Any], seed: int, files: FrameFiles
) -> Result:
    if isinstance(data, Survey) != bool(settings.get("query")):
        remedy = "Give a data frame or a file; or a survey, with SQL on its tables as `query=`."
        raise InputError("a survey and a `query` go together.", remedy)
    if not isinstance(data, Survey | None):
        settings = {**settings, "data": files.as_config(data)}
    content = {"studies": {method: {**settings, "method": method}}}
    config = validate(Document(None, content), needs_source=False)
    block, queried = config.studies[method], None
    simulated = any(map(is_simulated, files_under(block.settings.input_paths())))
    if isinstance(data, Survey):
        queried = run_query(settings["query"], data._records.published())
        simulated |= data._records.simulated
    tables = runner.run_study(method, block.settings, Context(name=method, seed=seed), queried)
    notes = tables.get(DATA_QUALITY.name) or conform(DATA_QUALITY, [])
    tables[DATA_QUALITY.name] = files.relabelled(notes)

    def results() -> Results:
        return Results(over(tables), config.resolved(), study=block.resolved())

    tables[FINDINGS.name] = findings_of([(method, method, results())])
    return _RunResult(method, tables, results, simulated)
