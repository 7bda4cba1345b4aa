"""One part from several columns: a site within its stream, a date from year, month and day."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.dates import DATE, full_year
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import header_key, shown

JOINER = " + "
"""Between the headers in the name of a joined column."""
_DATE_PIECES = (("year", "yr", "yyyy", "yy"), ("month", "mon", "mo", "mm"), ("day", "dy", "dd"))


def date_pieces(headers: Sequence[str]) -> list[str]:
    """The headers of year, month and day in that order, if all three are there."""
    found = [[each for each in headers if header_key(each) in words] for words in _DATE_PIECES]
    return [each[0] for each in found] if all(found) else []


def join_part(sheet: Sheet, part: str, headers: Sequence[str]) -> tuple[Sheet, dict[str, str]]:
    """The sheet with the joined column, and the parts that it gives.

    A visit that is named by a date and something more gives the parts `date` and `time`.
    """
    if part not in ("visit", "date") or len(headers) == 1:
        sheet, name = _joined_names(sheet, headers, allow_blanks=part == "species")
        return sheet, {part: name}
    dated = [name for name in headers if sheet.share(name, DATE) > 0.5][:1] or date_pieces(headers)
    if not dated and part == "visit":
        sheet, name = _joined_names(sheet, headers)
        return sheet, {part: name}
    if not dated and len(headers) == 2 and header_key(headers[0]) in _DATE_PIECES[0]:
        return sheet, {"year": headers[0], "date": headers[1]}  # a day of the year
    dated = dated or list(headers[:3])
    sheet, date = _joined_date(sheet, dated)
    if rest := [name for name in headers if name not in dated]:
        sheet, time = _joined_names(sheet, rest)
        return sheet, {"date": date, "time": time}
    return sheet, {"date": date}


def _joined_names(
    sheet: Sheet, headers: Sequence[str], allow_blanks: bool = False
) -> tuple[Sheet, str]:
    if len(headers) == 1:
        return sheet, headers[0]
    pieces = [sheet.labels(name, required=not allow_blanks).fill_null("") for name in headers]
    cells = Cells.of(pc.binary_join_element_wise(*pieces, " "))
    exact = Cells.of(pc.binary_join_element_wise(*pieces, "\0"))
    if len(cells.values) < len(exact.values):
        # Both are numbered in order of appearance, so they part at the first name that is shared.
        index = int((cells.codes != exact.codes).argmax())
        cause = f"{shown(cells[index])} can be made in two ways from {shown(JOINER.join(headers))}."
        raise sheet.error(index, cause, "Rename one of the two.")
    return _with_column(sheet, headers, cells)


def _joined_date(sheet: Sheet, headers: Sequence[str]) -> tuple[Sheet, str]:
    if len(headers) == 1:
        return sheet, headers[0]
    pieces = [pc.if_else(sheet.blank(name), None, sheet.labels(name)) for name in headers]
    if header_key(headers[0]) in _DATE_PIECES[0]:
        years = pc.dictionary_encode(pieces[0])
        spelled = [
            str(full_year(text)) if re.fullmatch("[0-9]{1,2}", text) else text
            for text in years.dictionary.to_pylist()
        ]
        pieces[0] = pa.array(spelled, pa.string()).take(years.indices)
    return _with_column(sheet, headers, Cells.of(pc.binary_join_element_wise(*pieces, "-")))


def _with_column(sheet: Sheet, headers: Sequence[str], cells: Cells) -> tuple[Sheet, str]:
    name = JOINER.join(headers)
    return replace(sheet, columns={**sheet.columns, name: cells}), name
