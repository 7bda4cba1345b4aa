"""Note the header among a table's first rows, and making a `Sheet` of the rows below."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.questions import Choice, Keys, Question
from pipeline_lib.ingest.sheets import two_rows
from pipeline_lib.ingest.sheets.cells import Cells, matches
from pipeline_lib.ingest.sheets.dates import YEAR
from pipeline_lib.ingest.sheets.options import MISSING, ReadOptions
from pipeline_lib.ingest.sheets.rows import NUMERIC, only_records
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES, Sheet, require_distinct
from pipeline_lib.ingest.sheets.text import header_key, shown

SAMPLE_ROWS = 100
"""How many rows with text are searched for the header."""
_USUAL_NAMES = {"region", "site", "year", "visit", "date", "species", "count", "detected"}
_MAX_NAMES = 200


@dataclass(frozen=True)
class Row:
    number: int
    cells: Sequence[str]

    @property
    def filled(self) -> list[int]:
        return [place for place, cell in enumerate(self.cells) if cell.strip()]

    @property
    def has_number(self) -> bool:
        return any(map(is_numeric, self.cells))

    @property
    def could_be_names(self) -> bool:
        words = [self.cells[place].strip() for place in self.filled]
        return len(set(words) - set(MISSING)) == len(words) and not self.has_number


@dataclass(frozen=True)
class Header:
    names: Row
    """With the number of the last row above the records."""
    title_rows: int
    below: Sequence[Row]
    keys: Keys = field(default_factory=dict)
    """The keys of `read` that say where it is."""


def find_header(rows: Sequence[Row], file: str, options: ReadOptions) -> Header:
    """The header among the first rows that have text."""
    if not rows:
        raise InputError("is empty.", "Export the table again.", file)
    if options.column_names and options.header_row is None:
        return _given_names(rows, options.column_names, file)
    position = _position(rows, file, options)
    if options.column_names:
        names = Row(rows[position].number, options.column_names)
        return Header(names, position, rows[position + 1 :])
    for top in (position - 1, position):
        if options.header_rows != 1 and 0 <= top < len(rows) - 1:
            upper, lower = rows[top].cells, rows[top + 1].cells
            # With `header_rows: 2`, the second row is below the header unless it is the header.
            is_told = options.header_rows == 2 and (top == position or options.header_row is None)
            if is_told or two_rows.go_together(upper, lower, top < position, _USUAL_NAMES):
                names = Row(rows[top + 1].number, two_rows.joined(upper, lower))
                keys = {"header_row": rows[top].number, "header_rows": 2}
                return Header(names, top, rows[top + 2 :], keys)
    keys = {"header_row": rows[position].number, "header_rows": 1}
    return Header(rows[position], position, rows[position + 1 :], keys)


def _given_names(rows: Sequence[Row], names: Sequence[str], file: str) -> Header:
    widest = max(rows, key=lambda row: row.filled[-1])
    if not widest.filled[-1] < len(names) <= len(widest.cells):
        cause = f"has {len(widest.cells)} cells, but `column_names` has {len(names)} names."
        raise InputError(cause, "Give one name for each column.", file, widest.number)
    return Header(Row(rows[0].number - 1, names), 0, rows)


def is_numeric(cell: str) -> bool:
    return bool(NUMERIC.fullmatch(cell.strip()))


def _position(rows: Sequence[Row], file: str, options: ReadOptions) -> int:
    if options.header_row is not None:
        for position, row in enumerate(rows):
            if row.number == options.header_row:
                return position
        remedy = "Correct `read: {header_row: ...}`, or leave it out."
        raise InputError("has no header in this row.", remedy, file, options.header_row)
    comments = 0
    while rows[comments].cells[0].startswith("#") and len(rows[comments].cells) != len(
        rows[-1].cells
    ):
        comments += 1
    by_layout = comments + _first_full_row(rows[comments:])
    # A title with commas can look just like a header, but it does not use a header's words.
    usual = [len(_USUAL_NAMES.intersection(map(header_key, row.cells[:20]))) for row in rows[:15]]
    return max(by_layout, usual.index(max(usual))) if max(usual) > 1 else by_layout


def _first_full_row(rows: Sequence[Row]) -> int:
    fullest = max((row.filled for row in rows), key=len)
    # A title fills few columns; a header may leave out only that of the row names.
    wide = [
        position
        for position, row in enumerate(rows)
        if 2 * len(row.filled) > len(fullest) or row.filled == fullest[1:]
    ]
    header = wide[0]
    for earlier, later in pairwise(wide[:15]):
        if _header_follows_notes(rows[earlier], rows[later], rows[later + 1 : later + 2]):
            return later
        if not rows[later].could_be_names and len(rows[later].filled) == len(fullest):
            break
    return header


def _header_follows_notes(above: Row, row: Row, below: Sequence[Row]) -> bool:
    if not row.could_be_names:
        return False
    numbers_below = any(each.has_number for each in below)
    if len(row.filled) > len(above.filled):
        row_names = above.filled == row.filled[1:] or len(row.cells) == len(above.cells) + 1
        return numbers_below or not row_names
    set_apart = row.number > above.number + 1 and len(row.filled) == len(above.filled)
    return set_apart and numbers_below


def make_sheet(
    file: str, header: Row, columns: Sequence[Cells], rows: np.ndarray, options: ReadOptions
) -> Sheet:
    """Names the columns, and drops the empty columns that have no name."""
    names = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in header.cells]
    names += [""] * (len(columns) - len(names))
    kept: list[tuple[str, Cells]] = []
    for place, cells in enumerate(columns):
        if names[place] or cells.filled().any():
            kept.append((names[place] or (f"unnamed_{place + 1}" if kept else ROW_NAMES), cells))
    names = [name for name, _ in kept]
    repeated = {name for name, times in Counter(names).items() if times > 1}
    is_record = "0" in names or len(set(names) - repeated) <= 1 or all(map(is_numeric, names))
    is_record &= _USUAL_NAMES.isdisjoint(map(header_key, names))
    if repeated and is_record and all(is_numeric(name) or name in MISSING for name in repeated):
        raise no_header(header.cells, columns, file, header.number)
    numbered = [
        f"{name} ({place + 1})" if repeated and name and name in header.cells[:place] else name
        for place, name in enumerate(header.cells)
    ]
    keys = {"read": {"header_row": header.number, "column_names": numbered}}
    renamed = Choice("the later ones are to be numbered", keys, "read.column_names")
    require_distinct(names, file, header.number, *[renamed] * bool(header.number))
    return only_records(Sheet(file, dict(kept), rows, options, header_row=header.number or None))


def no_header(
    first_row: Sequence[str], columns: Sequence[Cells], file: str, row: int | None
) -> Question:
    """A matrix of counts gets names that will do, and so does TRIM's site, year and count."""
    cells = [cell.strip() for cell in first_row]
    is_count = [cell in ("", *MISSING) or cell.isdecimal() for cell in cells]
    names = [f"column{n + 1}" for n in range(len(cells))]
    if len(cells) > 2 and matches(columns[1].values, YEAR).all() and len(columns[1].values) > 1:
        names[:3] = ["site", "year", "count"]
    elif all(is_count[1:]):
        below = columns[0].values.to_pylist()
        are_ids = len({cells[0], *below} - {"0"}) == len(columns[0].codes) + 1
        first = ["site"] if not is_count[0] or (are_ids and len(below) > 1) else []
        names = [*first, *(f"visit{n + 1}" for n in range(len(cells) - len(first)))]
    keys = {"read": {"column_names": names[:_MAX_NAMES]}}
    return Question(
        f"has no header row: its first row, {shown(', '.join(cells))}, looks like a record.",
        [Choice("you name the columns here, in their order", keys, typed="read.column_names")],
        file,
        row,
        "Change any name that is not right, or add a row of names to the file.",
    )
