"""Frames of a table's rows, each with its `file` and `row`, and messages about them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.ingest.questions import Choice
from pipeline_lib.ingest.sheets.reader import Sheet
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.tidy.frames import error_at

_KEYS = ("file", "row", "region", "site", "year", "visit", "visit_name", "date", "surveyed")
_TAKEN = {*_KEYS, "day", "species", "count", "effort"}
_MAX_NAMED = 6


def frame_of(sheet: Sheet, columns: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({"file": sheet.file, "row": sheet.rows, **columns})


def texts(sheet: Sheet, *names: str | None) -> pd.Series:
    """The first of these columns that exists, or else blanks."""
    name = sheet.find(*filter(None, names))
    return pd.Series(sheet.text(name) if name else [None] * len(sheet), dtype="str")


def refuse_rows(rows: pd.DataFrame, bad: Any, cause: str, remedy: str, *choices: Choice) -> None:
    """`cause` may show a column of the first bad row, as in `{site}`."""
    if (bad := np.asarray(bad, dtype=bool)).any():
        first = int(bad.argmax())
        cause = cause.format_map({name: shown(value) for name, value in rows.iloc[first].items()})
        raise error_at(rows, first, cause, remedy, *choices)


def covariate_name(name: str) -> str:
    """A user's name for a covariate, kept clear of the columns that have a meaning."""
    key = header_key(name) or "unnamed"
    return f"{key}_covariate" if key in _TAKEN else key


def first_few(names: Sequence[object] | pd.Series) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _MAX_NAMED} more" if len(distinct) > _MAX_NAMED else ""
    return ", ".join(map(shown, distinct[:_MAX_NAMED])) + more
