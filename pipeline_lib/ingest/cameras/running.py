"""When each camera ran: its deployments, less its failures, cut into seasons.

A period has `start` and `end`, between which effort is counted, and `earliest` and `latest`,
between which a record may lie. They differ where only the day of a setup or retrieval is known.
"""

import calendar
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.ingest import new_year
from pipeline_lib.ingest.adapters.frames import first_few, frame_of, refuse_rows, texts
from pipeline_lib.ingest.adapters.package import MAX_TABLE_BYTES, Package
from pipeline_lib.ingest.cameras.settings import OccasionSettings
from pipeline_lib.ingest.cameras.times import Times, read_times
from pipeline_lib.ingest.questions import Question
from pipeline_lib.ingest.sheets.clock import DAY
from pipeline_lib.ingest.sheets.reader import read_bytes
from pipeline_lib.ingest.tidy.ledger import Ledger

START_NAMES = ("start", "from", "start_date", "start_time", "deploymentStart", "date_start")
END_NAMES = ("end", "to", "end_date", "end_time", "deploymentEnd", "date_end")
_BOUNDS = ["start", "end", "earliest", "latest"]


@dataclass(frozen=True)
class Failures:
    rows: pd.DataFrame
    """With `deployment`, a row of the deployments; or with columns to find those by."""
    start: Times
    end: Times


def period(start: Times, end: Times, zone: str | None, at_noon: bool = False) -> dict[str, Any]:
    """A bare date stands for the whole day or, as in camtrapR, for its noon."""
    first, last = start.instants(zone), end.instants(zone)
    return {
        "start": first + start.day_only * (DAY / 2 if at_noon else 0),
        "end": last + end.day_only * (DAY / 2 if at_noon else DAY),
        "earliest": first,
        "latest": last + end.day_only * (DAY - 1),
        "offset": start.local_offsets(zone),
    }


def read_failures(settings: OccasionSettings, site: str | None, ledger: Ledger) -> list[Failures]:
    tables = []
    for file in settings.failures:
        options = settings.read.model_copy(update={"sheet": file.sheet, "header_row": None})
        for member in Package([file.path]).tables():
            sheet = read_bytes(member.read_bytes(MAX_TABLE_BYTES), member.label, options)
            ledger.add_sheet(sheet, "failures")
            names = ("deploymentID", "deployment", "site", "station", "locationID", "locationName")
            place = sheet.require(*filter(None, (site, *names)))
            keys = {"place": texts(sheet, place), "device": texts(sheet, "camera", "recorder")}
            ends = read_times(sheet, [sheet.require(*START_NAMES), sheet.require(*END_NAMES)])
            tables.append(Failures(frame_of(sheet, keys), *ends))
    return tables


def lost_periods(
    failures: Sequence[Failures], deployments: pd.DataFrame, zone: str | None
) -> dict[int, list[tuple[float, float]]]:
    """By deployment. A failure without an end lasts until the retrieval."""
    lost: dict[int, list[tuple[float, float]]] = {}
    for table in failures:
        rows = table.rows.assign(**period(table.start, table.end, zone))
        rows = rows[rows["start"].notna() | rows["end"].notna()]
        refuse_rows(rows, rows["start"].isna(), "a failure has an end but no start.", "Add it.")
        cause = "a failure ends before it starts."
        refuse_rows(rows, rows["latest"] < rows["earliest"], cause, "Correct one of the two.")
        if "deployment" not in rows:
            rows = _with_deployments(rows, deployments)
        spans = rows[["deployment", "start"]].assign(end=rows["end"].fillna(np.inf))
        for deployment, start, end in spans.itertuples(index=False):
            lost.setdefault(deployment, []).append((start, end))
    return lost


def _with_deployments(failures: pd.DataFrame, deployments: pd.DataFrame) -> pd.DataFrame:
    names = deployments.melt(["deployment", "device"], ["id", "site", "site_name"])
    names = names.dropna(subset="value").astype({"value": "str"})
    pairs = failures.merge(names, left_on="place", right_on="value", suffixes=("", "_known"))
    pairs = pairs[pairs["device"].isna() | (pairs["device"] == pairs["device_known"])]
    cause = "this failure is of {place}, which fits no site, camera or deployment."
    refuse_rows(failures, ~failures["row"].isin(pairs["row"]), cause, "Spell the names alike.")
    return pairs


def without(deployments: pd.DataFrame, lost: dict[int, list[tuple[float, float]]]) -> pd.DataFrame:
    """A row for each spell of running."""
    spells = [
        (place, *spell)
        for place, (deployment, *bounds) in enumerate(
            deployments[["deployment", *_BOUNDS]].itertuples(index=False)
        )
        for spell in _spells(bounds, sorted(lost.get(deployment, [])))
    ]
    table = pd.DataFrame(spells, columns=["place", *_BOUNDS])
    own = deployments.drop(columns=_BOUNDS).iloc[table["place"]].reset_index(drop=True)
    return own.join(table[_BOUNDS].astype(float))


def _spells(
    bounds: Sequence[float], lost: list[tuple[float, float]]
) -> Iterator[tuple[float, float, float, float]]:
    start, end, earliest, latest = bounds
    for lost_from, lost_until in lost:
        if lost_from >= end:
            break
        if lost_from > start:
            yield start, lost_from, earliest, lost_from - 1
        start, earliest = max(start, lost_until), max(earliest, lost_until)
    if start < end:
        yield start, end, earliest, latest


def in_seasons(
    spells: pd.DataFrame, year_starts: int | None, are_days: bool, ledger: Ledger
) -> pd.DataFrame:
    """Adds `year`: from the sessions if all have one, and else by cutting time into years."""
    if year_starts is None and spells["session"].notna().all():
        return spells.assign(year=_session_years(spells, ledger))
    local = spells[["start", "end"]].add(spells["offset"], axis=0)
    first, last = _months(local["start"]), _months(local["end"] - 1)
    if year_starts is None and (year_starts := _first_month(spells, are_days, ledger)) is None:
        return spells.assign(year=1970 + first.min() // 12)
    first, last = ((months - year_starts + 1) // 12 for months in (first, last))
    pieces = spells.loc[spells.index.repeat(last - first + 1)]
    year = np.repeat(first, last - first + 1) + pieces.groupby(level=0).cumcount().to_numpy()
    opens, closes = (
        ((year + n) * 12 + year_starts - 1).astype("datetime64[M]").astype("datetime64[s]")
        for n in (0, 1)
    )
    opens, closes = (each.astype(float) - pieces["offset"].to_numpy() for each in (opens, closes))
    return pieces.assign(
        year=1970 + year,
        start=np.maximum(pieces["start"], opens),
        earliest=np.maximum(pieces["earliest"], opens),
        end=np.minimum(pieces["end"], closes),
        latest=np.where(pieces["end"] > closes, closes - 1, pieces["latest"]),
    ).reset_index(drop=True)


def _months(seconds: pd.Series) -> np.ndarray:
    """Counted from January 1970."""
    return seconds.to_numpy().astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def _first_month(spells: pd.DataFrame, are_days: bool, ledger: Ledger) -> int | None:
    """The month in which a year starts; None if all is one year of running."""
    first, last = (
        (moments + spells["offset"]).to_numpy().astype("datetime64[s]")
        for moments in (spells["start"], spells["end"] - 1)
    )
    if are_days:
        first, last = new_year.seasons_of(first)
    file = spells["file"].iat[0]
    if not (question := new_year.over_new_year(first, last, file)):
        return 1
    month = new_year.quiet_month(first, last)
    if month is None and spells["end"].max() - spells["start"].min() <= 366 * DAY:
        detail = "Cameras ran over New Year. All running is one season; `year_starts` cuts it."
        ledger.remark(file, "doubted", "season_over_new_year", detail)
        return None
    name = calendar.month_name[month or 1]
    cause = f"cameras ran over New Year. A year is taken to start on 1 {name}."
    ledger.doubt("season_over_new_year", Question(cause, question.choices, file))
    return month or 1


def _session_years(spells: pd.DataFrame, ledger: Ledger) -> pd.Series:
    """Numbers stay. Names become the years in which they begin, or else 1, 2, 3."""
    sessions = spells["session"]
    if sessions.str.fullmatch(r"[0-9]{1,4}").all():
        return sessions.astype(np.int64)
    begins = (spells["start"] + spells["offset"]).groupby(sessions).min().sort_values()
    years = pd.Series(1970 + _months(begins) // 12, begins.index)
    if not years.is_unique:
        years[:] = np.arange(len(years)) + 1
    listed = first_few([f"{name} = {year}" for name, year in years.items()])
    detail = f"The sessions are numbered by their first days: {listed}."
    ledger.remark(spells["file"].iat[0], "doubted", "sessions_numbered", detail)
    return sessions.map(years)
