"""Joins separate tables of covariates to the units or the species."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.families import Numbers
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy import frames, times
from pipeline_lib.ingest.tidy.duplicates import merge_identical
from pipeline_lib.ingest.tidy.frames import KEYS, covariates_of, error_at, place_of
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.names import Spellings
from pipeline_lib.ingest.tidy.source import Advice, Covariates

ONLY_REGION = "all"


def regions_of(
    records: pd.DataFrame, tables: Sequence[Covariates], spellings: Spellings
) -> pd.Categorical:
    """A table of sites may give the regions."""
    for table in tables:
        if {"region", "site"} <= set(sites := table(set())):
            sites = spellings.unify(sites[["file", "row", "region", "site"]], only_lookup=True)
            sites = sites.drop_duplicates(["region", "site"])
            if (twice := sites.duplicated("site").to_numpy()).any():
                index = int(twice.argmax())
                cause = f"{place_of(sites, index, ['site'])} is in two regions."
                raise error_at(sites, index, cause, "Give the records a column 'region'.")
            found = frames.look_up(records, sites, ["site"])
            if (found < 0).any():
                index = int(found.argmin())
                cause = f"{place_of(records, index, ['site'])} has no region."
                raise error_at(records, index, cause, f"Add the site to {sites['file'].iat[0]}.")
            return pd.Categorical(sites["region"]).take(found)
    return frames.repeated(ONLY_REGION, len(records))


@dataclass(frozen=True)
class Joiner:
    units: pd.DataFrame
    species: pd.DataFrame
    spellings: Spellings
    ledger: Ledger
    timed: bool
    advice: Advice

    def join(self, table: Covariates) -> dict[str, str]:
        """Adds the table's columns to `units` or to `species`, and gives the file of each."""
        frame = table(self._visit_numbers())
        if frame.empty:
            return {}
        frame = self.spellings.unify(frame, only_lookup=True)
        frame = times.named_by_time(frame) if self.timed else frame
        file = frame["file"].iat[0]
        target = self.species if "species" in frame else self.units
        keys = ["species"] if "species" in frame else _shared_keys(frame, self.units)
        groups = frames.group_numbers(frame, keys)
        choices = self.spellings.choices()
        frame = frame[merge_identical(frame, groups, keys, self.ledger, lambda _: choices)]
        found = frames.look_up(target, frame, keys)
        self.ledger.notes += _unmatched(frame, target, found, keys, self.advice)
        if "not_made" in frame:
            _refuse_visits_not_made(frame, target, found)
        for name in covariates_of(frame):
            values = pd.Series(frame[name].array.take(found, allow_fill=True), index=target.index)
            if name in target:
                frames.require_same_type(name, target, frame)
                if (differ := (target[name] != values).to_numpy(bool, na_value=False)).any():
                    cause = f"the column {shown(name[1:])} disagrees with the one in another table."
                    remedy = "Correct it, or rename one of the two columns."
                    raise error_at(frame, found[differ.argmax()], cause, remedy)
                values = values.fillna(target[name])
            target[name] = values
        return dict.fromkeys(covariates_of(frame), file)

    def _visit_numbers(self) -> set[Numbers]:
        if "visit" not in self.units:
            return set()
        pairs = self.units[["year", "visit"]].drop_duplicates()
        if not pairs["visit"].str.fullmatch(r"[0-9]{1,9}").all():
            return set()
        return {(int(year), int(visit)) for year, visit in pairs.itertuples(index=False)}


def _shared_keys(frame: pd.DataFrame, units: pd.DataFrame) -> list[str]:
    keys, file = [key for key in KEYS if key in frame and key in units], frame["file"].iat[0]
    # Beside numbered visits a date is a covariate, unless the table needs it to tell rows apart.
    if keys[1:] and keys[-1] == "day" and "visit" in units:
        distinct = frame.drop_duplicates(keys)
        if not distinct.duplicated(keys[:-1]).any():
            keys.pop()
    if "visit" in frame and not {"visit", "day"} & set(keys):
        cause = "numbers its visits, but the records have dates."
        raise InputError(cause, "Give it a column 'date'.", file)
    if not keys:
        cause = "shares no column with the records, such as 'site'."
        raise InputError(cause, "Add one. A table without counts is read as covariates.", file)
    return keys


def _refuse_visits_not_made(frame: pd.DataFrame, units: pd.DataFrame, found: np.ndarray) -> None:
    counted = (found >= 0) & frame["not_made"].to_numpy()[found] & units["surveyed"].to_numpy()
    if counted.any():
        cause = "says that a visit was not made, but the records have a count or a zero for it."
        remedy = "Name this file under `visits_made`, not under `covariates`."
        raise error_at(frame, found[counted.argmax()], cause, remedy)


def _unmatched(
    frame: pd.DataFrame,
    target: pd.DataFrame,
    found: np.ndarray,
    keys: Sequence[str],
    advice: Advice,
) -> list[Note]:
    file = frame["file"].iat[0]
    if (found < 0).all():
        ours, theirs = place_of(frame, 0, keys), place_of(target, 0, keys)
        cause = f"no row fits the records: this table starts with {ours}, and they with {theirs}."
        raise InputError(cause, "Spell the names alike in both tables.", file)
    unused = np.bincount(found[found >= 0], minlength=len(frame)) == 0
    if unused.any() and file in advice.for_unmatched and {"visit", "day"} & set(keys):
        cause = f"{place_of(frame, int(unused.argmax()), keys)} has no record."
        raise error_at(frame, int(unused.argmax()), cause, "", *advice.for_unmatched[file])
    detail = "Rows of covariates that fit no record are not used."
    notes = frames.notes_for(frame[unused], "dropped", "covariates_unused", detail, keys)
    lacking = (found < 0) & (target["surveyed"].to_numpy() if "surveyed" in target else True)
    if lacking.any():
        detail = (
            f"This table has no row for {len(target[lacking].drop_duplicates(keys)):,} of the "
            f"records' entries, such as {place_of(target, int(lacking.argmax()), keys)}. "
            "Their covariates are blank."
        )
        notes.append(Note(file, "doubted", "covariates_missing", None, detail))
    return notes
