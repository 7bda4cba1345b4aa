"""A long table as the data frame that `ingest/tidy` takes."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.ingest import words
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.clock import times_of_day
from pipeline_lib.ingest.sheets.numerals import NUMBER
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table.joined import JOINER
from pipeline_lib.ingest.table.table import Table
from pipeline_lib.ingest.tidy.frames import COVARIATE, repeated

_AMOUNTS = ("area", "effort", "repeats", "weight")
KEPT_ROLES = ("stratum", "observer", "month", "day", *_AMOUNTS)
"""The roles whose columns reach the stages as covariates, under the role's name."""
_YES_OR_NO = r"[01]([.,]0+)?|\D+"


def to_frame(table: Table, counts: np.ndarray | None = None) -> pd.DataFrame:
    sheet, roles = table.sheet, table.roles
    columns: dict[str, Any] = {"file": repeated(sheet.file, len(sheet)), "row": sheet.rows}
    for role in ("region", "site", "species", "visit", "visit_name"):
        if role in roles:
            labels = sheet.labels(roles[role], required=role != "species")
            if role == "visit":
                labels = pc.replace_substring_regex(labels, r"^0+(\d+)$", r"\1")
            columns[role] = pd.array(labels, dtype="str")
    if "year" in roles:
        first = table.reading.first_year
        years = sheet.numbers(roles["year"], True, 0, 999 if first else 999_999, whole=True)
        columns["year"] = years + (first or 1) - 1
    if counts is not None:
        columns["count"] = _where_surveyed(table, counts)
        if "distance" in roles:
            columns["distance"] = sheet.numbers(roles["distance"])
    days = _days(table)
    covariates = _covariates(table, days.get("date"))
    return pd.DataFrame(columns | days | covariates | _kept_roles(table, covariates), copy=False)


def not_made(table: Table, required: bool = False) -> np.ndarray:
    """Where the column `surveyed` says no, or gives an effort of zero."""
    sheet, name = table.sheet, table.roles["surveyed"]
    says_no, says_yes = sheet.fits(name, words.VISIT_NOT_MADE), sheet.fits(name, words.VISIT_MADE)
    is_known = says_no | says_yes | sheet.fits(name, NUMBER) | (sheet.blank(name) & (not required))
    if not is_known.all():
        index = int(is_known.argmin())
        cause = f"the column {shown(name)} does not say whether the visit was made."
        raise sheet.error(index, cause, "Write yes or no there, or the effort.")
    return says_no | sheet.fits(name, words.ZERO)


def _where_surveyed(table: Table, counts: np.ndarray) -> np.ndarray:
    if "surveyed" not in table.roles:
        return counts
    skipped = not_made(table)
    if (found := skipped & (counts > 0)).any():
        cause = (
            f"has a count, but {shown(table.roles['surveyed'])} says that the visit was not made."
        )
        raise table.sheet.error(int(found.argmax()), cause, "Correct one of the two.")
    return np.where(skipped, np.nan, counts)


def _days(table: Table) -> dict[str, Any]:
    sheet, roles, columns = table.sheet, table.roles, {}
    if "date" in roles:
        dates = _dates(table)
        days = np.where(np.isnat(dates), np.nan, dates.astype(np.int64))
        columns = {"day": days, "date": dates.astype("datetime64[s]")}
        if sheet.share(roles["date"], ".*:.*"):
            columns["time"] = pd.array(times_of_day(sheet.labels(roles["date"])), dtype="str")
    elif "day" in roles and "visit" not in roles:
        columns = {"day": sheet.numbers(roles["day"])}
    if "time" in roles and columns:
        labels = sheet.labels(roles["time"])
        columns["time"] = pd.array(pc.coalesce(times_of_day(labels), labels), dtype="str")
    return columns


def _dates(table: Table) -> np.ndarray:
    """Beside numbered visits and years, dates that cannot be read are not needed."""
    try:
        return table.sheet.dates(table.roles["date"])
    except InputError as error:
        if isinstance(error, Question) or not (
            "visit" in table.roles and table.original.has(table.roles["date"])
        ):
            raise
        unused = [*table.reading.unused, *table.headers("date")]
        leave = Choice("the dates are not needed", {"unused": unused})
        raise Question(error.cause, [leave], error.file, error.row, error.remedy) from None


def _covariates(table: Table, dates: np.ndarray | None) -> dict[str, Any]:
    sheet, roles = table.sheet, table.roles
    keys = {name for role, name in roles.items() if role not in ("date", "time", *KEPT_ROLES)}
    if header_key(roles.get("time", "")) in words.HEADERS["visit"]:
        keys.add(roles["time"])
    if "surveyed" in roles and sheet.share(roles["surveyed"], _YES_OR_NO) < 1:
        keys.remove(roles["surveyed"])  # an effort
    columns = {}
    for name in sheet.names:
        if name in keys or name == ROW_NAMES:
            continue
        is_date = dates is not None and name == roles["date"]
        key = COVARIATE + ("date" if is_date and JOINER in name else header_key(name) or "unnamed")
        if key in columns:
            cause = f"the column {shown(name)} differs from another only in case or spacing."
            raise table.error(cause, "Rename one of them.")
        if dates is not None and is_date:
            values = pa.array(dates.astype("datetime64[D]"), pa.date32())
        else:
            values = sheet.inferred(name)
        if values.null_count < len(values):
            columns[key] = pd.arrays.ArrowExtensionArray(values)
    return columns


def _kept_roles(table: Table, covariates: dict[str, Any]) -> dict[str, Any]:
    sheet, columns = table.sheet, {}
    for role in (role for role in KEPT_ROLES if role in table.roles):
        name, key = table.roles[role], COVARIATE + role
        if key in covariates and header_key(name) != role:
            columns[f"{key}_covariate"] = covariates[key]
        if role in (*_AMOUNTS, "day"):
            numbers = sheet.numbers(name, minimum=None if role == "day" else 0)
            values = pa.array(numbers, from_pandas=True)
        elif role == "stratum":
            values = sheet.labels(name, required=True)
        else:
            values = sheet.inferred(name) if role == "month" else sheet.labels(name)
        columns[key] = pd.arrays.ArrowExtensionArray(values)
    return columns
