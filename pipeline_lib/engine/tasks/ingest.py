"""Reads the source, and writes a partition for each region and the manifest that lists them."""

import json
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pyarrow as pa

from pipeline_lib import layout
from pipeline_lib.engine import receipts
from pipeline_lib.engine.staging import remove_except
from pipeline_lib.engine.tasks.outputs import store
from pipeline_lib.engine.tasks.task import Task
from pipeline_lib.files import checksum, file_key, fingerprint, write_json
from pipeline_lib.ingest.formats import load_format
from pipeline_lib.ingest.groups import groups_of
from pipeline_lib.ingest.inputs import files_under
from pipeline_lib.ingest.load import whole_tables
from pipeline_lib.ingest.model import Reading, Region, RegionRecords, Request
from pipeline_lib.ingest.selection import Selection
from pipeline_lib.survey.build import region_tables
from pipeline_lib.warehouse import parquet
from pipeline_lib.warehouse.database import connect

Partition = dict[str, Any]
"""What is known of a region without reading it: its counts, its notes and its fingerprint."""


def run(task: Task) -> None:
    source = load_format(task.spec["format"])
    settings = source.settings.model_validate(task.spec["settings"])
    selection = Selection.model_validate(task.spec["selection"])
    cache = layout.CACHE / task.spec["code"]
    remove_except(layout.CACHE, {cache})
    cache.mkdir(parents=True, exist_ok=True)

    request = Request(selection.regions, selection.years, connect(task.threads), cache)
    reading = source.read(settings, request)
    groups = groups_of(selection, reading.species_aliases)
    partitions = list(_partitions(reading, groups.members(), task))
    kept = sorted((p for p in partitions if p["surveys"]), key=lambda p: p["region"])
    names = {p["region"]: p["name"] for p in kept}
    species = [parquet.read(receipts.files_by_stem(_receipt(code))["species"]) for code in names]
    notes = [note for partition in partitions for note in partition["notes"]]
    inputs = files_under([*settings.input_paths(), *selection.input_paths()])
    store(
        task.receipt,
        whole_tables(reading, settings, names, species, groups, notes),
        regions={file_key(p["region"]): p["detections"] for p in kept},
        simulated=reading.simulated,
        credit=reading.credit,
        about=asdict(reading.about),
        inputs={path.as_posix(): checksum(path) for path in inputs},
    )


def _partitions(reading: Reading, members: pa.Table, task: Task) -> Iterator[Partition]:
    """Stores one region while the next is read, so that no more than two are in memory."""
    with ThreadPoolExecutor(1) as writer:
        pending: Future[Partition] | None = None
        for region in reading.regions:
            digest = fingerprint(region.fingerprint, task.spec["code"], members.to_pylist())
            if region.fingerprint and (stored := _stored(region, digest)):
                yield stored
                continue
            records = region.load()
            if pending:
                yield pending.result()
            pending = writer.submit(_store, region, records, members, digest)
            if task.threads == 1:
                pending.result()
        if pending:
            yield pending.result()


def _receipt(region: str) -> Path:
    return layout.receipt("regions", file_key(region))


def _summary_file(region: Region) -> Path:
    # Not in the receipt: a new fingerprint with the same records must rerun no stage.
    return _receipt(region.code).with_name("partition.json")


def _stored(region: Region, digest: str) -> Partition | None:
    try:
        partition = json.loads(_summary_file(region).read_bytes())
    except (OSError, ValueError):
        return None
    whole = not partition["surveys"] or receipts.is_honoured(_receipt(region.code))
    return partition if whole and partition["fingerprint"] == digest else None


def _store(region: Region, records: RegionRecords, members: pa.Table, digest: str) -> Partition:
    _summary_file(region).unlink(missing_ok=True)
    tables = region_tables(region.code, records.tables, members)
    if tables["surveys"].num_rows:
        store(_receipt(region.code), tables, region=region.code)
    partition = {
        "region": region.code,
        "name": region.name,
        "surveys": tables["surveys"].num_rows,
        "detections": tables["detections"].num_rows,
        "notes": [asdict(note) for note in records.notes],
        "fingerprint": digest,
    }
    write_json(_summary_file(region), partition)
    return partition
