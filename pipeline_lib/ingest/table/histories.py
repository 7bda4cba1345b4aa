"""Histories in one cell, as in `0101`, and rows that stand for several sites or animals."""

import re
from dataclasses import replace
from math import ceil

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.questions import Choice
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.table.counts import own_marks
from pipeline_lib.ingest.table.table import Table
from pipeline_lib.survey.tables import UNCOUNTED

MAX_ENTRIES = 20_000_000
"""Of rows times visits, once histories are spread out and each row is repeated by its frequency."""

_GAPS = re.compile(r"[ |]|^'")  # an apostrophe keeps the leading zeros in a spreadsheet
_PUT_BACK = "Put back any leading zeros, and write . for each visit that was not made."


def read_histories(table: Table) -> list[np.ndarray]:
    """The counts of each visit."""
    sheet, name, sizes = table.sheet, table.roles["history"], table.reading.visits_per_season
    for piece in table.headers("history") if len(table.headers("history")) > 1 else ():
        _require_one_length(table, piece)
    cells, missing = sheet.columns[name], sheet.options.missing
    texts = ["" if text in missing else _GAPS.sub("", text) for text in cells.values.to_pylist()]
    meanings = {"1": 1.0, "0": 0.0, "X": UNCOUNTED, "x": UNCOUNTED}
    meanings |= dict.fromkeys([".", "-", *missing], np.nan) | own_marks(table.reading)
    # A column of numbers has lost its leading zeros, and only the user can vouch for the length.
    as_numbers = all(re.fullmatch("|0|[1-9][0-9]*", text) for text in texts)
    is_padded = as_numbers and isinstance(sizes, list)
    width = max(*map(len, texts), int(np.sum(sizes or 0)) if is_padded else 0)
    _check_size(table, width * len(sheet))
    texts = [text and text.zfill(width) for text in texts] if is_padded else texts
    for position, text in enumerate(texts):
        if text and (len(text) != width or set(text) - set(meanings)):
            index = int((cells.codes == position).argmax())
            raise _fault(table, index, text, width, set(text) - set(meanings), as_numbers)
    rows = [[meanings[letter] for letter in text.ljust(max(width, 1), ".")] for text in texts]
    return list(np.array(rows, dtype=float)[cells.codes].T)


def _require_one_length(table: Table, name: str) -> None:
    """One short piece of a joined history would shift the visits of all later seasons."""
    sheet = table.original
    cells = sheet.columns[sheet.require(name)]
    lengths = np.array([len(_GAPS.sub("", text)) for text in cells.values.to_pylist()])[cells.codes]
    if (short := lengths < lengths.max()).any():
        index = int(short.argmax())
        cause = f"{shown(cells[index])} in column {shown(name)} has under {lengths.max()} visits."
        raise sheet.error(index, cause, _PUT_BACK)


def _fault(
    table: Table, index: int, text: str, width: int, unknown: set[str], as_numbers: bool
) -> InputError:
    start = f"{shown(text)} in column {shown(table.roles['history'])} has"
    if unknown:
        cause = f"{start} {shown(min(unknown))}, where a history has 1, 0, or . for not surveyed."
        keys = {"present_marks": [*table.reading.present_marks, min(unknown)]}
        return table.sheet.error(index, cause, "", Choice("it is a kind of find", keys))
    each = table.reading.visits_per_season
    sizes = [each] * ceil(width / each) if isinstance(each, int) else [width]
    dropped = Choice(
        "a spreadsheet dropped the leading zeros, and the seasons have these numbers of visits",
        {"visits_per_season": sizes},
        typed="visits_per_season",
    )
    cause = f"{start} {len(text)} visits, but the longest history has {width}."
    return table.sheet.error(index, cause, _PUT_BACK, *[dropped] * as_numbers)


def repeat_by_frequency(
    table: Table, by_visit: list[np.ndarray], role: str
) -> tuple[Table, list[np.ndarray]]:
    """Gives each of a row's sites or animals its own row, named `h1_1`, `h1_2` and so on."""
    sheet = table.sheet
    times = sheet.numbers(table.roles["frequency"], required=True, minimum=0, whole=True)
    _check_size(table, times.sum() * len(by_visit))
    if not times.any():
        raise table.error("has no frequency above 0.", "Correct `columns.frequency`.")
    rows = np.repeat(np.arange(len(sheet)), times.astype(np.int64))
    copies = np.arange(len(rows)) - np.searchsorted(rows, rows) + 1
    labels = sheet.text(table.roles[role], required=True)[rows]
    names = pa.array([f"{label}_{copy}" for label, copy in zip(labels, copies, strict=True)])
    if unused := int((times == 0).sum()):
        detail = "Rows with the frequency 0 stand for no site or animal."
        table.ledger.notes.append(Note(sheet.file, "dropped", "no_frequency", unused, detail))
        table.ledger.expect_rows(sheet.file, len(sheet) - unused)
    repeated = replace(table, sheet=sheet.select(rows))
    return repeated.with_column(table.roles[role], Cells.of(names)), [c[rows] for c in by_visit]


def _check_size(table: Table, entries: float) -> None:
    if entries > MAX_ENTRIES:
        cause = f"its histories expand to more than the limit of {MAX_ENTRIES:,} entries."
        remedy = "Check the columns of histories and frequencies, or split the file."
        raise InputError(cause, remedy, table.sheet.file)
