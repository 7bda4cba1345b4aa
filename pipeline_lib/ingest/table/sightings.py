"""Lists in which each row is a find, and rows that stand for a visit without one."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.cells import Cells, flags
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES, Sheet
from pipeline_lib.ingest.sheets.text import header_key, in_yaml, shown
from pipeline_lib.ingest.table.counts import NOT_FOUND
from pipeline_lib.ingest.table.parts import HEADERS, Table
from pipeline_lib.ingest.table.settings import TableSettings

SIGHTINGS = "list of detections"

NOTHING_FOUND = re.compile(
    r"(none|nothing|nil|empty|blank|not[ _]detected|no[ _]((bird|animal|bat|frog|call|sign"
    r"|detection|capture|sighting|observation|record)s?|species|fish|catch))"
    r"([ _](seen|heard|found|observed|detected|caught|recorded))?",
    re.IGNORECASE,
)
_MISSES = "|".join(sorted(NOT_FOUND - {"n", "f"})).replace("_", "[ _-]")
_A_MISS = (
    rf"(?i:0+([.,]0+)?|{_MISSES}|nothing (seen|heard|found)|nein|non|nee|nej|não"
    r"|a[ubs]sente?|abwesend|afwezig|n[eé]gati(f|ef|v[oa]?))"
)
_NEGATION = re.compile(r"(?:no[nt]?|nicht|keine?|niet|geen|pas|sin|ikke|ej|não)[ _-](.+)")
_ANSWERS = {*"ynjsotf?"}
_SAYS_FOUND = {"detected", "found", "present", "positive", "occupied", "presence"}
_OUTCOME_HEADERS = (
    *("result", "outcome", "pa", "p_a", "p/a", "presence_absence", "presence/absence", "found"),
    *("occurrence_status", "occurrencestatus", "seen", "occupied", "observed", "detections"),
)
_COUNT_HEADERS = (
    *("n", "no", "num", "number", "counts", "total", "abundance", "individuals", "quantity"),
    *(
        "tally",
        "qty",
        "how_many",
        "individualcount",
        "individual_count",
        "observation_count",
        "catch",
    ),
)


def as_sightings(table: Table, settings: TableSettings) -> Table:
    counts = np.ones(len(table.sheet))
    if "species" in table.parts:
        counts[flags(table.sheet.labels(table.parts["species"]).is_null())] = 0
        table = table.noting(_nameless_rows(table, counts == 0, settings))
    if settings.each_row != "sighting":
        _refuse_misses_for_finds(table)
        detail = "No column holds counts, so each row counts 1."
        if name := table.sheet.find(*_COUNT_HEADERS):
            detail += f" If {shown(name)} does, set `columns: {{count: {in_yaml(name)}}}`."
        table = table.noting([Note(table.sheet.file, "doubted", "no_counts", None, detail)])
    return replace(table, shape=SIGHTINGS, counts=counts)


def _refuse_misses_for_finds(table: Table) -> None:
    """A column may hold the counts under another name, and its zeros must not become finds."""
    sheet = table.sheet
    suspects = [
        name
        for name in table.free_columns
        if name != ROW_NAMES and (sheet.share(name, _A_MISS) > 0 or _is_outcome(table, name))
    ]
    if not suspects:
        return
    named = [name for name in suspects if header_key(name) in (*_OUTCOME_HEADERS, *_COUNT_HEADERS)]
    name = (named or suspects)[0]
    has_numbers = sheet.share(name, r"[\d.,]+") > 0.5
    part = "count" if has_numbers else "detected"
    readings = [
        f"If it says what was found, set `columns: {{{part}: {shown(name)}}}`.",
        "If every row is a find, set `each_row: sighting`.",
    ]
    if has_numbers and not named:  # more likely a distance or an interval
        readings.reverse()
    if has_numbers and not named and len(suspects) > 1:
        readings.append("Counts by sex or age must first be added up in one column.")
    cause = f"has no column 'count', so each row would be a find, but {shown(name)} may say not."
    raise table.error(cause, " ".join(readings))


def stated_misses(sheet: Sheet) -> np.ndarray:
    """The rows in which a column such as `detected` or `result` says that nothing was found."""
    name = sheet.find(*HEADERS["detected"], *_OUTCOME_HEADERS)
    return sheet.fits(name, f"{_A_MISS}|(?i:n|f)") if name else np.zeros(len(sheet), bool)


def _is_outcome(table: Table, name: str) -> bool:
    values = {text.lower() for text in table.sheet.columns[name].values.to_pylist()}
    # F beside M is a sex, and N beside E a bearing.
    is_answer = bool(values & {"n", "f"}) and values - {"", "na"} <= _ANSWERS
    is_pair = values - {""} in ({"p", "a"}, {"+", "-"}, {"d", "nd"})
    is_pair |= is_answer and header_key(name) != "sex"
    is_pair |= any(found[1] in values for found in map(_NEGATION.fullmatch, values) if found)
    # If some rows need to say "found", the others may not be.
    is_told = header_key(name) in _OUTCOME_HEADERS or bool(values & _SAYS_FOUND)
    is_told |= bool(values & {"seen", "heard"} and values & {"none", "nothing", "nil"})
    return is_pair or (is_told and len(values) > 1)


def _nameless_rows(table: Table, nameless: np.ndarray, settings: TableSettings) -> list[Note]:
    """A row without a species is a visit that found nothing, unless NA may be a species' code."""
    sheet, name = table.sheet, table.parts["species"]
    cells = sheet.columns[name]
    is_declared = pc.is_in(cells.values, pa.array(settings.absent_marks, pa.string()))
    nameless = nameless & ~flags(is_declared)[cells.codes]
    if not nameless.any():
        return []
    is_na = nameless & cells.filled()
    keys = [part for part in ("region", "site", "year", "visit", "date") if part in table.parts]
    codes = pd.DataFrame({key: sheet.columns[table.parts[key]].codes for key in keys})
    visits = codes.groupby(keys).ngroup().to_numpy()
    beside_others = (np.bincount(visits)[visits] > 1) & is_na
    if is_na.any() and (beside_others.any() or sheet.share(name, "[A-Z]{2}") > 0.5):
        index = int(is_na.argmax())
        marks = in_yaml([*settings.absent_marks, cells[index]])
        raise sheet.error(
            index,
            f"{shown(cells[index])} in column {shown(name)} could be a species or stand for none.",
            f"If it is a species' code, set {sheet.key_for_name(name)}. If the row is no find, "
            f"set `absent_marks: {marks}`.",
        )
    detail = (
        "Rows without a species are taken as visits on which nothing was found. The first is in "
        f"row {sheet.rows[nameless.argmax()]}. {how_to_name(table, int(nameless.argmax()))}"
    )
    return [Note(sheet.file, "doubted", "no_species", int(nameless.sum()), detail)]


def how_to_name(table: Table, index: int) -> str:
    """The key that would give a species to the row at `index`."""
    name = table.parts["species"]
    if mark := table.sheet.columns[name][index]:
        return f"If {shown(mark)} is a species' code, set {table.sheet.key_for_name(name)}."
    return f"If a blank repeats the species above, set {table.sheet.key_for_fill_down(name)}."


def unname_empty_visits(table: Table, settings: TableSettings) -> Table:
    """People write "none" for the species of a visit that found nothing."""
    if "species" not in table.parts or table.counts is None:
        return table
    sheet, name, counts = table.sheet, table.parts["species"], table.counts
    cells = sheet.columns[name]
    texts, own = cells.values.to_pylist(), {mark.casefold() for mark in settings.absent_marks}
    declared = np.array([text.casefold() in own for text in texts])
    usual = np.array([bool(NOTHING_FOUND.fullmatch(text)) for text in texts])
    is_empty = (declared | usual)[cells.codes]
    no_find = declared[cells.codes] | (table.shape == SIGHTINGS)
    counts = np.where(is_empty & (no_find | ~(counts > 0)), 0, counts)
    nameless = is_empty | flags(sheet.labels(name).is_null())
    if (found := nameless & (counts > 0)).any():
        index = int(found.argmax())
        listed = in_yaml([*settings.absent_marks, cells[index]])
        if_empty = f"If {shown(cells[index])} is no find, set `absent_marks: {listed}`."
        remedy = if_empty if is_empty[index] else how_to_name(table, index)
        raise sheet.error(index, "has a count but no species.", f"Name the species. {remedy}")
    marks = [] if sheet.is_declared_text(name) else sorted(set(texts) & set(sheet.options.missing))
    if named := [mark for mark in marks if (~nameless & (cells.codes == texts.index(mark))).any()]:
        detail = (
            f"{shown(named[0])} is taken as the name of a species. If such rows are no finds, set "
            f"`absent_marks: {in_yaml([*settings.absent_marks, *named])}`."
        )
        table = table.noting([Note(sheet.file, "doubted", "mark_as_species", None, detail)])
    if is_empty.any():
        values = pc.if_else(declared | usual, "", cells.values)
        table = table.with_column(name, Cells.of(values.take(cells.codes)))
    return replace(table, counts=counts)
