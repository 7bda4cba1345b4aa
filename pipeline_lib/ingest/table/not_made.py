"""Visits that were planned but not made, whose zeros must not count as misses."""

import numpy as np

from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.numerals import NO, NUMBER
from pipeline_lib.ingest.sheets.text import header_key, in_yaml, shown
from pipeline_lib.ingest.table.parts import MADE, NO_VISIT, NOT_MADE, Table

ZERO = rf"(?i:0+([.,]0+)?|{'|'.join(NO)})"
_MADE_HEADERS = ("visited", "sampled", "searched", "checked", "done", "survey_done", "conducted")
_EFFORT_HEADERS = (
    *("effort", "trap", "traps", "trap_nights", "trapnights", "nights", "nets", "net_hours"),
    *("duration", "minutes", "hours", "survey", "active", "working", "operational", "completed"),
    *("visit_status", "survey_status"),
)


def not_made(table: Table, required: bool = False) -> np.ndarray:
    """Where the column `surveyed` says no, or gives an effort of zero."""
    sheet, name = table.sheet, table.parts["surveyed"]
    says_no, says_yes = sheet.fits(name, NOT_MADE), sheet.fits(name, MADE)
    is_known = says_no | says_yes | sheet.fits(name, NUMBER) | (sheet.blank(name) & (not required))
    if not is_known.all():
        index = int(is_known.argmin())
        cause = f"the column {shown(name)} does not say whether the visit was made."
        raise sheet.error(index, cause, "Write yes or no there, or the effort.")
    return says_no | sheet.fits(name, ZERO)


def doubt_zeros(table: Table, counts: np.ndarray | None) -> list[Note]:
    """Other columns may say that a visit was not made. A table of visits has no `counts`."""
    if "surveyed" in table.parts:
        return []
    notes = [] if counts is None else _undated_zeros(table, counts)
    for name in table.free_columns:
        key = header_key(name)
        is_unmatched = bool(table.visit_columns) and key.startswith("surveyed")
        if key not in (*_MADE_HEADERS, *_EFFORT_HEADERS) and not is_unmatched:
            notes += [] if counts is None else _remarked_zeros(table, name, counts)
            continue
        skipped = table.sheet.fits(name, f"{ZERO}|{NOT_MADE}")
        zeros = skipped if counts is None else skipped & (counts == 0)
        if not zeros.any():
            continue
        index = int(zeros.argmax())
        keep = table.key_for_covariates([name], "If they were made")
        if is_unmatched:
            cause = f"{shown(name)} says that a visit was not made, but fits no column of counts."
            remedy = "Give every visit such a column, named alike, or empty those counts."
            raise table.sheet.error(index, cause, f"{remedy} {keep}")
        if counts is not None and (counts[skipped] > 0).any():
            continue
        cause = f"counts as a visit that found nothing, but {shown(name)} says that none was made."
        remedy = f"To leave such visits out, set `columns: {{surveyed: {in_yaml(name)}}}`. {keep}"
        if key in _MADE_HEADERS:
            raise table.sheet.error(index, cause, remedy)
        notes.append(_doubt(table, zeros, "no_effort", f"{cause} {remedy}"))
    return notes


def _remarked_zeros(table: Table, name: str, counts: np.ndarray) -> list[Note]:
    zeros = table.sheet.fits(name, f"(?:{NO_VISIT}).*") & (counts == 0)
    detail = f"has a zero, but {shown(name)} speaks of a visit not made. If so, empty that count."
    return [_doubt(table, zeros, "zero_without_visit", detail)] if zeros.any() else []


def _undated_zeros(table: Table, counts: np.ndarray) -> list[Note]:
    if not table.visit_columns or "date" not in table.parts:
        return []
    undated = table.sheet.blank(table.parts["date"])
    zeros = undated & (counts == 0)
    if not zeros.any() or (counts[undated] > 0).any():
        return []
    detail = "has a zero for a visit without a date. If the visit was not made, empty that count."
    return [_doubt(table, zeros, "zero_without_visit", detail)]


def _doubt(table: Table, entries: np.ndarray, reason: str, detail: str) -> Note:
    rows = np.unique(table.sheet.rows[entries])
    return Note(table.sheet.file, "doubted", reason, len(rows), f"Row {rows[0]} {detail}")
