"""The visits that were made: those of a table of them, one for each row, or all everywhere."""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.questions import Choice
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy import frames
from pipeline_lib.ingest.tidy.frames import KEYS, error_at, look_up, place_of
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.source import Rules
from pipeline_lib.ingest.tidy.units import SURVEY, with_years

_LONGEST_VISIT_DAYS = 31


def with_visits(
    records: pd.DataFrame, visits: pd.DataFrame, rules: Rules, ledger: Ledger
) -> pd.DataFrame:
    """Each record must belong to one visit made, which gives it the keys that it lacks."""
    visits = visits.assign(is_visit=True)
    if "year" in records and "date" in visits:
        visits = with_years(visits, rules.year_starts)
    own_keys = [key for key in KEYS if key in visits]
    distinct = visits.drop_duplicates(own_keys)
    keys = _shared_keys(records, distinct, own_keys)
    found = look_up(records, distinct, keys)
    made = (found >= 0) & distinct["count"].notna().to_numpy()[found]
    # A zero is no record of a visit that is listed as not made, or if it stands for a blank.
    may_go = records["count"].isna() | (
        (records["count"] == 0) & ((found >= 0) | rules.blanks_are_zeros)
    )
    if (stray := ~made & ~may_go.to_numpy()).any():
        index, file = int(stray.argmax()), visits["file"].iat[0]
        cause = f"{place_of(records, index, keys)} is not among the visits made in {file}."
        remedy = "Add the visit there, or correct this row."
        if "visit" not in keys:
            remedy += " If its rows are periods with a start and an end, use `format: cameras`."
        raise error_at(records, index, cause, remedy, *_misspelt(records, index, visits, rules))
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


def a_visit_per_row(records: pd.DataFrame) -> pd.DataFrame:
    """Numbers the rows of each survey and species, by their dates or else as they stand."""
    ordered = records.sort_values([key for key in ("day", "time", "file", "row") if key in records])
    keys = [*SURVEY, "species"]
    numbers = ordered.groupby(keys, dropna=False, observed=True).cumcount() + 1
    return records.assign(visit=numbers.astype("str"))


def with_every_visit(records: pd.DataFrame) -> pd.DataFrame:
    """Adds a row without a find for each visit that a survey lacks and another has."""
    surveys = frames.group_numbers(records, SURVEY)
    labels = records["visit"].unique()
    added = records.iloc[frames.first_rows(surveys).repeat(len(labels))].reset_index(drop=True)
    added["visit"] = labels.take(np.arange(len(added)) % len(labels))
    added = added[look_up(added, records, [*SURVEY, "visit"]) < 0]
    own = [
        name for name in (*frames.covariates_of(records), "day", "date", "time") if name in records
    ]
    varies = records[own].groupby(surveys).nunique().max() > 1
    added = added.drop(columns=[*varies.index[varies], "species", "distance"], errors="ignore")
    return pd.concat([records, added.assign(count=0.0)], ignore_index=True)


def _misspelt(
    records: pd.DataFrame, index: int, visits: pd.DataFrame, rules: Rules
) -> list[Choice]:
    """A listed site that no record names may be the one that is meant."""
    if "site" not in records or (site := records["site"].iat[index]) in set(visits["site"]):
        return []
    return [
        Choice(f"{shown(near)} is meant", {"spellings": {**rules.spellings, site: near}})
        for near in get_close_matches(site, set(visits["site"]), n=2)
    ]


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
