"""Writes the report from the published results.

A region's page is kept while its rows stay, and the species' pages while all that they read does.
"""

import json
from collections import ChainMap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pipeline_lib import layout
from pipeline_lib.engine import receipts
from pipeline_lib.engine.staging import staged
from pipeline_lib.engine.tasks.task import Task
from pipeline_lib.files import checksum, fingerprint, write_json
from pipeline_lib.methods.frame.registry import load_topic
from pipeline_lib.processes import parallel_map
from pipeline_lib.report import html
from pipeline_lib.report.analysis import Analysis
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.vega import is_stand_in, vega_version
from pipeline_lib.report.whole_report import Part, Report
from pipeline_lib.warehouse.database import identifier

_VEGA = layout.REPORT / html.VEGA


def run(task: Task) -> None:
    analysis = Analysis.published(task.spec["tables"], load_topic)
    report = Report(analysis)
    about = [analysis.provenance[name] for name in ("version", "simulated", "about", "credit")]
    shared = fingerprint(task.spec, about, report.menu, report.species_files)
    sources = {
        layout.REPORT / report.region_files[region]: fingerprint(shared, analysis.config, rows)
        for region, rows in _row_digests(analysis, list(report.region_files), task.threads).items()
    }
    with analysis.results() as results:
        of_species = fingerprint(shared, _species_sources(analysis.of_species, results))
    sources |= {layout.REPORT / file: of_species for file in report.species_files}
    sources[_VEGA] = vega_version()
    record = task.folder / "sources.json"

    with staged([layout.REPORT]) as staging:
        unchanged, parts = _unchanged(sources, record), []
        for part in report.parts():
            if unchanged.issuperset(files := [layout.REPORT / name for name in part.files]):
                staging.kept += files
            else:
                parts.append(part)
        partials = {name: staging.new(layout.REPORT / name) for p in parts for name in p.files}

        def write(part: Part) -> None:
            for name, text in zip(part.files, part.texts(), strict=True):
                partials[name].write_text(text, encoding="utf-8", newline="")

        parallel_map(write, parts, task.threads)
    print("Kept from the last run:", *(path.name for path in staging.kept))
    if is_stand_in(_VEGA):
        del sources[_VEGA]  # the next report tries for the usual one
    write_json(record, {str(path): [source, checksum(path)] for path, source in sources.items()})
    receipts.write(task.receipt, staging.files)


def _species_sources(analysis: Analysis, results: Results) -> list[object]:
    """The config, the tables that the species' pages see (with checksums), and their findings."""
    hidden = {layout.table_file(table) for table in analysis.hidden}
    tables = analysis.package["resources"]
    return [
        analysis.config,
        [table for table in tables if layout.RESULTS / table["path"] not in hidden],
        results.value("SELECT sum(hash(*COLUMNS(*))) FROM findings WHERE species IS NOT NULL"),
    ]


def _row_digests(analysis: Analysis, regions: Sequence[str], cores: int) -> dict[str, list[object]]:
    """For each region, sums of hashes of its rows and of the rows that belong to no region."""
    with analysis.results() as results:
        tables = results.rows(
            """
            SELECT table_name, bool_or(column_name = 'region') AS by_region FROM duckdb_columns()
            SEMI JOIN duckdb_tables() USING (table_oid)
            WHERE schema_name = 'main' GROUP BY ALL ORDER BY ALL
            """
        )

    def sums_of(batch: Sequence[Row]) -> dict[str, list[dict[str, Any]]]:
        with analysis.results() as results:
            return {
                table["table_name"]: results.rows(
                    f"SELECT {'region' if table['by_region'] else 'NULL'} AS region, "
                    f"sum(hash(*COLUMNS(*))) AS digest FROM {identifier(table['table_name'])} "
                    "GROUP BY 1 ORDER BY 1"
                )
                for table in batch
            }

    # This reads the whole database, which the pages' processes should not inherit in memory.
    batches = [tables[first::cores] for first in range(cores)] if regions else []
    digests: dict[str, list[object]] = {region: [] for region in regions}
    for name, sums in sorted(ChainMap(*parallel_map(sums_of, batches, cores)).items()):
        if name == "findings":  # those of all regions are on the opening page alone
            sums = [row for row in sums if row["region"]]
        for row in sums:
            for region in [row["region"]] if row["region"] in digests else regions:
                digests[region].append(row["digest"])
    return digests


def _unchanged(sources: dict[Path, str], record: Path) -> set[Path]:
    """The files that were made from the same sources last time and are still whole."""
    try:
        earlier = json.loads(record.read_bytes())
    except (OSError, ValueError):
        return set()
    return {
        path
        for path, source in sources.items()
        if path.is_file() and earlier.get(str(path)) == [source, checksum(path)]
    }
