"""What the cells of counts mean: a number, a miss, a find without a number, or no survey."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.cells import matches
from pipeline_lib.ingest.sheets.dates import DATE
from pipeline_lib.ingest.sheets.numerals import NO, NUMBER, YES
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import header_key, in_yaml, shown
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.survey.tables import UNCOUNTED

_VERBS = ("detected", "found", "seen", "heard", "observed", "caught", "captured", "present")
_FOUND = {*YES, *_VERBS, "positive", "pos", "presence", "detection", "occupied"}
NOT_FOUND = {
    *(*NO, *(f"not_{verb}" for verb in _VERBS), "negative", "neg", "absence", "unoccupied"),
    *("undetected", "notdetected", "non_detect", "non_detection", "no_detection"),
}
"""As `header_key` spells them."""
_NO_NUMBER = {"tmtt", "tmtc", "tntc", "too_many_to_count", "present_not_counted"}
_TICKS = {"x", "×", "✓", "✔", "√"}
A_FIND_OR_MISS = (
    rf"(?i:\d+(\.0)?|{'|'.join(sorted(_FOUND | NOT_FOUND | _NO_NUMBER | _TICKS))})".replace(
        "_", "[ _-]"
    )
)
NO_NUMBER = dict.fromkeys([*_TICKS, "X", *_NO_NUMBER, *map(str.upper, _NO_NUMBER)], UNCOUNTED)
"""For lists of finds, where a cross cannot mark a visit that was not made."""
_BLANK = {"zero": 0.0, "present": UNCOUNTED}


@dataclass(frozen=True)
class _Census:
    """What the columns of counts hold, taken together."""

    texts: Counter[str]
    """How often each cell occurs that is no number, the empty one included."""
    zeros: int
    has_finds: bool
    has_numbers_above_one: bool

    @classmethod
    def of(cls, sheet: Sheet, headers: Sequence[str]) -> "_Census":
        columns = [sheet.columns[name] for name in headers]
        values = pa.concat_arrays([cells.values for cells in columns])
        times = np.concatenate([np.bincount(c.codes, minlength=len(c.values)) for c in columns])
        is_number = matches(values, NUMBER)
        is_zero, is_one = matches(values, r"0+([.,]0*)?"), matches(values, r"0*1([.,]0*)?")
        is_find = is_number & ~is_zero & ~matches(values, "-.*")
        texts: Counter[str] = Counter()
        for text, n in zip(values.filter(~is_number).to_pylist(), times[~is_number], strict=True):
            texts[text] += int(n)
        return cls(texts, int(times[is_zero].sum()), is_find.any(), (is_find & ~is_one).any())


def read_counts(
    sheet: Sheet, headers: Sequence[str], settings: TableSettings, are_visits: bool = False
) -> tuple[list[np.ndarray], list[Note]]:
    """The counts of each column. With `are_visits`, a cross beside numbers may mark no visit."""
    census = _Census.of(sheet, headers)
    meanings = _meanings(census, settings, ticks=not (are_visits and census.has_finds))
    marks = [text for text in census.texts if text and text not in meanings]
    if unknown := [text for text in marks if text not in settings.read.missing]:
        raise _unknown_mark(sheet, headers, unknown[0], settings)
    notes = []
    if settings.blank in _BLANK:
        meanings |= dict.fromkeys(_taken_as_blank(census, marks), _BLANK[settings.blank])
        notes = _marks_beside_blank(sheet.file, marks, meanings, settings)
    elif settings.blank is None and ("-" in marks or (are_visits and not settings.visits_made)):
        _refuse_ticks_without_zeros(sheet, census, meanings, marks)
    columns = [sheet.counts(name, whole=False, marks=meanings) for name in headers]
    for name, counts in zip(headers, columns, strict=True):
        if settings.whole_counts and (fractions := counts > np.floor(counts)).any():
            index = int(fractions.argmax())
            value = shown(sheet.columns[name][index])
            cause = f"{value} in column {shown(name)} is not a whole number."
            remedy = "Correct it. For cover or biomass, set `whole_counts: false`."
            raise sheet.error(index, cause, remedy)
    return columns, notes


def _meanings(census: _Census, settings: TableSettings, ticks: bool) -> dict[str, float]:
    """The user's own marks come first, then the marks for a blank, then the usual words."""
    own = dict.fromkeys(settings.present_marks, UNCOUNTED) | dict.fromkeys(settings.absent_marks, 0)
    in_any_case = {text.casefold(): value for text, value in own.items()}
    # Beside real counts, "yes" is not one animal.
    found = UNCOUNTED if census.has_numbers_above_one else 1.0
    words = (
        dict.fromkeys(_FOUND, found)
        | dict.fromkeys([*NOT_FOUND, "none", "nil"], 0.0)
        | dict.fromkeys([*_NO_NUMBER, *(_TICKS if ticks else ())], UNCOUNTED)
    )
    if {"p", "a"} <= {text.lower() for text in census.texts}:
        words |= {"p": found, "a": 0.0}
    meanings: dict[str, float] = {}
    for text in census.texts:
        if text.casefold() in in_any_case:
            meanings[text] = in_any_case[text.casefold()]
        elif text in settings.read.missing:
            continue
        elif text == "X":  # eBird's mark
            meanings[text] = UNCOUNTED
        elif header_key(text) in words:
            meanings[text] = words[header_key(text)]
    return meanings | own


def _taken_as_blank(census: _Census, marks: Sequence[str]) -> list[str]:
    """Empty cells. But R writes NA for each of them, so a file without any may mean its marks."""
    written = sum(census.texts[mark] for mark in marks)
    is_export = not census.texts[""] and written > census.zeros and len(marks) == 1
    return ["", *marks] if is_export else [""]


def _marks_beside_blank(
    file: str, marks: Sequence[str], meanings: dict[str, float], settings: TableSettings
) -> list[Note]:
    if not marks:
        return []
    key, listed = f"`blank: {settings.blank}`", " or ".join(map(shown, marks))
    if marks[0] in meanings:
        detail = (
            f"No count is empty, so {key} is applied to {listed}. If that means not surveyed, "
            "set `blank: not_surveyed`."
        )
    else:
        own = "absent_marks" if settings.blank == "zero" else "present_marks"
        detail = (
            f"{key} is for empty cells, and {listed} is taken as not surveyed. If it means the "
            f"same as an empty cell, set `{own}: {in_yaml([*getattr(settings, own), *marks])}`."
        )
    return [Note(file, "doubted", "marks_beside_blanks", None, detail)]


def _refuse_ticks_without_zeros(
    sheet: Sheet, census: _Census, meanings: dict[str, float], marks: Sequence[str]
) -> None:
    """A sheet of ticks leaves the misses empty, and would give a detection of 100%."""
    values = [meanings[text] for text in census.texts if text in meanings]
    only_ticks = set(values) == {UNCOUNTED} and not census.has_finds and not census.zeros
    if only_ticks and (marks or census.texts[""]):
        cause = (
            "has ticks and blanks but no zero, so a blank could mean none found or not surveyed."
        )
        remedy = "Say which: `blank: zero` or `blank: not_surveyed`."
        raise InputError(cause, remedy, sheet.file, sheet.header_row)


def _unknown_mark(
    sheet: Sheet, headers: Sequence[str], text: str, settings: TableSettings
) -> InputError:
    name = next(name for name in headers if text in sheet.columns[name].values.to_pylist())
    cells = sheet.columns[name]
    index = int((cells.codes == cells.values.index(text).as_py()).argmax())
    if index == 0 and sheet.header_row and re.fullmatch(DATE, text):
        cause = f"has the date {shown(text)} where a count belongs."
        key = f"`read: {{header_row: {sheet.header_row}, header_rows: 2}}`"
        return sheet.error(index, cause, f"If this row gives each visit's date, set {key}.")
    return sheet.error(
        index,
        f"{shown(text)} in column {shown(name)} is not a number.",
        f"Write the number, or say what the mark means. Found but not counted: "
        f"`present_marks: {in_yaml([*settings.present_marks, text])}`. Not found: "
        f"`absent_marks: {in_yaml([*settings.absent_marks, text])}`. Not surveyed: "
        f"{sheet.key_for_missing(text)}.",
    )
