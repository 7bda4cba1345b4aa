"""The column of each role. A list joins several, such as a stream and the site within it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.ingest import words
from pipeline_lib.ingest.sheets.cells import Cells, matches
from pipeline_lib.ingest.sheets.dates import full_year
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table.settings import TableSettings

JOINER = " + "
"""Between the headers in the name of a joined column."""
_ADDED = ("count", "size")


def with_roles(sheet: Sheet, reading: TableSettings) -> tuple[Sheet, dict[str, str]]:
    """The sheet with its joined columns, and the column of each role that it has."""
    named = {
        role: headers
        for role, names in reading.columns.named().items()
        if len(headers := [header for name in names if (header := sheet.find(name))]) == len(names)
    }
    dated = named.get("date", [])
    if dated and set(dated) <= set(named.get("visit", ())):  # a date, and perhaps a time of day
        named["time"] = [name for name in named.pop("visit") if name not in dated]
    columns = dict(sheet.columns)
    roles: dict[str, str] = {}
    for role, headers in named.items():
        if len(headers) > 1:
            join = _joined_date if role == "date" else _sum if role in _ADDED else _joined_names
            columns[JOINER.join(headers)] = join(sheet, headers, role)
        roles |= {role: JOINER.join(headers)} if headers else {}
    # `site` in `[stream, site]` is no covariate, and beside `year_starts` neither is the year.
    pieces = {
        n for role in named for n in named[role] if header_key(n) in words.HEADERS.get(role, ())
    }
    pieces |= {name for role in _ADDED for name in named.get(role, ())}
    if roles.get("year", "") in dated and (reading.year_starts or len(dated) == 1):
        pieces.add(roles.pop("year"))
    for name in pieces - set(roles.values()):
        del columns[name]
    return replace(sheet, columns=columns), roles


def date_pieces(headers: Sequence[str]) -> list[str]:
    """The headers of year, month and day in that order, if all three are there."""
    found = [[name for name in headers if header_key(name) in own] for own in words.DATE_PIECES]
    return [each[0] for each in found] if all(found) else []


def _joined_names(sheet: Sheet, headers: Sequence[str], role: str) -> Cells:
    may_be_blank = role in ("species", "distance")
    pieces = [sheet.labels(name, required=not may_be_blank).fill_null("") for name in headers]
    for place, name in enumerate(headers):
        if role == "species" and place and matches(pieces[place], "(?i)true|false").all():
            is_true = pc.equal(pc.utf8_lower(pieces[place]), "true")
            pieces[place] = pc.if_else(is_true, name, f"not {name}")
    if role == "species":  # a row without a species has no age class either
        has_name = pc.not_equal(pieces[0], "") if header_key(headers[0]) != "genus" else True
        pieces[1:] = [pc.if_else(has_name, piece, "") for piece in pieces[1:]]
    cells = Cells.of(pc.binary_join_element_wise(*pieces, " "))
    exact = Cells.of(pc.binary_join_element_wise(*pieces, "\0"))
    if len(cells.values) < len(exact.values):
        # Both are numbered in order of appearance, so they part at the first name that is shared.
        index = int((cells.codes != exact.codes).argmax())
        cause = f"{shown(cells[index])} can be made in two ways from {shown(JOINER.join(headers))}."
        raise sheet.error(index, cause, "Rename one of the two.")
    return cells


def _sum(sheet: Sheet, headers: Sequence[str], role: str) -> Cells:
    """Blank only where all are: a tally by sex and age leaves the empty classes blank."""
    numbers = np.array([sheet.numbers(name, minimum=0) for name in headers])
    total = pa.array(np.nansum(numbers, axis=0), mask=np.isnan(numbers).all(axis=0))
    return Cells.of(total, typed=True)


def _joined_date(sheet: Sheet, headers: Sequence[str], role: str) -> Cells:
    headers = date_pieces(headers) or headers
    pieces = [pc.if_else(sheet.blank(name), None, sheet.labels(name)) for name in headers]
    if header_key(headers[0]) in words.DATE_PIECES[0]:
        years = pc.dictionary_encode(pieces[0])
        spelled = [
            str(full_year(text)) if re.fullmatch("[0-9]{1,2}", text) else text
            for text in years.dictionary.to_pylist()
        ]
        pieces[0] = pa.array(spelled, pa.string()).take(years.indices)
    return Cells.of(pc.binary_join_element_wise(*pieces, "-"))
