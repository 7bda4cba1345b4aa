"""The usual spellings of dates. Day and month are never guessed."""

import re
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.ingest.questions import Choice
from pipeline_lib.ingest.sheets.cells import BadValue, matches

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTH = "(?:" + "|".join(month[:3] for month in _MONTHS) + ")[a-z]*"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_ANY_YEAR = r"(?:\d{4}|\d{2})"
_GAP = r"[-/., ]"
_TIME = r"[T ,]+\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)? ?(?:[AaPp][Mm])? ?(?:Z|UTC|[-+][\d:]{2,5})?"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
_SPELLINGS = (
    r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}",
    rf"\d{{1,2}}[-/.] ?\d{{1,2}}[-/.] ?{_ANY_YEAR}",
    rf"{_DAY}{_GAP}*{_MONTH}{_GAP}*{_ANY_YEAR}",
    rf"{_MONTH}{_GAP}*{_DAY}{_GAP}+{_ANY_YEAR}",
    rf"\d{{4}}{_GAP}{_MONTH}{_GAP}\d{{1,2}}",
)
DATE = f"(?i:(?:{_WEEKDAY})?(?:{'|'.join(_SPELLINGS)})(?:{_TIME})?)"
"""A date that cannot be taken for a number."""
YEAR = r"(?:1[89]|20)\d\d"
COMPACT_DATE = r"(?:1[89]|20)\d{6}"
_ORDERS = {"dmy": "day", "mdy": "month"}
_LAST_SHORT_YEAR = 49
"""Two-digit years up to this one are in the 2000s."""


def parse_dates(values: pa.Array, order: str | None) -> np.ndarray:
    """Days, NaT for null. Any time of day is dropped, and no time zone is applied."""
    unknown = ~matches(values.fill_null("2000-01-01"), f"{DATE}|{COMPACT_DATE}")
    if unknown.any():
        remedy = "Write dates as 2024-05-31. In a spreadsheet, give the column a date format."
        raise BadValue(int(unknown.argmax()), "is not a date", remedy)
    days = pc.dictionary_encode(pc.replace_substring_regex(values, f"(?i){_TIME}$", ""))
    codes = days.indices.fill_null(-1).to_numpy()
    try:
        parsed = _in_one_order(days.dictionary.to_pylist(), order)
    except BadValue as bad:
        raise BadValue(
            int((codes == bad.position).argmax()), bad.cause, bad.remedy, bad.choices
        ) from None
    return np.array([*parsed, None], dtype="datetime64[D]")[codes]


def date_order(values: pa.Array) -> str | None:
    """`dmy` or `mdy`, if the dates fit one of them only."""
    days = pc.unique(
        pc.replace_substring_regex(values.filter(matches(values, DATE)), f"(?i){_TIME}$", "")
    )
    fitting = [order for order in _ORDERS if all(_parse(text, order) for text in days.to_pylist())]
    return fitting[0] if len(fitting) == 1 else None


def _in_one_order(texts: list[str], order: str | None) -> list[date | None]:
    orders = [order] if order else list(_ORDERS)
    readings = [[_parse(text, each) for text in texts] for each in orders]
    whole = [reading for reading in readings if None not in reading]
    if not whole:
        best = min(readings, key=lambda reading: reading.count(None))
        cause = f"is not a date in the order {order}" if order else "is not a date like the others"
        raise BadValue(best.index(None), cause, "Correct it, or write all dates as 2024-05-31.")
    for position, (one, other) in enumerate(zip(whole[0], whole[-1], strict=True)):
        if one != other:
            choices = [
                Choice(f"the {first} comes first", {"read": {"date_order": each}})
                for each, first in _ORDERS.items()
            ]
            raise BadValue(position, f"could be {one} or {other}", "", choices)
    return whole[0]


def _parse(text: str, order: str) -> date | None:
    text = re.sub(rf"^{_WEEKDAY}|(?<=\d)(?:st|nd|rd|th)", "", text.lower())
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and order == "mdy":
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        return date(full_year(year), _month_number(month), int(day))
    except ValueError:
        return None


def full_year(digits: str) -> int:
    year = int(digits)
    if len(digits) > 2:
        return year
    return year + (2000 if year <= _LAST_SHORT_YEAR else 1900)


def _month_number(month: str) -> int:
    if month.isdigit():
        return int(month)
    return next((n for n, name in enumerate(_MONTHS, 1) if name.startswith(month)), 0)
