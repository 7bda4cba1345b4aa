"""What each occurrence says: a count, a presence or an absence."""

import numpy as np
import pandas as pd

from pipeline_lib.ingest.adapters.frames import first_few, refuse_rows
from pipeline_lib.ingest.dwca.events import Events
from pipeline_lib.ingest.dwca.terms import INCLUSIVE, YES
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.taxon_names import canonical_name, full_names
from pipeline_lib.ingest.tidy.entry import UNCOUNTED
from pipeline_lib.ingest.tidy.ledger import Ledger

_ABSENT = ("absent", "absence", "notdetected", "undetected", "excluded", "0", "false")
_PRESENT = ("present", "presence", "detected", "common", "rare", "irregular", "1", "true", "")
_INDIVIDUALS = r"(?:numberof|no|count(?:of)?)?(?:individuals?|ind)(?:count)?|count"
_MAX_COUNT = 1e15


def with_counts(rows: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """Adds `species` and `count`, and drops the rows that say nothing."""
    repeated = rows["occurrenceID"].notna() & rows.drop(columns=["file", "row"]).duplicated()
    rows = ledger.drop(rows, repeated, "duplicate_row", "These rows repeat an earlier one.")
    written = rows["scientificName"].fillna(rows["specificEpithet"])
    is_epithet = written.str.islower()
    rows = rows.assign(scientificName=full_names(rows["genus"].where(is_epithet), written))
    detail = "These occurrences have no scientificName."
    rows = ledger.drop(rows, rows["scientificName"].isna(), "no_name", detail)
    status = _letters(rows["occurrenceStatus"].str.replace(r".*[/#]", "", regex=True))
    cause = "the occurrenceStatus {occurrenceStatus} is not known."
    unknown = ~status.isin([*_ABSENT, *_PRESENT, "doubtful"])
    refuse_rows(rows, unknown, cause, "Write present or absent.")

    of_individuals = _letters(rows["organismQuantityType"]).str.fullmatch(_INDIVIDUALS)
    written = rows["individualCount"].fillna(rows["organismQuantity"].where(of_individuals))
    count = pd.to_numeric(written.astype(object), errors="coerce").astype(float)
    cause = "the number of individuals, {written}, is negative."
    refuse_rows(rows.assign(written=written), count < 0, cause, "Correct it, or leave it blank.")
    count = count.where((count <= _MAX_COUNT) & (count == count.round()))
    unread = written.notna() & count.isna()
    detail = (
        f"These counts are no whole numbers, and show presence only: {first_few(written[unread])}."
    )
    ledger.note(rows[unread], "doubted", "count_unusable", detail)

    no_quantity = pd.to_numeric(rows["organismQuantity"].astype(object), errors="coerce") == 0
    count = count.mask(count.isna() & no_quantity, 0)
    absent = status.isin(_ABSENT)
    conflict = (absent & (count > 0)) | ((status != "") & status.isin(_PRESENT) & (count == 0))
    detail = "The status and the count of these rows disagree. They are read as not found."
    ledger.note(rows[conflict], "doubted", "status_conflict", detail)
    rows = rows.assign(
        species=rows["scientificName"],
        rank=rows["taxonRank"],
        count=count.fillna(UNCOUNTED).mask(absent, 0),
    )
    return ledger.drop(rows, status == "doubtful", "doubtful", "Their status is 'doubtful'.")


def _letters(words: pd.Series) -> pd.Series:
    return words.fillna("").str.casefold().str.replace(r"[\s._-]", "", regex=True)


def without_subtotals(
    records: pd.DataFrame, events: Events, given: bool | None, ledger: Ledger
) -> pd.DataFrame:
    """Where an event's counts are inclusive, the row of a whole species holds those of its sexes,
    stages and subspecies."""
    inclusive = events.inherited([INCLUSIVE])[INCLUSIVE].str.casefold().isin(YES).to_numpy()
    rows = records[(inclusive[records["event"]] | bool(given)) & (records["count"] > 0)]
    if rows.empty or given is False:
        return records
    words = (
        rows["species"].map({n: canonical_name(n) for n in rows["species"].unique()}).str.split()
    )
    is_open = words.str[1].isin(["sp.", "sp", "spp.", "cf.", "aff."])
    species = words.str[:2].str.join(" ").mask(is_open, rows["species"])
    is_whole = (is_open | (words.str.len() <= 2)) & rows[["sex", "lifeStage"]].isna().all(axis=1)
    # Rows may be split by what is not read, such as size. The total is never below a part.
    counted, group = rows["count"].replace(UNCOUNTED, 0.5), [rows["event"], species]
    size = counted.where(is_whole, -1)
    total = size.groupby(group).transform("idxmax")
    is_part = (size[total].to_numpy() > 0) & (total != rows.index)
    parts = np.floor(counted.where(is_part, 0)).groupby(group).transform("sum")
    if given is None and (is_part & (parts > size[total].to_numpy())).any():
        cause = (
            f"the archive says {INCLUSIVE}, but some parts add up to more than their total. All "
            "rows are added."
        )
        choices = [
            Choice("each row is of other animals", {"inclusive_counts": False}),
            Choice("one row of a species holds its total", {"inclusive_counts": True}),
        ]
        ledger.doubt("totals_contradicted", Question(cause, choices, rows["file"].iat[0]))
        return records
    detail = f"Another row has the total of these, as {INCLUSIVE} says."
    return ledger.drop(records, records.index.isin(rows.index[is_part]), "part_of_total", detail)


def doubt_capped_counts(records: pd.DataFrame, events: Events, ledger: Ledger) -> None:
    caps = pd.to_numeric(events.inherited(["abundanceCap"])["abundanceCap"], errors="coerce")
    cap, count = caps.to_numpy(float)[records["event"]], records["count"]
    detail = (
        "Counting stopped at abundanceCap, so these counts are too low for abundance or trends."
    )
    ledger.note(
        records[(cap > 0) & (count >= cap) & np.isfinite(count)], "doubted", "count_capped", detail
    )
