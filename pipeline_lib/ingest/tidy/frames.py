"""Long tables as data frames whose rows remember their file and row.

A frame has `file` and `row`, those of `KEYS` that its table gives, and each covariate under its
name after `COVARIATE`. `day` orders the visits; `date` goes with it if it is a calendar date,
and `time` if the table gives a time of day.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import Action, Note
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.text import shown

KEYS = ("region", "site", "year", "visit", "day")
COVARIATE = ":"


def repeated(text: str, times: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(times, dtype=np.int8), [text])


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


def error_at(
    frame: pd.DataFrame, index: int, cause: str, remedy: str, *choices: Choice
) -> InputError:
    file, row = frame["file"].iat[index], int(frame["row"].iat[index])
    return (
        Question(cause, choices, file, row, remedy)
        if choices
        else InputError(cause, remedy, file, row)
    )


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
