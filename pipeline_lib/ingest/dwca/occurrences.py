"""What each occurrence says: a count, a presence or an absence; and what silence says."""

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.adapters.frames import first_few, refuse_rows
from pipeline_lib.ingest.dwca.terms import LINEAGE, SCOPE
from pipeline_lib.ingest.tidy.entry import UNCOUNTED
from pipeline_lib.ingest.tidy.ledger import Ledger

MAX_UNKNOWN_CELLS = 20_000_000
_ABSENT = ("absent", "absence", "notdetected", "undetected", "excluded", "0", "false")
_PRESENT = ("present", "presence", "detected", "common", "rare", "irregular", "1", "true", "")
_INDIVIDUALS = r"(?:numberof|no|count(?:of)?)?(?:individuals?|ind)(?:count)?|count"
_MAX_COUNT = 1e15


def with_counts(rows: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """Adds `species` and `count`, and drops the rows that say nothing."""
    repeated = rows["occurrenceID"].notna() & rows.drop(columns=["file", "row"]).duplicated()
    rows = ledger.drop(rows, repeated, "duplicate_row", "These rows repeat an earlier one.")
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


def with_unknowns(
    records: pd.DataFrame, visits: pd.DataFrame, complete: bool | None, ledger: Ledger
) -> pd.DataFrame:
    """Adds a blank count wherever a taxon without a row was not looked for. The rest are zeros.

    `records.unit` is a position among the visits.
    """
    if complete:
        return records
    taxa = records.drop_duplicates("species").reset_index(drop=True)
    stated = visits[list(SCOPE)].fillna("")
    scope_of = stated.groupby(list(SCOPE), sort=False).ngroup().to_numpy()
    lineages = _lineages(records, taxa["species"])
    verdicts = [
        _zeros_follow(lineages, *scope)
        for scope in stated.drop_duplicates().itertuples(index=False)
    ]
    is_zero = np.array([zeros for zeros, _ in verdicts]) & (complete is None)
    if complete is None:
        assumed = np.array([zeros.any() and not shown for zeros, shown in verdicts])[scope_of]
        detail = (
            "The archive does not show that these events list every taxon found. A taxon without "
            "a row is taken for a zero. `complete_lists: true` confirms it; `false` denies it."
        )
        ledger.note(visits[assumed], "doubted", "zeros_assumed", detail)
    if is_zero.all():
        return records

    has_zeros = is_zero.any(axis=0) | taxa["species"].isin(
        records["species"][records["count"] == 0]
    )
    if not has_zeros.any():
        raise InputError(
            "gives no zeros: it lists no absences, and its lists are not complete.",
            "If every taxon found was in fact written down, set `complete_lists: true`.",
            visits["file"].iat[0],
        )
    bycatch = taxa["species"][~has_zeros]
    detail = f"No event looked for these taxa, so they have no zeros: {first_few(bycatch)}."
    records = ledger.drop(records, records["species"].isin(bycatch), "outside_scope", detail)
    if len(visits) * len(taxa) > MAX_UNKNOWN_CELLS:
        cause = f"has more than {MAX_UNKNOWN_CELLS:,} pairs of an event and a taxon to check."
        remedy = "Keep fewer `protocols`, or set `complete_lists: true`."
        raise InputError(cause, remedy, visits["file"].iat[0])
    unit, taxon = np.nonzero(~is_zero[scope_of] & has_zeros.to_numpy())
    blanks = taxa[["file", "row", "species"]].iloc[taxon].assign(unit=unit, count=np.nan)
    keys = ["unit", "species"]
    blanks = blanks[~pd.MultiIndex.from_frame(blanks[keys]).isin(records.set_index(keys).index)]
    return pd.concat([records, blanks], ignore_index=True)


def _names_in(listed: str) -> set[str]:
    return {name.strip() for name in listed.casefold().replace(";", "|").split("|")} - {""}


def _lineages(records: pd.DataFrame, species: pd.Series) -> list[set[str]]:
    """For each taxon, every name that includes it."""
    ranks = records.groupby("species")[list(LINEAGE)].first().reindex(species).fillna("")
    return [
        _names_in("|".join([name, *higher, *name.split()[:1], " ".join(name.split()[:2])]))
        for name, *higher in ranks.itertuples()
    ]


def _zeros_follow(
    lineages: list[set[str]], target: str, excluded: str, fully_reported: str
) -> tuple[np.ndarray, bool]:
    """For which taxa silence is a zero, and whether the archive itself shows so."""
    if fully_reported.casefold() in ("false", "0", "no"):
        return np.zeros(len(lineages), dtype=bool), True
    targets, left_out = _names_in(target), _names_in(excluded)
    inside = np.array([bool(names & targets) for names in lineages])
    # A group that no lineage names, such as Osteichthyes, may hold any taxon.
    known = set().union(*lineages)
    is_checked = bool(targets) and all(name in known or " " in name for name in targets)
    wanted = (inside | (not is_checked)) & ~np.array([bool(n & left_out) for n in lineages])
    is_stated = fully_reported.casefold() in ("true", "1", "yes")
    return wanted, is_stated and (is_checked or bool(inside.all()))
