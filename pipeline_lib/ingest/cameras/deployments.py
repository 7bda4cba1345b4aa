"""Reads when the cameras ran: a table of deployments, or a list of days or of files."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.ingest.adapters.frames import covariate_name, frame_of, texts
from pipeline_lib.ingest.adapters.hand_over import one_spelling
from pipeline_lib.ingest.cameras.columns import Table
from pipeline_lib.ingest.cameras.headers import CAMTRAPR_START
from pipeline_lib.ingest.cameras.places import places, roles_of
from pipeline_lib.ingest.cameras.running import Failures, read_failures
from pipeline_lib.ingest.cameras.survey import Deployments
from pipeline_lib.ingest.cameras.times import read_times
from pipeline_lib.ingest.sheets.clock import DAY, HOUR
from pipeline_lib.ingest.sheets.numerals import NUMBER
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES, Sheet
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.tidy.ledger import Ledger

_PROBLEM = re.compile(r"problem_?(\d*)_(from|to)")


def from_periods(table: Table, link: Sequence[str], ledger: Ledger) -> Deployments:
    sheet, settings = table.sheet, table.settings
    ends, problems = [table.require("start"), table.require("end")], _problem_columns(sheet)
    roles = {ends[0]: "start", ends[1]: "end", **dict.fromkeys(problems, "failure")}
    covariates = _covariates(table, roles)
    rows = _rows(table, link, "deployments", roles, ledger)
    start, end, *lost = read_times(sheet, [*ends, *problems])
    own = frame_of(sheet, {"deployment": np.arange(len(sheet))})
    failures = [Failures(own, *pair) for pair in zip(lost[::2], lost[1::2], strict=True)]
    failures += read_failures(settings, settings.columns.site, ledger)
    is_camtrapr = header_key(ends[0]) == CAMTRAPR_START
    at_noon = settings.bare_dates == "noon" if settings.bare_dates else is_camtrapr
    return Deployments(rows, start, end, at_noon, covariates, failures)


def from_list(table: Table, link: Sequence[str], ledger: Ledger) -> Deployments:
    """A row is a day of running, or a recording that makes its day one."""
    sheet, settings = table.sheet, table.settings
    day, effort, is_files = table.require("time"), table.find("effort"), lists_files(table)
    roles = {day: "day", **({effort: "effort"} if effort else {})}
    taken = {*roles, *roles_of(table, link)}
    for name in () if is_files else _free_columns(table, taken):
        # Anything but a measurement may say that the day was lost.
        is_measured = sheet.share(name, NUMBER) > 0.5 and sheet.share(name, "[01]") < 1
        if not is_measured and not effort and len(sheet.columns[name].values) > 1:
            raise table.ask_about(name, "effort")
    covariates = _covariates(table, roles)
    rows = _rows(table, link, "files" if is_files else "days of running", roles, ledger)
    (start,) = read_times(sheet, [day])
    hour = np.where(start.day_only | (not is_files), 0, settings.day_starts * HOUR)
    start = replace(start, clock=(start.clock - hour) // DAY * DAY + hour)
    # The last second of the day is not the first of the next.
    start, end = (replace(start, day_only=np.full(len(sheet), bare)) for bare in (False, True))
    amounts = {"n_files": np.ones(len(sheet))} if is_files else {}
    if effort:
        amount = np.nan_to_num(sheet.counts(effort, whole=False))
        amounts[covariate_name(effort)], rows["ran"] = amount, amount > 0
    failures = read_failures(settings, settings.columns.site, ledger)
    return Deployments(rows, start, end, False, covariates, failures, amounts, lists_days=True)


def lists_files(table: Table) -> bool:
    return table.find("time") in table.made


def _rows(
    table: Table, link: Sequence[str], kind: str, roles: dict[str, str], ledger: Ledger
) -> pd.DataFrame:
    sheet = table.sheet
    own = {table.find(part): part for part in ("region", "session")}
    own.update(dict.fromkeys(_free_columns(table, roles), "covariate").items())
    own.update([*roles_of(table, link).items(), *roles.items()])
    table.enter(ledger, kind, own)
    rows = one_spelling(ledger, frame_of(sheet, places(table, link, {})), table.settings)
    return rows.assign(
        id=texts(sheet, "deployment_id", "deploymentID", "deployment"),
        site_name=texts(sheet, "site_name"),
        session=table.texts("session"),
        trusted=True,
    )


def _free_columns(table: Table, taken: Collection[str | None]) -> list[str]:
    parts = {table.find(part) for part in ("region", "site", "session")}
    used = {*taken, *parts, *table.made, *table.sources, ROW_NAMES}
    return [name for name in table.sheet.names if name not in used and not table.is_unused(name)]


def _covariates(table: Table, taken: Collection[str]) -> dict[str, Any]:
    covariates: dict[str, Any] = {
        covariate_name(name): pd.arrays.ArrowExtensionArray(table.sheet.inferred(name))
        for name in _free_columns(table, taken)
    }
    if region := table.find("region"):
        covariates["region"] = pd.array(table.sheet.text(region, required=True), dtype="str")
    return covariates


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
