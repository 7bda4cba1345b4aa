"""Matches records with a table of the visits made."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.ingest.tidy import frames
from pipeline_lib.ingest.tidy.frames import KEYS, error_at, look_up, place_of
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.units import with_years
from pipeline_lib.survey.tables import UNCOUNTED

_LONGEST_VISIT_DAYS = 31


def with_visits(
    records: pd.DataFrame, visits: pd.DataFrame, settings: TableSettings, ledger: Ledger
) -> pd.DataFrame:
    """Each record must belong to one visit made, which gives it the keys that it lacks."""
    visits = visits.assign(is_visit=True)
    if "year" in records and "date" in visits:
        visits = with_years(visits, settings.year_starts)
    own_keys = [key for key in KEYS if key in visits]
    distinct = visits.drop_duplicates(own_keys)
    keys = _shared_keys(records, distinct, own_keys)
    found = look_up(records, distinct, keys)
    made = (found >= 0) & distinct["count"].notna().to_numpy()[found]
    # A zero is no record of a visit that is listed as not made, or if it stands for a blank.
    may_go = records["count"].isna() | (
        (records["count"] == 0) & ((found >= 0) | (settings.blank == "zero"))
    )
    if (stray := ~made & ~may_go.to_numpy()).any():
        index, file = int(stray.argmax()), visits["file"].iat[0]
        cause = f"{place_of(records, index, keys)} is not among the visits made in {file}."
        remedy = "Add the visit there, or correct this row."
        if "visit" not in keys:
            remedy += " If its rows are periods with a start and an end, use `format: cameras`."
        raise error_at(records, index, cause, remedy)
    if not made.all():
        _drop_unused_rows(records, made, ledger)
    if "date" in records and "date" in visits:
        _refuse_other_dates(records[made], distinct.iloc[found[made]])
    completed = records[made].drop(columns=[*KEYS, "date"], errors="ignore")
    for key in (*own_keys, *(name for name in ("date", "visit_name") if name in visits)):
        completed[key] = distinct[key].array.take(found[made])
    if "time" in visits and "time" not in completed:
        completed["time"] = distinct["time"].array.take(found[made])
    return frames.stack([completed, visits] if len(completed) else [visits.assign(species=None)])


def blank_sightings_as_finds(records: pd.DataFrame, ledger: Ledger) -> None:
    """Where only finds are written down, a row on a visit that was made is one, count or not."""
    is_named = records["species"].notna()
    blank = is_named & records["count"].isna()
    if not blank.any() or (is_named & (records["count"] == 0)).any():
        return
    records.loc[blank, "count"] = UNCOUNTED
    ledger.expect_finds(records["count"][blank])
    detail = (
        "A sighting without a count, on a visit that was made, is taken as present but not "
        "counted. If the species was not looked for, set `blank: not_surveyed`; if it was not "
        "found, `blank: zero`."
    )
    ledger.notes += frames.notes_for(records[blank], "doubted", "blank_sightings", detail)


def _shared_keys(records: pd.DataFrame, visits: pd.DataFrame, own_keys: Sequence[str]) -> list[str]:
    """The keys that give each record its one visit."""
    file = visits["file"].iat[0]
    for key in ("region", "year"):
        if key in records and key not in visits:
            raise InputError(f"has no column '{key}', unlike the records.", "Add it.", file)
    keys = [key for key in own_keys if key in records]
    if not {"visit", "day"} & set(keys):
        cause = "shares neither a visit nor a date column with the records."
        raise InputError(cause, "Give both tables the same one.", file)
    if "visit" in keys and "day" in keys and not visits.duplicated(keys[:-1]).any():
        keys.remove("day")
    if (twice := visits.duplicated(keys).to_numpy()).any():
        index, lacking = int(twice.argmax()), [key for key in own_keys if key not in keys]
        cause = f"{place_of(visits, index, keys)} fits more than one visit."
        column = "time" if "time" in visits else lacking[0].replace("day", "date")
        remedy = f"Give the records the '{column}' of their visit too, or correct this row."
        raise error_at(visits, index, cause, remedy)
    return keys


def _drop_unused_rows(records: pd.DataFrame, made: np.ndarray, ledger: Ledger) -> None:
    """A row with a column per visit is in use as long as one of its visits was made."""
    rows = frames.group_numbers(records, ["file", "row"])
    unused = (np.bincount(rows, made) == 0)[rows]
    detail = "Rows without a find, on visits that are not among those made, are left out."
    ledger.set_aside(records[unused], "dropped", "not_surveyed", detail)


def _refuse_other_dates(records: pd.DataFrame, visits: pd.DataFrame) -> None:
    """`visits` has the visit of each record."""
    apart = np.abs(records["day"].to_numpy() - visits["day"].to_numpy()) > _LONGEST_VISIT_DAYS
    if apart.any():
        index = int(apart.argmax())
        cause = (
            f"has the {place_of(records, index, ['day'])}, but its visit has the "
            f"{place_of(visits, index, ['day'])} in {visits['file'].iat[index]}, row "
            f"{visits['row'].iat[index]}."
        )
        raise error_at(records, index, cause, "Correct the date or the visit.")
