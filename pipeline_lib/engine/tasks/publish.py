"""Gathers the jobs' tables into `results/`, and replaces the old set only when all are written."""

import json
import platform
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa

from pipeline_lib import __version__, layout
from pipeline_lib.engine import receipts
from pipeline_lib.engine.earlier_tables import Contents, EarlierTables
from pipeline_lib.engine.staging import staged
from pipeline_lib.engine.tasks.exports import EXPORTED, export
from pipeline_lib.engine.tasks.task import Task
from pipeline_lib.files import checksum, fingerprint
from pipeline_lib.methods.frame.changes.compare import compare
from pipeline_lib.methods.frame.changes.differences import Run
from pipeline_lib.methods.frame.changes.earlier import Earlier
from pipeline_lib.methods.frame.findings import FINDINGS, findings_of
from pipeline_lib.publish import database, datapackage
from pipeline_lib.publish.resource import Resource
from pipeline_lib.report.results import Results
from pipeline_lib.survey.about import About
from pipeline_lib.warehouse import parquet
from pipeline_lib.warehouse.database import Sources, over
from pipeline_lib.warehouse.schema import FORMAT_VERSION, table_from_json

_OWNED = (layout.TABLES, layout.STUDIES, *EXPORTED)
_LIBRARIES = ("duckdb", "numba", "numpy", "pandas", "pyarrow", "scipy", "snakemake")


def run(task: Task) -> None:
    pa.set_cpu_count(1)  # the tables are gathered side by side instead
    config = task.spec["config"]
    manifest = receipts.read(layout.MANIFEST) if config["source"] else {}
    resources = [*_survey_resources(task), *_study_resources(task)]
    resources.append(_findings(task, resources, About(**manifest.get("about", {}))))
    provenance = _provenance(task, manifest)
    resources += _changes(task, resources, provenance)
    contents, note = _contents(task, manifest, resources), task.folder / "contents.json"
    earlier = EarlierTables.noted(note)
    with staged(_OWNED if config["report"] else (*_OWNED, layout.REPORT)) as staging:
        staging.kept += earlier.files_to_keep(contents)
        paths = (resource.path for resource in resources)
        files = {path: path if path in staging.kept else staging.new(path) for path in paths}
        database_file = staging.new(layout.DATABASE)
        changed = earlier.start_database(contents, database_file)
        with database.building(database_file, resources, changed) as load:
            _write_tables(resources, files, load, task.threads)
        export(provenance, resources, files, staging)
        package = datapackage.describe(resources, files, manifest.get("credit"))
        for path, content in ((layout.DATAPACKAGE, package), (layout.PROVENANCE, provenance)):
            staging.write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")
    print("Kept from the last run:", *(path.name for path in staging.kept))
    receipts.write(task.receipt, staging.files)
    contents.remember(note, task.receipt)


def _contents(task: Task, manifest: dict[str, Any], resources: list[Resource]) -> Contents:
    partitions = (receipts.read(layout.receipt("regions", k)) for k in manifest.get("regions", ()))
    listed = {
        Path(name): file["sha256"]
        for receipt in task.inputs
        for name, file in receipts.read(receipt)["files"].items()
    }
    shapes = [(r.path, asdict(r.table), r.schema.names, r.schema.types) for r in resources]
    return Contents(
        fingerprint(task.spec["code"], task.spec["version"], shapes),
        {
            r.path.as_posix(): fingerprint([listed.get(part) or checksum(part) for part in r.parts])
            for r in resources
        },
        {partition["region"]: fingerprint(partition["files"]) for partition in partitions},
    )


def _write_tables(
    resources: list[Resource], files: dict[Path, Path], load: database.Loader, threads: int
) -> None:
    def write(resource: Resource) -> None:
        if files[resource.path] != resource.path:  # or it is kept
            resource.gather(files[resource.path])
        load(resource, files[resource.path])

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(write, resources))


def _survey_resources(task: Task) -> Iterator[Resource]:
    if not task.spec["tables"]:
        return
    study_receipts = {Path(study["receipt"]) for study in task.spec["studies"].values()}
    parts: dict[str, list[tuple[str, Path]]] = {}
    for receipt in sorted(set(task.inputs) - study_receipts):
        region = receipts.read(receipt).get("region") if receipt != layout.MANIFEST else None
        for name, path in receipts.files_by_stem(receipt).items():
            parts.setdefault(name, []).append((region or "", path))
    for table in map(table_from_json, task.spec["tables"]):
        if not (found := sorted(parts.get(table.name, ()))):  # only some designs have it
            continue
        # Each region keeps its own copy of the few tables that the manifest holds for all.
        whole = [path for region, path in found if not region and table.name != "data_quality"]
        yield Resource(table, whole or [path for _, path in found])


def _study_resources(task: Task) -> Iterator[Resource]:
    for name, study in task.spec["studies"].items():
        files = receipts.files_by_stem(Path(study["receipt"]))
        for table in map(table_from_json, study["tables"]):
            if table.name in files:
                yield Resource(table, [files[table.name]], study=name)


def _findings(task: Task, resources: list[Resource], about: About) -> Resource:
    config = task.spec["config"]

    def tables_of(study: str | None) -> Sources:
        return {r.table.name: r.parts for r in resources if r.study == study}

    def methods() -> Iterator[tuple[str, str | None, Results]]:
        with over(tables_of(None)) as survey:
            results = Results(survey, config, about)
            yield from ((stage, None, results) for stage in config["stages"])
        for name, settings in config["studies"].items():
            with over(tables_of(name)) as study:
                yield settings["method"], name, Results(study, config, study=settings)

    file = task.folder / f"{FINDINGS.name}.parquet"
    parquet.write(file, findings_of(methods()))
    return Resource(FINDINGS, [file])


def _changes(task: Task, resources: list[Resource], provenance: dict[str, Any]) -> list[Resource]:
    if not (folder := task.spec["config"]["compare_with"]):
        return []
    earlier, added = Earlier.at(Path(folder)), []
    tables = {r.table.name: r.parts for r in resources if not r.study}
    with earlier.results() as before, over(tables) as database:
        after = Run(provenance, Results(database, task.spec["config"]))
        for table, rows in compare(Run(earlier.provenance, before), after):
            parquet.write(file := task.folder / f"{table.name}.parquet", rows)
            added.append(Resource(table, [file]))
    return added


def _provenance(task: Task, manifest: dict[str, Any]) -> dict[str, Any]:
    """Holds no time or machine name, so that the same analysis gives the same bytes."""
    studies = task.spec["studies"]
    return {
        "product": "detectflow",
        "version": __version__,
        "format_version": FORMAT_VERSION,
        "libraries": {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
        "seed": task.spec["config"]["seed"],
        "config": task.spec["config"],
        "inputs": [
            {"path": path, "sha256": sha256}
            for path, sha256 in sorted((manifest.get("inputs", {}) | task.spec["inputs"]).items())
        ],
        "credit": manifest.get("credit"),
        "about": manifest.get("about", {}),
        "simulated": manifest.get("simulated", False),
        "simulated_studies": [
            name for name in studies if receipts.read(Path(studies[name]["receipt"]))["simulated"]
        ],
    }
