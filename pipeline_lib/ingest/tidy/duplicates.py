"""Rows that share their keys: identical ones count once, and differing ones are an error."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy import frames
from pipeline_lib.ingest.tidy.frames import COVARIATE
from pipeline_lib.ingest.tidy.ledger import Ledger

Advice = Callable[[Sequence[str]], str]
"""From the columns in which two rows differ, the likeliest key first, to a remedy."""


def merge_identical(
    frame: pd.DataFrame, groups: np.ndarray, keys: Sequence[str], ledger: Ledger, advice: Advice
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
        differing = {
            name: each for name, each in codes.items() if each[index] != each[first[index]]
        }
        names = [name.removeprefix(COVARIATE) for name in _best_key_first(differing, groups)]
        cause = _conflict(frame, index, int(first[index]), keys, names)
        raise frames.error_at(frame, index, cause, advice(names))
    detail = "Rows that repeat an earlier row in every column count once."
    ledger.set_aside(frame[~is_first], "merged", "duplicate", detail, keys)
    return is_first


def combine(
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


def _best_key_first(codes: dict[str, np.ndarray], groups: np.ndarray) -> list[str]:
    """The likeliest missing key splits the most groups, and does so with the fewest values."""

    def rank(name: str) -> tuple[bool, int, int]:
        n_values = codes[name].max() + 2
        n_groups = len(pd.unique(groups * n_values + codes[name]))
        return name == "count", -n_groups, n_values

    return sorted(codes, key=rank)


def _conflict(
    frame: pd.DataFrame, index: int, earlier: int, keys: Sequence[str], names: Sequence[str]
) -> str:
    file, row = frame["file"].iat[earlier], frame["row"].iat[earlier]
    where = f"row {row}" if file == frame["file"].iat[index] else f"{file}, row {row}"
    return (
        f"conflicts with {where}: both are {frames.place_of(frame, index, keys)}, but they differ "
        f"in {', '.join(map(shown, names[:4]))}."
    )
