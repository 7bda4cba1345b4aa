"""Reads a table of records: what was recorded, where, when, how many and how surely."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from pipeline_lib.ingest.adapters.frames import first_few, frame_of, texts
from pipeline_lib.ingest.adapters.taxa import keep_wanted_taxa
from pipeline_lib.ingest.cameras.columns import ANSWER, Table
from pipeline_lib.ingest.cameras.confidence import confident
from pipeline_lib.ingest.cameras.places import places, roles_of
from pipeline_lib.ingest.cameras.settings import CameraSettings
from pipeline_lib.ingest.cameras.survey import timed
from pipeline_lib.ingest.cameras.times import Times, read_times
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.numerals import NUMBER
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table.counts import NO_NUMBER
from pipeline_lib.ingest.table.lists import stated_misses
from pipeline_lib.ingest.taxon_names import full_names
from pipeline_lib.ingest.tidy.entry import UNCOUNTED
from pipeline_lib.ingest.tidy.ledger import Ledger

_LONGEST_RECORDING = 31 * 86_400


def read_records(
    table: Table, link: Sequence[str], by_file: bool, ledger: Ledger
) -> tuple[pd.DataFrame, Times]:
    """`by_file` gives a record the time at which its recording began, as a list of files does."""
    sheet = table.sheet
    times, time_columns = _times(table, by_file)
    parts = ("common_name", "species", "genus", "count", "confidence")
    roles = {table.find(part): part.replace("_", " ") for part in parts}
    roles |= dict.fromkeys(time_columns, "time")
    misses = stated_misses(sheet)
    if misses.any():
        roles[sheet.find("detected", "result")] = "found or not"
    table.ask_about_unused(table.enter(ledger, "records", {**roles_of(table, link), **roles}))
    if count := table.find("count"):
        counts = sheet.counts(count, marks=NO_NUMBER)
        counts = np.where(np.isnan(counts), np.where(misses, 0, UNCOUNTED), counts)
    else:
        counts = np.where(misses, 0.0, 1.0)
    written = _species(table)
    is_joined = table.find("genus") and table.find("species") not in (
        *table.made,
        table.find("common_name"),
    )
    columns = {
        "written": written,
        "species": full_names(table.texts("genus"), written) if is_joined else written,
        "common_name": table.texts("common_name"),
        "count": counts,
        "confidence": _confidence(table),
        "event": texts(sheet),
    }
    rows = frame_of(sheet, places(table, link, table.settings.spellings) | columns)
    return timed(rows.drop(columns="site"), times, table.settings.timezone), times


def animals(records: pd.DataFrame, settings: CameraSettings, ledger: Ledger) -> pd.DataFrame:
    labels = records["written"].fillna(records["species"]).fillna("").str.casefold()
    unwanted = {"", *(label.casefold() for label in settings.not_species)}
    if settings.keep_people:
        unwanted -= {"human", "person"}
    other = labels.isin(unwanted) | records["species"].str.casefold().isin(unwanted)
    detail = f"These labels are blank, or in `not_species`: {first_few(labels[other])}."
    records = ledger.drop(records, other, "not_a_species", detail)
    records = ledger.drop(records, records["count"] == 0, "zero_count", "These hold no animal.")
    records = _in_one_table(records, ledger)
    if "human" not in unwanted:  # a list of one's own may leave people in
        settings = settings.model_copy(update={"keep_people": True})
    records = keep_wanted_taxa(records, settings, ledger, scientific=False)
    return confident(records, settings, ledger)


def _in_one_table(records: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """BirdNET may write a combined table beside those of the single recordings."""
    if records["file"].nunique() < 2:
        return records
    same = ["camera", "device", "time", "species", "confidence"]
    first = records.groupby(same)["file"].transform("first")
    detail = "Another table has the same records, with the same times and scores."
    return ledger.drop(records, first.notna() & (first != records["file"]), "duplicate_row", detail)


def _times(table: Table, by_file: bool) -> tuple[Times, list[str]]:
    """With the columns that give them."""
    sheet, named = table.sheet, table.settings.columns.time
    day = table.require("time")
    clock = sheet.require(named[1]) if named[1:] else None
    if not named and header_key(day) == "date" and not sheet.share(day, r".*\d:[1-9\d]*[1-9].*"):
        clock = sheet.find("time")
    (times,) = read_times(sheet, [(day, clock) if clock else day])
    offset = table.find("offset")
    if day in table.made and offset and not by_file and sheet.share(offset, NUMBER) == 1:
        seconds = np.nan_to_num(sheet.numbers(offset, minimum=0, maximum=_LONGEST_RECORDING))
        return replace(times, clock=times.clock + seconds * ~times.day_only), [offset]
    return times, [day, clock] if clock else [day]


def _confidence(table: Table) -> np.ndarray:
    sheet, name = table.sheet, table.find("confidence")
    if name is None:
        return np.full(len(sheet), np.nan)
    if sheet.share(name, ANSWER) > 0.5:
        return sheet.counts(name)
    if sheet.share(name, ".*%") > 0.5:
        cells = Cells.of(pc.utf8_rtrim(sheet.labels(name), "% "))
        sheet = replace(sheet, columns={name: cells})
    if not sheet.blank(name).all() and sheet.share(name, NUMBER) <= 0.5:
        raise table.ask_about(name, "confidence", "Remove the rows that are not sure enough.")
    return sheet.numbers(name)


def _species(table: Table) -> pd.Series:
    """NA is a blank, unless the other names are codes of two letters too."""
    sheet, name = table.sheet, table.require("species")
    species, cells = texts(sheet, name), sheet.columns[name]
    is_na = species.isna().to_numpy() & cells.filled()
    if is_na.any() and sheet.share(name, "[A-Z]{2}") > 0.5:
        index = int(is_na.argmax())
        if cells[index] not in table.settings.not_species:
            cause = f"{shown(cells[index])} could be a species' code or stand for none."
            as_text = {"read": {"text_columns": [*sheet.options.text_columns, name]}}
            as_none = {"not_species": [*table.settings.not_species, cells[index]]}
            choices = [Choice("it is a code", as_text), Choice("it stands for none", as_none)]
            raise Question(cause, choices, sheet.file, int(sheet.rows[index]))
    return species
