"""Reads plain tables of deployments and records."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.adapters.frames import covariate_name, first_few, frame_of, texts
from pipeline_lib.ingest.adapters.hand_over import hand_over, one_spelling
from pipeline_lib.ingest.adapters.package import MAX_TABLE_BYTES, Package
from pipeline_lib.ingest.adapters.taxa import keep_wanted_taxa
from pipeline_lib.ingest.cameras.headers import CAMTRAPR_START, USUAL_NAMES
from pipeline_lib.ingest.cameras.running import Failures, read_failures
from pipeline_lib.ingest.cameras.settings import CameraSettings
from pipeline_lib.ingest.cameras.survey import Deployments, about, timed, visits_and_finds
from pipeline_lib.ingest.cameras.times import Times, read_times
from pipeline_lib.ingest.model import Reading, Request
from pipeline_lib.ingest.sheets.reader import Sheet, read_bytes
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table.counts import NO_NUMBER
from pipeline_lib.ingest.table.sightings import stated_misses
from pipeline_lib.ingest.tidy.entry import UNCOUNTED
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.names import folded

_PROBLEM = re.compile(r"problem_?(\d*)_(from|to)")


@dataclass(frozen=True)
class _Table:
    sheet: Sheet
    settings: CameraSettings

    def find(self, part: str) -> str | None:
        named = getattr(self.settings.columns, part)
        if part == "time":
            return self.sheet.find(*(named[:1] or USUAL_NAMES[part]))
        # The two tables may call the site by different names, of which one is given.
        usual = USUAL_NAMES[part] if not named or part == "site" else ()
        return self.sheet.find(*filter(None, [named]), *usual)

    def require(self, part: str) -> str:
        if name := self.find(part):
            return name
        raise self.sheet.error(
            None,
            f"has no column for the {part}. It has {first_few(self.sheet.names)}.",
            f"Name it under `source`, as in `columns: {{{part}: NAME}}`.",
        )


def read_tables(settings: CameraSettings, request: Request) -> Reading:
    package, ledger = Package(settings.path), Ledger()
    stations, lists = _sorted_tables(package, settings, ledger)
    link = _link(stations, lists)
    deployments = _deployments(stations, link, ledger)
    frames, times = zip(*(_records(table, link, ledger) for table in lists), strict=True)
    records = pd.concat(frames, ignore_index=True)

    labels = records["species"].fillna("").str.casefold()
    other = labels.isin(["", *(label.casefold() for label in settings.not_species)])
    detail = f"These labels are blank, or in `not_species`: {first_few(labels[other])}."
    records = ledger.drop(records, other, "not_a_species", detail)
    records = ledger.drop(records, records["count"] == 0, "zero_count", "These hold no animal.")
    records = keep_wanted_taxa(records, settings, ledger, scientific=False)
    visits, finds = visits_and_finds(deployments, records, times, settings, ledger)
    return hand_over(ledger, finds, visits, settings, request, about(settings), package.simulated)


def _sorted_tables(
    package: Package, settings: CameraSettings, ledger: Ledger
) -> tuple[_Table, list[_Table]]:
    further = {file.path.resolve() for file in (*settings.failures, *settings.covariates)}
    stations, lists, others = [], [], []
    for member in package.tables():
        if member.path.resolve() in further:
            continue
        sheet = read_bytes(member.read_bytes(MAX_TABLE_BYTES), member.label, settings.read)
        table = _Table(sheet, settings)
        if table.find("species") and table.find("time"):
            lists.append(table)
        elif table.find("start") and table.find("end"):
            stations.append(table)
        else:
            others.append(table)
    if lists and not stations and len(others) == 1 and _lists_days(others[0]):
        day = others[0].sheet.find("date")
        columns = settings.columns.model_copy(update={"start": day, "end": day})
        stations = [_Table(others.pop().sheet, settings.model_copy(update={"columns": columns}))]
    for table in others:
        # While one of the two is lacking, this is probably it, under other headers.
        if not lists and (stations or not (table.find("start") or table.find("end"))):
            table.require("species")
            table.require("time")
        if not stations:
            table.require("start")
            table.require("end")
        detail = "This is no table of deployments or records. `covariates` reads further tables."
        ledger.remark(table.sheet.file, "skipped", "other_file", detail)
    if len(stations) != 1 or not lists:
        raise InputError(
            f"holds {len(stations)} tables of deployments (a site, a start and an end) and "
            f"{len(lists)} of records (a site, a species and a time).",
            "Give `source.path` one table of deployments and its records, as a folder or a list. "
            "A table of failures goes under `failures`.",
            package.place,
        )
    _require_named_columns([*stations, *lists], settings)
    return stations[0], lists


def _lists_days(table: _Table) -> bool:
    """Whether it has a row for each day of running, and nothing to say that one was not."""
    sheet, site = table.sheet, table.find("site")
    if site is None or not sheet.has("date") or len(sheet.names) != 2:
        return False
    return len(sheet.columns[site].values) < len(sheet)


def _require_named_columns(tables: Sequence[_Table], settings: CameraSettings) -> None:
    for part, named in settings.columns:
        for name in named if isinstance(named, list) else filter(None, [named]):
            if not any(table.sheet.has(name) for table in tables):
                tables[-1 if part in ("species", "time", "count") else 0].sheet.require(name)


def _link(stations: _Table, lists: Sequence[_Table]) -> list[str]:
    """What ties a record to its deployment: the site, with the camera if all tables give it.

    Records that name only their deployment or camera are tied by that header instead.
    """
    own = lists[0].require("site")
    if stations.sheet.find(own) not in (None, stations.require("site")):
        return [own]
    by_camera = all(t.find("camera") not in (None, t.find("site")) for t in (stations, *lists))
    return ["site", "camera"] if by_camera else ["site"]


def _places(table: _Table, link: Sequence[str]) -> dict[str, pd.Series]:
    sheet = table.sheet
    sites = pd.Series(sheet.text(table.require("site"), required=True), dtype="str")
    devices = texts(sheet, table.find("camera")).fillna("")
    parts = {"site": sites, "camera": devices}
    first, *more = (parts.get(n, texts(sheet, n)).fillna("") for n in link)
    camera = first + " / " + more[0] if more else first
    if not table.settings.keep_apart:
        camera = camera.map({name: folded(name) for name in camera.unique()}).astype("str")
    return {"site": sites, "device": devices, "camera": camera}


def _deployments(table: _Table, link: Sequence[str], ledger: Ledger) -> Deployments:
    sheet, settings = table.sheet, table.settings
    ledger.add_sheet(sheet, "deployments")
    rows = one_spelling(ledger, frame_of(sheet, _places(table, link)), settings).assign(
        id=texts(sheet, "deployment_id", "deploymentID", "deployment"),
        site_name=texts(sheet, "site_name"),
        session=texts(sheet, table.find("session")),
        trusted=True,
    )
    columns = [table.require("start"), table.require("end"), *_problem_columns(sheet)]
    start, end, *problems = read_times(sheet, columns)
    own = frame_of(sheet, {"deployment": np.arange(len(sheet))})
    failures = [Failures(own, *pair) for pair in zip(problems[::2], problems[1::2], strict=True)]
    failures += read_failures(settings, settings.columns.site, ledger)

    parts = {table.find(part) for part in ("region", "site", "session")}
    covariates = {
        covariate_name(name): pd.arrays.ArrowExtensionArray(sheet.inferred(name))
        for name in sheet.names
        if name not in {*columns, *parts, ROW_NAMES}
    }
    if region := table.find("region"):
        covariates["region"] = pd.array(sheet.text(region, required=True), dtype="str")
    is_camtrapr = header_key(columns[0]) == CAMTRAPR_START
    at_noon = settings.bare_dates == "noon" if settings.bare_dates else is_camtrapr
    return Deployments(rows, start, end, at_noon, covariates, failures)


def _problem_columns(sheet: Sheet) -> list[str]:
    """camtrapR's `Problem1_from`, `Problem1_to`, and so on, in pairs."""
    found = {
        match.groups(): name
        for name in sheet.names
        if (match := _PROBLEM.fullmatch(header_key(name)))
    }
    for (number, _), name in found.items():
        if (number, "from") not in found or (number, "to") not in found:
            cause = f"has the column {shown(name)} without its other half."
            raise sheet.error(None, cause, "Give each problem a `_from` and a `_to` column.")
    numbers = sorted({number for number, _ in found})
    return [found[number, end] for number in numbers for end in ("from", "to")]


def _species(table: _Table) -> pd.Series:
    """NA is a blank, unless the other names are codes of two letters too."""
    sheet, name = table.sheet, table.require("species")
    species, cells = texts(sheet, name), sheet.columns[name]
    is_na = species.isna().to_numpy() & cells.filled()
    if is_na.any() and sheet.share(name, "[A-Z]{2}") > 0.5:
        index = int(is_na.argmax())
        if cells[index] not in table.settings.not_species:
            cause = f"{shown(cells[index])} could be a species' code or stand for none."
            remedy = f"If it is a code, set {sheet.key_for_name(name)}."
            raise sheet.error(index, cause, f"{remedy} If not, add it to `not_species`.")
    return species


def _records(table: _Table, link: Sequence[str], ledger: Ledger) -> tuple[pd.DataFrame, Times]:
    sheet, named = table.sheet, table.settings.columns.time
    ledger.add_sheet(sheet, "records")
    day = table.require("time")
    clock = sheet.require(named[1]) if named[1:] else None
    if not named and header_key(day) == "date" and not sheet.share(day, r".*\d:[1-9\d]*[1-9].*"):
        clock = sheet.find("time")
    (times,) = read_times(sheet, [(day, clock) if clock else day])
    misses = stated_misses(sheet)
    if count := table.find("count"):
        counts = sheet.counts(count, marks=NO_NUMBER)
        counts = np.where(np.isnan(counts), np.where(misses, 0, UNCOUNTED), counts)
    else:
        counts = np.where(misses, 0.0, 1.0)
        detail = "No column gives a number of animals, so a count is the number of records."
        ledger.remark(sheet.file, "doubted", "counts_are_records", detail)
    columns = {"species": _species(table), "count": counts}
    rows = frame_of(sheet, _places(table, link) | columns | {"event": texts(sheet)})
    return timed(rows.drop(columns="site"), times, table.settings.timezone), times
