"""What the cells of counts mean: a number, a miss, a find without a number, or no survey."""

import re

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.ingest import words
from pipeline_lib.ingest.questions import Choice
from pipeline_lib.ingest.sheets.cells import matches
from pipeline_lib.ingest.sheets.dates import DATE
from pipeline_lib.ingest.sheets.numerals import NUMBER
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.survey.tables import UNCOUNTED

NO_NUMBER = dict.fromkeys([*words.NOT_COUNTED, *map(str.upper, words.NOT_COUNTED)], UNCOUNTED)
_USUAL = (
    dict.fromkeys(words.FOUND, 1.0)
    | dict.fromkeys([*words.NOT_FOUND, "none", "nil"], 0.0)
    | dict.fromkeys(words.NOT_COUNTED, UNCOUNTED)
)
_FEW, _DIGITS = 200, re.compile("[0-9]{1,9}")
_BLANK = {"zero": 0.0, "present": UNCOUNTED}


def own_marks(reading: TableSettings) -> dict[str, float]:
    return (
        dict.fromkeys(reading.not_surveyed_marks, np.nan)
        | dict.fromkeys(reading.found_marks, 1.0)
        | dict.fromkeys(reading.present_marks, UNCOUNTED)
        | dict.fromkeys(reading.absent_marks, 0.0)
    )


def read_counts(sheet: Sheet, name: str, reading: TableSettings, blank: str | None) -> np.ndarray:
    """The user's own marks come first, then the marks for a blank, then the usual words."""
    own = {mark.casefold(): value for mark, value in own_marks(reading).items()}
    cells, values = sheet.columns[name], sheet.columns[name].values
    marks = {*own, *reading.read.missing}
    if len(values) < _FEW and all(
        _DIGITS.fullmatch(t) and t not in marks for t in values.to_pylist()
    ):
        return values.cast(pa.float64()).to_numpy()[cells.codes]  # a matrix has hundreds of these
    meanings = own_marks(reading) | ({"": _BLANK[blank]} if blank in _BLANK else {})
    for text in filter(None, values.filter(~matches(values, NUMBER)).to_pylist()):
        if text.casefold() in own:
            meanings[text] = own[text.casefold()]
        elif text not in reading.read.missing:
            if header_key(text) not in _USUAL:
                raise _unknown_mark(sheet, name, text, reading)
            meanings[text] = _USUAL[header_key(text)]
    counts = sheet.counts(name, whole=False, marks=meanings)
    if reading.whole_counts and (fractions := counts > np.floor(counts)).any():
        index = int(fractions.argmax())
        cause = f"{shown(cells[index])} in column {shown(name)} is not a whole number."
        amounts = Choice("these are cover, biomass or means", {"whole_counts": False})
        raise sheet.error(index, cause, "Otherwise correct it.", amounts)
    return counts


def _unknown_mark(sheet: Sheet, name: str, text: str, reading: TableSettings) -> InputError:
    cells = sheet.columns[name]
    index = int((cells.codes == cells.values.index(text).as_py()).argmax())
    if index == 0 and sheet.header_row and re.fullmatch(DATE, text):
        keys = {"read": {"header_row": sheet.header_row, "header_rows": 2}}
        cause = f"has the date {shown(text)} where a count belongs."
        return sheet.error(index, cause, "", Choice("this row gives each visit's date", keys))
    return sheet.error(
        index,
        f"{shown(text)} in column {shown(name)} is not a number.",
        "Otherwise write the number.",
        Choice("it means found but not counted", {"present_marks": [*reading.present_marks, text]}),
        Choice("it means not found", {"absent_marks": [*reading.absent_marks, text]}),
        sheet.as_missing(text),
    )
