"""Rows that share their keys: identical ones count once, and differing ones are an error."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype

from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy import frames
from pipeline_lib.ingest.tidy.frames import COVARIATE
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.names import Spellings
from pipeline_lib.ingest.tidy.source import Source

_MAX_KEYS = 3
_FEW_VALUES = 12


def without_repeats(
    records: pd.DataFrame,
    unit_keys: Sequence[str],
    source: Source,
    spellings: Spellings,
    ledger: Ledger,
) -> np.ndarray:
    """Marks the one row that is kept for each species and visit."""
    groups = frames.group_numbers(records, ["unit", "kind", "is_visit"])
    keys = [key for key in (*unit_keys, "species") if key == "site" or records[key].nunique() > 1]
    if source.rules.duplicates != "merge_identical":
        return _combine(records, groups, keys, ledger, source.rules.duplicates == "add")

    def advice(names: Sequence[str]) -> list[Choice]:
        return [*spellings.choices(), *source.advice.for_repeats(names)]

    is_first = merge_identical(records, groups, keys, ledger, advice)
    if (repeats := records[~is_first & (records["count"] > 0)]).size:
        cause = (
            f"{repeats['row'].nunique():,} rows repeat an earlier row in every column, such as row "
            f"{repeats['row'].min()}."
        )
        choices = [Choice("they were entered twice", {}), *source.advice.for_repeats([])]
        ledger.doubts.append(Question(cause, choices, source.file))
    return is_first


def merge_identical(
    frame: pd.DataFrame,
    groups: np.ndarray,
    keys: Sequence[str],
    ledger: Ledger,
    advice: Callable[[Sequence[str]], Sequence[Choice]],
) -> np.ndarray:
    """Marks the first row of each group, after checking that the others only repeat it."""
    first = frames.first_rows(groups)[groups]
    is_first = first == np.arange(len(frame))
    if is_first.all():
        return is_first
    compared = [name for name in (*frames.covariates_of(frame), "time", "count") if name in frame]
    codes = {name: pd.factorize(frame[name])[0] for name in compared}
    conflicts = np.zeros(len(frame), bool)
    for each in codes.values():
        conflicts |= each != each[first]
    if conflicts.any():
        index = int(conflicts.argmax())
        differing = [name for name, each in codes.items() if each[index] != each[first[index]]]
        cause = _conflict(frame, index, int(first[index]), keys, differing)
        choices = advice(_missing_keys(frame, codes, groups))
        raise frames.error_at(frame, index, cause, "If one is a slip, correct it.", *choices)
    detail = "Rows that repeat an earlier row in every column count once."
    ledger.set_aside(frame[~is_first], "merged", "duplicate", detail, keys)
    return is_first


def _combine(
    frame: pd.DataFrame, groups: np.ndarray, keys: Sequence[str], ledger: Ledger, add: bool
) -> np.ndarray:
    """Marks the row of each group with the largest count. With `add`, it gets the group's sum."""
    counts = frame["count"].fillna(-1)
    is_largest = (counts == counts.groupby(groups).transform("max")).to_numpy()
    is_kept = frames.first_rows(groups, is_largest)[groups] == np.arange(len(frame))
    if add:
        detail = "The counts of rows with the same species and visit are added."
        if "distance" in frame:  # each is kept, with its distance
            ledger.absorb(frame[~is_kept])
        else:
            ledger.set_aside(frame[~is_kept], "merged", "added_up", detail, keys)
        totals = np.bincount(groups, counts.clip(lower=0))[groups]
        frame["count"] = frame["count"].mask(counts >= 0, totals)
    else:
        detail = "Of the rows with the same species and visit, the largest count is used."
        ledger.set_aside(frame[~is_kept], "merged", "largest_kept", detail, keys)
    return is_kept


def _missing_keys(
    frame: pd.DataFrame, codes: dict[str, np.ndarray], groups: np.ndarray
) -> list[str]:
    """The few columns that tell most of the repeated rows apart. A measurement is no key."""
    keys: list[str] = []
    candidates = [name for name in codes if name != "count" and not _is_measurement(frame[name])]
    n_repeats = len(groups) - len(pd.unique(groups))
    while candidates and len(keys) < _MAX_KEYS:
        split = {n: pd.factorize(groups * (codes[n].max() + 2) + codes[n])[0] for n in candidates}
        best = min(candidates, key=lambda name: (-split[name].max(), codes[name].max()))
        if 5 * (split[best].max() + 1 - len(pd.unique(groups))) < n_repeats:
            break
        keys.append(best.removeprefix(COVARIATE))
        groups = split[best]
    return keys


def _is_measurement(column: pd.Series) -> bool:
    if not is_float_dtype(column.dtype):
        return False
    values = column.dropna().unique().to_numpy(float)
    return bool((values % 1).any()) or len(values) > max(_FEW_VALUES, len(column) // 4)


def _conflict(
    frame: pd.DataFrame, index: int, earlier: int, keys: Sequence[str], names: Sequence[str]
) -> str:
    file, row = frame["file"].iat[earlier], frame["row"].iat[earlier]
    where = f"row {row}" if file == frame["file"].iat[index] else f"{file}, row {row}"
    return (
        f"conflicts with {where}: both are {frames.place_of(frame, index, keys)}, but they differ "
        f"in {', '.join(shown(name.removeprefix(COVARIATE)) for name in names[:4])}."
    )
