"""The entry for other formats: tidy records and visits in, a `Reading` out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.types import is_integer_dtype

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import FileRead, Note, Reading, Request
from pipeline_lib.ingest.sheets.text import header_key
from pipeline_lib.ingest.tidy.frames import COVARIATE
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.source import Covariates, Rules, Source
from pipeline_lib.ingest.tidy.survey import build_reading
from pipeline_lib.survey.tables import UNCOUNTED

__all__ = ["UNCOUNTED", "Tidy", "read_tidy"]

_LABELS = ("file", "region", "site", "species", "visit", "visit_name")
_NUMBERS = {"row": np.int64, "year": float, "count": float}


@dataclass(frozen=True)
class Tidy:
    """Each frame has `file` and `row`, for messages. A column not named here is a covariate."""

    records: pd.DataFrame
    """The keys of a visit, `species` and `count`: a number, `UNCOUNTED`, or NaN if the species
    was not looked for. A species without a record counts zero on each visit made."""
    visits: pd.DataFrame
    """`site`, and `visit` or `date`; if need be `region`, `year`, `visit_name` and `surveyed`.
    A `visit` of whole numbers is the place in the history, from 1."""
    files: Sequence[FileRead]
    notes: Sequence[Note] = ()
    """Each row of a file of records must be in `records`, or in the `rows` of a note here."""
    covariates: Sequence[pd.DataFrame | Covariates] = ()
    """Tables with a row per site, survey, visit or species."""
    repeats: Literal["add", "largest"] = "add"
    """For records of the same species and visit."""
    similar_names: Literal["merge", "keep_apart"] = "merge"
    simulated: bool = False
    credit: str | None = None


def read_tidy(tidy: Tidy, request: Request) -> Reading:
    if tidy.records.empty or tidy.visits.empty:
        lacking = "visit" if tidy.visits.empty else "record of a species"
        dropped = "".join(f"\n  {each.detail}" for each in tidy.notes if each.action == "dropped")
        remedy = "Check the keys of `source`, and that the files are whole."
        raise InputError(f"has no {lacking} to analyse.{dropped}", remedy, tidy.files[0].file)
    made = tidy.visits["surveyed"].to_numpy(bool) if "surveyed" in tidy.visits else True
    visits = _frame(tidy.visits.drop(columns="surveyed", errors="ignore"))
    source = Source(
        _frame(tidy.records),
        visits.assign(count=np.where(made, 0.0, np.nan)),
        [each if callable(each) else partial(_as_it_is, _frame(each)) for each in tidy.covariates],
        tidy.files[0].file,
        Rules(
            duplicates=tidy.repeats,
            keep_apart=tidy.similar_names == "keep_apart",
            visits_are_places="visit" in visits and is_integer_dtype(tidy.visits["visit"]),
        ),
    )
    reading = build_reading(source, _opened_ledger(tidy), request)
    return replace(reading, simulated=tidy.simulated, credit=tidy.credit)


def _as_it_is(frame: pd.DataFrame, visits: object) -> pd.DataFrame:
    return frame


def _opened_ledger(tidy: Tidy) -> Ledger:
    ledger = Ledger()
    ledger.files += tidy.files
    ledger.notes += tidy.notes
    ledger.expect_finds(tidy.records["count"])
    with_records = set(tidy.records["file"].unique())
    for file in tidy.files:
        if file.file in with_records and file.rows is not None:
            reported = sum(
                each.rows or 0
                for each in tidy.notes
                if each.file == file.file and each.action != "doubted"
            )
            ledger.expect_rows(file.file, file.rows - reported)
    return ledger


def _frame(tidy: pd.DataFrame) -> pd.DataFrame:
    """The columns as `frames` describes them."""
    columns: dict[str, Any] = {}
    for name, column in tidy.items():
        if name in _LABELS:
            columns[name] = column.astype("str").array
        elif name in _NUMBERS:
            columns[name] = column.to_numpy(_NUMBERS[name])
        elif name == "date":
            dates = column.to_numpy("datetime64[D]")
            columns["day"] = np.where(np.isnat(dates), np.nan, dates.astype(np.int64))
            columns["date"] = dates.astype("datetime64[s]")
            columns[f"{COVARIATE}date"] = pd.arrays.ArrowExtensionArray(pa.array(dates))
        elif column.notna().any():
            columns[COVARIATE + (header_key(name) or "unnamed")] = _covariate(column)
    return pd.DataFrame(columns, copy=False)


def _covariate(column: pd.Series) -> pd.arrays.ArrowExtensionArray:
    values = pa.array(column, from_pandas=True)
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        values = values.cast(pa.float64(), safe=False)
    elif not (pa.types.is_boolean(values.type) or pa.types.is_date32(values.type)):
        values = values.cast(pa.string())
    return pd.arrays.ArrowExtensionArray(values)
