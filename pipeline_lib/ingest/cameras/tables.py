"""Tells the tables of deployments and of records apart, and reads them as one survey."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.adapters.hand_over import hand_over
from pipeline_lib.ingest.adapters.package import MAX_TABLE_BYTES, Package
from pipeline_lib.ingest.cameras import wildlife_insights
from pipeline_lib.ingest.cameras.columns import Table
from pipeline_lib.ingest.cameras.deployments import from_list, from_periods, lists_files
from pipeline_lib.ingest.cameras.places import link_between
from pipeline_lib.ingest.cameras.recordings import is_classifier_output, with_paths_read
from pipeline_lib.ingest.cameras.records import animals, read_records
from pipeline_lib.ingest.cameras.settings import CameraSettings
from pipeline_lib.ingest.cameras.survey import about, visits_and_finds
from pipeline_lib.ingest.model import Reading, Request
from pipeline_lib.ingest.sheets.reader import read_bytes
from pipeline_lib.ingest.sheets.sheet import date_columns
from pipeline_lib.ingest.tidy.ledger import Ledger

_OF_RECORDS = ("species", "genus", "time", "count", "confidence", "path")
_RECORDING = r"(?i:.*\.(?:wav|flac|mp3|ogg|w4v|wac|aiff?))"
_ONLY_A_HEADER = re.compile(rb"(?i)[^\r\n]*\bconfidence\b[^\r\n]*\s*")


def read_tables(settings: CameraSettings, request: Request) -> Reading:
    package, ledger = Package(settings.path), Ledger()
    stations, lists, others = _sorted_tables(package, settings, ledger)
    is_export = any(wildlife_insights.is_records(table.sheet) for table in lists)
    if is_export:
        stations = wildlife_insights.as_deployments(stations, ledger)
        lists = wildlife_insights.once_each(lists, ledger)
    link = link_between(stations, lists)
    deployments = (from_periods if _has_periods(stations) else from_list)(stations, link, ledger)
    read = (read_records(table, link, lists_files(stations), ledger) for table in lists)
    frames, times = zip(*read, strict=True)
    records = pd.concat(frames, ignore_index=True)
    deployments = replace(deployments.heard_from(records), ends_are_days=is_export)
    records = animals(records, settings, ledger)
    visits, finds = visits_and_finds(deployments, records, times, settings, ledger)

    has_counts = any(table.find("count") for table in lists)
    if not has_counts and not settings.event_minutes:
        detail = "No column gives a number of animals, so a count is the number of records."
        ledger.remark(lists[0].sheet.file, "doubted", "counts_are_records", detail)
    is_sound = any(map(_is_of_recorders, (stations, *lists)))
    words = about(settings, has_counts, "recorder day" if is_sound else "trap night")
    credit, names = wildlife_insights.credit(others), _common_names(records, finds)
    return hand_over(
        ledger, finds, visits, settings, request, words, package.simulated, credit, names
    )


def _tables(package: Package, settings: CameraSettings, ledger: Ledger) -> Iterator[Table]:
    further = {file.path.resolve() for file in (*settings.failures, *settings.covariates)}
    silent = []
    for member in package.tables():
        if member.path.resolve() in further:
            continue
        content, options = member.read_bytes(MAX_TABLE_BYTES), settings.read
        if len(content) < 1000 and _ONLY_A_HEADER.fullmatch(content):
            silent.append(member.label)
            continue
        first_line = content[:1000].decode(errors="ignore").replace("\0", "").partition("\n")[0]
        if re.fullmatch(_RECORDING, first_line.strip()) and not re.search("[,;\t]", first_line):
            options = options.model_copy(update={"column_names": ["path"]})  # a folder's listing
        table = Table(read_bytes(content, member.label, options), settings)
        is_export = wildlife_insights.is_records(table.sheet)
        yield wildlife_insights.as_records(table) if is_export else table
    if silent:
        detail = f"A classifier found nothing in {len(silent):,} tables like this one."
        ledger.remark(silent[0], "skipped", "no_records", detail)


def _sorted_tables(
    package: Package, settings: CameraSettings, ledger: Ledger
) -> tuple[Table, list[Table], list[Table]]:
    """The one of running time, those of records, and the rest."""
    stations, lists, others = list[Table](), list[Table](), list[Table]()
    for table in _tables(package, settings, ledger):
        is_timed = table.find("time") or table.find("path") or is_classifier_output(table)
        if table.find("species") and is_timed:
            lists.append(table)
        else:
            (stations if _has_periods(table) else others).append(table)
    if lists and not stations:
        stations = [table for table in others if _lists_running(table)]
        others = [table for table in others if not _lists_running(table)]
    for table in sorted(others, key=lambda each: (not each.find("species"), -len(each.sheet))):
        # While one of the two is lacking, this is probably it, under other headers.
        if not lists and (stations or not (table.find("start") or table.find("end"))):
            table.require("species")
            table.require("time")
        if not stations and (table.find("site") or len(date_columns(table.sheet)) > 1):
            table.require("start")
            table.require("end")
        detail = "This is no table of deployments or records. `covariates` reads further tables."
        ledger.remark(table.sheet.file, "skipped", "other_file", detail)
    if len(stations) != 1 or not lists:
        raise InputError(
            f"holds {len(stations)} tables of deployments (a site, a start and an end) and "
            f"{len(lists)} of records (a site, a species and a time).",
            "Give `source.path` one table of deployments and its records, as a folder or a list. "
            "A silent day has no record, so the records cannot give the effort. A list of the days "
            "(`site`, `date`) or of all recordings (`file`) will do as well. A table of failures "
            "goes under `failures`.",
            package.place,
        )
    _require_named_columns([*stations, *lists], settings)
    sites = stations[0].texts("site").dropna().unique().tolist()
    lists = [with_paths_read(table, sites) for table in lists]
    is_listed = not _has_periods(stations[0]) and stations[0].find("path")
    return with_paths_read(stations[0], sites) if is_listed else stations[0], lists, others


def _has_periods(table: Table) -> bool:
    return bool(table.find("start") and table.find("end"))


def _lists_running(table: Table) -> bool:
    """Whether it has a row for each recording or day. One date for each site is its setup."""
    sheet, site, path = table.sheet, table.find("site"), table.find("path")
    if path and sheet.share(path, _RECORDING) > 0.5:
        return True
    return bool(site and sheet.has("date") and len(sheet.columns[site].values) < len(sheet))


def _is_of_recorders(table: Table) -> bool:
    path = table.find("path")
    has_sound = path and table.sheet.share(path, _RECORDING) > 0.5
    return bool(has_sound or is_classifier_output(table) or table.sheet.has("recorder"))


def _common_names(records: pd.DataFrame, finds: pd.DataFrame) -> pd.DataFrame | None:
    named = records[records["common_name"].notna() & records["species"].isin(finds["species"])]
    named = named[named["common_name"] != named["species"]]
    named = named[~named["species"].str.casefold().str.replace(" ", "").duplicated()]
    return named[["file", "row", "species", "common_name"]] if len(named) else None


def _require_named_columns(tables: Sequence[Table], settings: CameraSettings) -> None:
    for part, named in settings.columns:
        for name in named if isinstance(named, list) else filter(None, [named]):
            if not any(table.sheet.has(name) for table in tables):
                tables[-1 if part in _OF_RECORDS else 0].sheet.require(name)
