"""Histories in one cell, as in `0101`, and rows that stand for several sites or animals."""

import re
from dataclasses import replace
from math import ceil

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.text import in_yaml, shown
from pipeline_lib.ingest.table.joined import JOINER
from pipeline_lib.ingest.table.parts import Table
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.survey.tables import UNCOUNTED

MAX_ENTRIES = 20_000_000
"""Of rows times visits, once histories are spread out and each row is repeated by its frequency."""

_HEADERS = ("ch", "history", "capture_history", "encounter_history", "detection_history")
_HISTORY = r"[-01. |]+"
_GAPS = re.compile(r"[ |]|^'")  # an apostrophe keeps the leading zeros in a spreadsheet


def named_as_history(table: Table) -> str | None:
    name = table.sheet.find(*_HEADERS)
    return name if name in table.free_columns and table.sheet.share(name, _HISTORY) > 0.5 else None


def read_histories(table: Table, settings: TableSettings) -> list[np.ndarray]:
    """The counts of each visit."""
    sheet, name = table.sheet, table.parts["history"]
    cells = sheet.columns[name]
    for piece in [each for each in name.split(JOINER) if each != name and each in sheet.columns]:
        _require_one_length(table, piece)
    texts = [
        "" if text in sheet.options.missing else _GAPS.sub("", text)
        for text in cells.values.to_pylist()
    ]
    meanings = (
        {"1": 1.0, "0": 0.0, "X": UNCOUNTED}
        | dict.fromkeys([".", "-", *sheet.options.missing], np.nan)
        | dict.fromkeys(settings.present_marks, UNCOUNTED)
        | dict.fromkeys(settings.absent_marks, 0.0)
    )
    width = max(map(len, texts))
    _check_size(table, width * len(sheet))
    # A column of numbers has lost its leading zeros, and only the user can vouch for the length.
    as_numbers = all(re.fullmatch("|0|[1-9][0-9]*", text) for text in texts)
    if as_numbers and isinstance(settings.visits_per_season, list):
        width = max(width, sum(settings.visits_per_season))
        _check_size(table, width * len(sheet))
        texts = [text and text.zfill(width) for text in texts]
    for position, text in enumerate(texts):
        if text and (len(text) != width or set(text) - set(meanings)):
            index = int((cells.codes == position).argmax())
            fault = _fault(text, width, set(text) - set(meanings), as_numbers, settings)
            raise sheet.error(index, f"{shown(text)} in column {shown(name)} {fault[0]}", fault[1])
    rows = [[meanings[letter] for letter in text.ljust(max(width, 1), ".")] for text in texts]
    return list(np.array(rows, dtype=float)[cells.codes].T)


def _require_one_length(table: Table, name: str) -> None:
    """One short piece of a joined history would shift the visits of all later seasons."""
    cells = table.sheet.columns[name]
    lengths = np.array([len(_GAPS.sub("", text)) for text in cells.values.to_pylist()])[cells.codes]
    if (short := lengths < lengths.max()).any():
        index = int(short.argmax())
        cause = f"{shown(cells[index])} in column {shown(name)} has under {lengths.max()} visits."
        remedy = "Put back any leading zeros, and write . for each visit that was not made."
        raise table.sheet.error(index, cause, remedy)


def _fault(
    text: str, width: int, unknown: set[str], as_numbers: bool, settings: TableSettings
) -> tuple[str, str]:
    if unknown:
        marks = in_yaml([*settings.present_marks, min(unknown)])
        return (
            f"has {shown(min(unknown))}, where a history has 1, 0, or . for not surveyed.",
            f"If it is a kind of find, such as a state, set `present_marks: {marks}`.",
        )
    remedy = "Put back any leading zeros, and write . for each visit that was not made."
    if as_numbers:
        each = settings.visits_per_season
        sizes = [each] * ceil(width / each) if isinstance(each, int) else [width]
        remedy = (
            "If a spreadsheet dropped the leading zeros, give the number of visits in each season "
            f"to put them back: `visits_per_season: {sizes}`. Otherwise, write . for each visit "
            "that was not made."
        )
    return f"has {len(text)} visits, but the longest history has {width}.", remedy


def repeat_by_frequency(
    table: Table, by_visit: list[np.ndarray], part: str
) -> tuple[Table, list[np.ndarray]]:
    """Gives each of a row's sites or animals its own row, named `h1_1`, `h1_2` and so on."""
    sheet = table.sheet
    times = sheet.numbers(table.parts["frequency"], required=True, minimum=0, whole=True)
    _check_size(table, times.sum() * len(by_visit))
    if not times.any():
        raise table.error("has no frequency above 0.", "Correct `columns.frequency`.")
    rows = np.repeat(np.arange(len(sheet)), times.astype(np.int64))
    copies = np.arange(len(rows)) - np.searchsorted(rows, rows) + 1
    labels = sheet.text(table.parts[part], required=True)[rows]
    names = pa.array([f"{label}_{copy}" for label, copy in zip(labels, copies, strict=True)])
    repeated = replace(table, sheet=sheet.select(rows))
    repeated = repeated.with_column(table.parts[part], Cells.of(names))
    if unused := int((times == 0).sum()):
        detail = "Rows with the frequency 0 stand for no site or animal."
        repeated = repeated.noting([Note(sheet.file, "dropped", "no_frequency", unused, detail)])
    return repeated, [counts[rows] for counts in by_visit]


def _check_size(table: Table, entries: float) -> None:
    if entries > MAX_ENTRIES:
        cause = f"its histories expand to more than the limit of {MAX_ENTRIES:,} entries."
        remedy = "Check the columns of histories and frequencies, or split the file."
        raise InputError(cause, remedy, table.sheet.file)
