"""Long tables as data frames whose rows remember their file and row.

A frame has `file` and `row`, those of `KEYS` that its table gives, and each covariate under its
name after `COVARIATE`. `day` orders the visits; `date` goes with it if it is a calendar date,
and `time` if the table gives a time of day.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import Action, Note
from pipeline_lib.ingest.sheets.dates import COMPACT_DATE, DATE, times_of_day
from pipeline_lib.ingest.sheets.numerals import NUMBER
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table.joined import JOINER
from pipeline_lib.ingest.table.not_made import not_made
from pipeline_lib.ingest.table.parts import HEADERS, Table

KEYS = ("region", "site", "year", "visit", "day")
COVARIATE = ":"
_NUMERIC_ROLES = ("area", "effort", "repeats", "weight", "day")
KEPT_ROLES = ("stratum", "observer", "month", *_NUMERIC_ROLES)
"""The roles whose columns reach the stages as covariates, under the role's name."""
_SERIAL_DATE = r"[2-6]\d{4}([.,]\d+)?"
_YES_OR_NO = r"[01]([.,]0+)?|\D+"


def to_frame(table: Table) -> pd.DataFrame:
    sheet, parts = table.sheet, table.parts
    columns: dict[str, Any] = {"file": repeated(sheet.file, len(sheet)), "row": sheet.rows}
    for part in ("region", "site", "species", "visit", "visit_name"):
        if part in parts:
            labels = sheet.labels(parts[part], required=part != "species")
            if part == "visit":
                labels = pc.replace_substring_regex(labels, r"^0+(\d+)$", r"\1")
            columns[part] = pd.array(labels, dtype="str")
    if "year" in parts:
        columns["year"] = sheet.numbers(parts["year"], True, 0, 999_999, whole=True)
    if table.counts is not None:
        columns["count"] = _where_surveyed(table, table.counts)
        if "distance" in parts:
            columns["distance"] = sheet.numbers(parts["distance"])
    days = _days(table) if "date" in parts else {}
    if "time" in parts and days:
        labels = sheet.labels(parts["time"])
        days["time"] = pd.array(pc.coalesce(times_of_day(labels), labels), dtype="str")
    return pd.DataFrame(columns | days | _covariates(table, days.get("date")), copy=False)


def repeated(text: str, times: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(times, dtype=np.int8), [text])


def _where_surveyed(table: Table, counts: np.ndarray) -> np.ndarray:
    if "surveyed" not in table.parts:
        return counts
    name = table.parts["surveyed"]
    skipped = not_made(table)
    if (found := skipped & (counts > 0)).any():
        cause = f"has a count, but {shown(name)} says that the visit was not made."
        raise table.sheet.error(int(found.argmax()), cause, "Correct one of the two.")
    return np.where(skipped, np.nan, counts)


def _days(table: Table) -> dict[str, Any]:
    sheet, name = table.sheet, table.parts["date"]
    if "visit" in table.parts and sheet.is_declared_text(name):
        return {}
    if sheet.share(name, f"{DATE}|{COMPACT_DATE}|{_SERIAL_DATE}") <= 0.5:
        if "visit" in table.parts or sheet.blank(name).all():
            return {}
        if sheet.share(name, NUMBER) > 0.5:
            return {"day": sheet.numbers(name)}
    dates = sheet.dates(name)
    days = np.where(np.isnat(dates), np.nan, dates.astype(np.int64))
    columns = {"day": days, "date": dates.astype("datetime64[s]")}
    if sheet.share(name, ".*:.*"):
        columns["time"] = pd.array(times_of_day(sheet.labels(name)), dtype="str")
    return columns


def _covariates(table: Table, dates: np.ndarray | None) -> dict[str, Any]:
    keys = {name for part, name in table.parts.items() if part not in ("date", "time", *KEPT_ROLES)}
    if header_key(table.parts.get("time", "")) in HEADERS["visit"]:
        keys.add(table.parts["time"])
    if table.spread:  # beside a column per visit, these are the user's own summaries
        keys -= {table.parts.get("count"), table.parts.get("detected")}
    if "surveyed" in table.parts and table.sheet.share(table.parts["surveyed"], _YES_OR_NO) < 1:
        keys.remove(table.parts["surveyed"])  # an effort
    columns = {}
    for name in table.sheet.names:
        if name in keys or name == ROW_NAMES:
            continue
        is_joined_date = name == table.parts.get("date") and JOINER in name
        key = COVARIATE + ("date" if is_joined_date else header_key(name) or "unnamed")
        if key in columns:
            cause = f"the column {shown(name)} differs from another only in case or spacing."
            raise table.error(cause, "Rename one of them.")
        if dates is not None and name == table.parts.get("date"):
            values = pa.array(dates.astype("datetime64[D]"), pa.date32())
        else:
            values = table.sheet.inferred(name)
        if values.null_count < len(values):
            columns[key] = pd.arrays.ArrowExtensionArray(values)
    return _with_roles(columns, table)


def _with_roles(columns: dict[str, Any], table: Table) -> dict[str, Any]:
    for role in (role for role in KEPT_ROLES if role in table.parts):
        name, key = table.parts[role], COVARIATE + role
        if key in columns and header_key(name) != role:
            columns[f"{key}_covariate"] = columns[key]
        if role in _NUMERIC_ROLES:
            values = pa.array(table.sheet.numbers(name, minimum=0), from_pandas=True)
        elif role == "stratum":
            values = table.sheet.labels(name, required=True)
        else:
            values = table.sheet.inferred(name)
        columns[key] = pd.arrays.ArrowExtensionArray(values)
    return columns


def covariates_of(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame if name.startswith(COVARIATE)]


def stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One frame, in which a covariate that a file lacks is blank."""
    if len(frames) == 1:
        return frames[0]
    seen: dict[str, pd.DataFrame] = {}
    for frame in frames:
        for name in covariates_of(frame):
            require_same_type(name, seen.setdefault(name, frame), frame)
    return pd.concat(frames, ignore_index=True)


def require_same_type(name: str, one: pd.DataFrame, other: pd.DataFrame) -> None:
    if one[name].dtype != other[name].dtype:
        header = shown(name.removeprefix(COVARIATE))
        raise InputError(
            f"the column {header} holds another kind of value than in {one['file'].iat[0]}.",
            f"Make them alike, or read both as text: `read: {{text_columns: [{header}]}}`.",
            other["file"].iat[0],
        )


def require_same_keys(frames: Sequence[pd.DataFrame]) -> None:
    for key in ("region", "site", "year", "species", "visit"):
        have = [frame for frame in frames if key in frame]
        lack = [frame for frame in frames if key not in frame]
        if have and lack:
            cause = f"has no column '{key}', unlike {have[0]['file'].iat[0]}."
            raise InputError(cause, "Add the column.", lack[0]["file"].iat[0])


def group_numbers(frame: pd.DataFrame, keys: Sequence[str]) -> np.ndarray:
    """For each row the number of its group, from 0 in the order of the sorted keys."""
    return frame.groupby(list(keys), dropna=False, observed=True).ngroup().to_numpy()


def first_rows(groups: np.ndarray, among: np.ndarray | None = None) -> np.ndarray:
    """The first row of each group, of those that `among` marks; -1 for a group with none."""
    rows = np.arange(len(groups)) if among is None else np.flatnonzero(among)
    first = np.full(groups.max(initial=-1) + 1, len(groups))
    np.minimum.at(first, groups[rows], rows)
    return np.where(first < len(groups), first, -1)


def look_up(rows: pd.DataFrame, table: pd.DataFrame, keys: Sequence[str]) -> np.ndarray:
    """For each of `rows`, the first row of `table` with the same keys, or -1."""
    groups = group_numbers(pd.concat([table[list(keys)], rows[list(keys)]]), keys)
    return first_rows(groups, np.arange(len(groups)) < len(table))[groups[len(table) :]]


def error_at(frame: pd.DataFrame, index: int, cause: str, remedy: str) -> InputError:
    return InputError(cause, remedy, frame["file"].iat[index], int(frame["row"].iat[index]))


def place_of(frame: pd.DataFrame, index: int, keys: Sequence[str]) -> str:
    """A row's keys in words: site 'A', year 2020, visit '2'."""
    words = []
    for key in keys:
        key = "date" if key == "day" and "date" in frame else key
        value = frame[key].iat[index]
        if pd.isna(value):
            continue
        if key == "date":
            value = value.date()
        text = f"{value:g}" if isinstance(value, float) else str(value)
        words.append(f"{key} {shown(text) if isinstance(value, str) else text}")
    return ", ".join(words)


def notes_for(
    rows: pd.DataFrame, action: Action, reason: str, detail: str, example: Sequence[str] = ()
) -> list[Note]:
    """A note for each file among `rows`, with its first row as the example."""
    notes = []
    for file, own in rows.groupby("file", observed=True):
        first = int(own["row"].argmin())
        place = f" ({place_of(own, first, example)})" if example else ""
        text = f"{detail} The first is in row {own['row'].iat[first]}{place}."
        notes.append(Note(str(file), action, reason, own["row"].nunique(), text))
    return notes
