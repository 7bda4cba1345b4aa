"""Writes the task of each rule: its slice of the config, and digests of its code and its files.

A task is a file named after its content, and an input of its rule. So a job reruns when its task
changes, no user's text passes through a shell, and editing the config cannot disturb a run.
"""

import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from pipeline_lib import __version__, layout
from pipeline_lib.config.model import Block, Config
from pipeline_lib.engine import receipts
from pipeline_lib.engine.code import code_digest
from pipeline_lib.files import checksum, file_key, fingerprint, write_json, write_text
from pipeline_lib.ingest.formats import reader_module
from pipeline_lib.ingest.inputs import files_under, stamp
from pipeline_lib.ingest.selection import Selection
from pipeline_lib.methods.frame import catalog, registry
from pipeline_lib.methods.frame.changes.earlier import Earlier
from pipeline_lib.methods.frame.changes.tables import CHANGES, DIFFERENCES
from pipeline_lib.methods.frame.findings import FINDINGS
from pipeline_lib.publish.views import wide_views
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.schema import Table

_PARTITIONS = layout.receipt("regions", "{region}")


@dataclass(frozen=True)
class PlannedRule:
    task: str
    reads: list[str]
    """The receipts of earlier jobs. `{region}` stands for the job's region, or for each of all."""


@dataclass(frozen=True)
class PlannedStage(PlannedRule):
    per_region: bool
    parallel: bool
    memory_mb: int
    minutes: int


@dataclass(frozen=True)
class Plan:
    """Each rule that the config calls for. Studies go by their file keys."""

    ingest: PlannedRule | None
    stages: dict[str, PlannedStage]
    summary: PlannedRule | None
    queries: dict[str, PlannedRule]
    studies: dict[str, PlannedRule]
    publish: PlannedRule
    report: PlannedRule | None
    result_files: list[str]
    """But for the report's pages and a long table's further sheets."""

    @property
    def tasks(self) -> list[str]:
        several = [*self.stages.values(), *self.queries.values(), *self.studies.values()]
        single = filter(None, [self.ingest, self.summary, self.publish, self.report])
        return [rule.task for rule in (*several, *single)]

    @property
    def parts(self) -> list[str]:
        """Of the results. Each is published all at once, and rests on the one before."""
        return ["tables", "report"] if self.report else ["tables"]

    def receipts_behind(self, part: str, regions: Collection[str]) -> list[str]:
        last = ["publish", "report"] if part == "report" else ["publish"]
        return [
            *receipts.for_regions(self.publish.reads, regions),
            *(layout.receipt(rule).as_posix() for rule in last),
        ]

    def save(self, path: Path) -> None:
        write_json(path, asdict(self))

    @staticmethod
    def load(path: Path) -> "Plan":
        return TypeAdapter(Plan).validate_json(path.read_bytes())


def make_plan(config: Config) -> Plan:
    stages = {name: _stage(name, block, config) for name, block in config.stages.items()}
    summary = _summary(config)
    queries, studies = {}, {}
    for name, block in config.studies.items():
        key, reads = file_key(name), []
        if query := block.resolved().get("query"):
            title = f"the query of the study {name}"
            queries[key] = _task("query", title, [_PARTITIONS, layout.MANIFEST], query=query)
            reads = [layout.receipt("queries", key)]
        studies[key] = _method_task("study", name, block, config, reads)
    publishable = [
        *([_PARTITIONS, layout.MANIFEST] if config.source else []),
        *map(_receipts_of, stages),
        *([layout.receipt("summary")] if summary else []),
        *(layout.receipt("studies", key) for key in studies),
    ]
    return Plan(
        _ingest_task(config, config.source) if config.source else None,
        stages,
        summary,
        queries,
        studies,
        _publish_task(config, publishable),
        _report_task(config) if config.top.report else None,
        [path.as_posix() for path in _result_files(config)],
    )


def _survey_tables(config: Config) -> list[Table]:
    return [*catalog.SURVEY_TABLES, *catalog.stage_tables(config.stages)] if config.source else []


def _result_files(config: Config) -> Iterator[Path]:
    yield from (layout.DATABASE, layout.DATAPACKAGE, layout.PROVENANCE)
    if config.top.export.geojson and config.source:
        yield layout.GEOJSON
        if {"site_trends", "occupancy"} & config.stages.keys():
            yield layout.SPECIES_GEOJSON
    if config.top.export.xlsx:
        yield layout.WORKBOOK
    if config.top.export.csv:
        yield from map(layout.csv_file, wide_views(_survey_tables(config)))
    compared = [CHANGES, DIFFERENCES] if config.top.compare_with else []
    tables = {None: [*_survey_tables(config), FINDINGS, *compared]} | {
        name: catalog.study_tables(block.kind) for name, block in config.studies.items()
    }
    for study, declared in tables.items():
        yield from (layout.table_file(table.name, study) for table in declared)
        if config.top.export.csv:
            yield from (layout.csv_file(table.name, study) for table in declared)


def _publish_task(config: Config, reads: Sequence[Path]) -> PlannedRule:
    return _task(
        "publish",
        "publishing",
        reads,
        [registry.module_of(n, part) for n in config.methods for part in ("findings", "extracts")],
        earlier=_earlier_stamp(config.top.compare_with),
        version=__version__,
        config=config.resolved(),
        inputs=_checksums(*config.stages.values(), *config.studies.values()),
        tables=[asdict(table) for table in _survey_tables(config)],
        studies={
            name: {
                "receipt": layout.receipt("studies", file_key(name)).as_posix(),
                "tables": [asdict(table) for table in catalog.study_tables(block.kind)],
            }
            for name, block in config.studies.items()
        },
    )


def _earlier_stamp(folder: Path | None) -> str | None:
    """A folder that will not do stops the run here, before any stage."""
    if folder is None:
        return None
    return fingerprint([(file, *stamp(file)) for file in Earlier.at(folder).files])


def _ingest_task(config: Config, source: Block) -> PlannedRule:
    # Neither a logo nor earlier results are records.
    selection = config.top.model_copy(update={"report": True, "compare_with": None})
    files = files_under([*source.settings.input_paths(), *selection.input_paths()])
    return _task(
        "ingest",
        "ingest",
        [],
        [reader_module(source.kind, source.settings)],
        format=source.kind,
        settings=source.resolved(),
        selection=config.top.model_dump(mode="json", include=set(Selection.model_fields)),
        stamp=fingerprint([(file, *stamp(file)) for file in files]),
    )


def _receipts_of(stage: str) -> Path:
    per_region = registry.load_method(stage).takes is Region
    return layout.receipt("stages", stage, "{region}" if per_region else layout.ALL_REGIONS)


def _stage(name: str, block: Block, config: Config) -> PlannedStage:
    stage = registry.load_method(name)
    rule = _method_task(
        "stage", name, block, config, [_PARTITIONS, *map(_receipts_of, stage.reads)]
    )
    return PlannedStage(
        rule.task, rule.reads, stage.takes is Region, stage.parallel, stage.memory_mb, stage.minutes
    )


def _summary(config: Config) -> PlannedRule | None:
    summarised = {
        name: [asdict(table) for table in registry.load_method(name).tables if table.summarised]
        for name in config.stages
    }
    reads = [_receipts_of(name) for name, tables in summarised.items() if tables]
    tables = [table for of_stage in summarised.values() for table in of_stage]
    return _task("summary", "region_summary", reads, tables=tables) if tables else None


def _report_task(config: Config) -> PlannedRule:
    topics = [registry.module_of(name, "report") for name in config.methods]
    tables = {
        name: [table.name for table in registry.load_method(name).tables] for name in config.stages
    }
    logo = getattr(config.top.report, "logo", None)
    reads = [layout.receipt("publish")]
    return _task("report", "the report", reads, topics, tables=tables, logo=logo and checksum(logo))


def _method_task(
    rule: str, name: str, block: Block, config: Config, reads: Sequence[Path]
) -> PlannedRule:
    return _task(
        rule,
        f"the {rule} {name}",
        reads,
        [registry.module_of(block.kind)],
        method=block.kind,
        name=name,
        settings=block.resolved(),
        seed=config.top.seed,
        inputs=_checksums(block),
    )


def _checksums(*blocks: Block) -> dict[str, str]:
    paths = [path for block in blocks for path in block.settings.input_paths()]
    return {path.as_posix(): checksum(path) for path in files_under(paths)}


def _task(
    rule: str, title: str, reads: Sequence[Path], loads: Sequence[str] = (), **spec: Any
) -> PlannedRule:
    """`loads` names the modules that the job imports by name, which its digest must follow too."""
    modules = [f"pipeline_lib.engine.tasks.{rule}", *loads]
    patterns = [receipt.as_posix() for receipt in reads]
    task = {
        "rule": rule,
        "title": title,
        "code": code_digest(*modules),
        "reads": patterns,
        **spec,
    }
    text = json.dumps(task, indent=1) + "\n"
    path = layout.TASKS / f"{rule}-{fingerprint(text)}.json"
    # A file that is already right keeps its date, which Snakemake looks at.
    if not path.is_file() or path.read_bytes() != text.encode():
        write_text(path, text)
    return PlannedRule(path.as_posix(), patterns)
