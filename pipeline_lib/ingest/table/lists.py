"""The rows of a list that are no finds: those without a species, people, and unsure names."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline_lib.ingest import words
from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.questions import Choice
from pipeline_lib.ingest.sheets.cells import Cells, flags
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.table.table import Table
from pipeline_lib.ingest.taxon_names import is_person


def stated_misses(sheet: Sheet) -> np.ndarray:
    """The rows in which a column such as `detected` or `result` says that nothing was found."""
    name = sheet.find(*words.HEADERS["detected"], *words.OUTCOMES)
    return sheet.fits(name, f"{words.MISS}|(?i:n|f)") if name else np.zeros(len(sheet), bool)


def nameless(table: Table) -> np.ndarray:
    """People write a blank or "none" for the species of a visit that found nothing."""
    if "species" not in table.roles:
        return np.zeros(len(table.sheet), bool)
    name = table.roles["species"]
    is_blank = flags(table.sheet.labels(name).is_null())
    return is_blank | table.sheet.fits(name, words.NO_SPECIES) | declared_nameless(table)


def declared_nameless(table: Table) -> np.ndarray:
    """A single letter among the `absent_marks`, such as A for absent, is for counts alone."""
    cells = table.sheet.columns[table.roles["species"]]
    marks = {m.casefold() for m in table.reading.absent_marks if not re.fullmatch("[A-Za-z]", m)}
    return np.array([text.casefold() in marks for text in cells.values.to_pylist()])[cells.codes]


def how_to_name(table: Table, index: int) -> list[Choice]:
    """For a row without a species that may be a find."""
    sheet, name = table.sheet, table.roles["species"]
    if not (mark := sheet.columns[name][index]):
        return [sheet.filled_down(name)]
    no_find = Choice(
        "such rows are no finds", {"absent_marks": [*table.reading.absent_marks, mark]}
    )
    is_blank = mark in sheet.options.missing
    return [*[sheet.as_text(name, f"{shown(mark)} is a species' code")] * is_blank, no_find]


def only_finds(table: Table, counts: np.ndarray) -> tuple[Table, np.ndarray]:
    """A row that is no find still shows that its visit was made."""
    sheet, keys = table.sheet, table.reading
    if keys.min_confidence is not None and "confidence" in table.roles:
        unsure = sheet.numbers(table.roles["confidence"]) < keys.min_confidence
        detail = f"Records with a confidence below {keys.min_confidence:g} are no finds."
        counts = as_zeros(table, counts, unsure, "low_confidence", detail)
    if keys.design == "removal" and "visit" in table.roles:
        table, counts = _within_passes(table, counts)
    if "species" not in table.roles:
        return table, counts
    name, no_name = table.roles["species"], nameless(table)
    cells = sheet.columns[name]
    written = table.roles.get("count") or table.roles.get("detected") or table.roles.get("size")
    is_counted = ~sheet.blank(written) if written else bool(keys.visit_columns or keys.site_columns)
    is_counted |= "history" in table.reading.columns.named()
    is_counted |= ~sheet.blank(table.roles["distance"]) if "distance" in table.roles else False
    is_find = is_counted & (counts > 0) & ~declared_nameless(table)
    if (found := no_name & is_find).any():
        index = int(found.argmax())
        choices = how_to_name(table, index)
        raise sheet.error(index, "has a count but no species.", "Or name the species.", *choices)
    counts = np.where(no_name & ~_is_unknown(table, counts), 0, counts)
    if not keys.keep_people:
        people = is_person(pd.Series(cells.values.to_pylist()))[cells.codes]
        detail = "People are no species. To keep them, set `keep_people: true`."
        counts, no_name = (
            as_zeros(table, counts, people, "not_a_species", detail),
            no_name | people,
        )
    return table.with_column(name, _blanked(cells, no_name)), counts


def _within_passes(table: Table, counts: np.ndarray) -> tuple[Table, np.ndarray]:
    """Point counts also list the birds found before or after the count, without an interval."""
    sheet, name = table.sheet, table.roles["visit"]
    outside, cells = sheet.blank(name), sheet.columns[name]
    if outside.all() or not outside.any() or table.has_counts:
        return table, counts
    if table.reading.unmeasured != "left_out":
        leave = Choice("such finds are to be left out", {"unmeasured": "left_out"})
        cause, remedy = f"has a find with nothing in {shown(name)}.", "Otherwise fill it in."
        raise sheet.error(int(outside.argmax()), cause, remedy, leave, sheet.filled_down(name))
    detail = f"Finds with nothing in {shown(name)} are left out."
    # As a zero of any pass, the row still shows that its site was surveyed.
    codes = np.where(outside, cells.codes[outside.argmin()], cells.codes)
    placed = table.with_column(name, Cells.of(cells.values.take(codes)))
    return placed, as_zeros(table, counts, outside, "unmeasured", detail)


def _is_unknown(table: Table, counts: np.ndarray) -> np.ndarray:
    """NA for both the species and the count says that the visit was not made."""
    is_blank = flags(table.sheet.labels(table.roles["species"]).is_null())
    return is_blank & np.isnan(counts) & ~declared_nameless(table)


def _blanked(cells: Cells, rows: np.ndarray) -> Cells:
    return Cells.of(cells.values.take(pa.array(cells.codes, mask=rows))) if rows.any() else cells


def as_zeros(
    table: Table, counts: np.ndarray, rows: np.ndarray, reason: str, detail: str
) -> np.ndarray:
    if len(numbers := np.unique(table.sheet.rows[rows & (counts > 0)])):
        detail += f" The first is in row {numbers[0]}."
        table.ledger.notes.append(Note(table.sheet.file, "dropped", reason, len(numbers), detail))
    return np.where(rows & (counts > 0), 0, counts)
