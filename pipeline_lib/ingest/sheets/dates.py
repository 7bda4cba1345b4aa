"""The usual spellings of dates. Day and month are never guessed."""

import re
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.ingest.sheets.cells import BadValue, matches

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTH = "(?:" + "|".join(month[:3] for month in _MONTHS) + ")[a-z]*"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_YEAR = r"(?:\d{4}|\d{2})"
_GAP = r"[-/., ]"
_TIME = r"[T ,]+\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)? ?(?:[AaPp][Mm])? ?(?:Z|UTC|[-+][\d:]{2,5})?"
_CLOCK = re.compile(r"([0-9]{1,2}):([0-9]{2})(:[0-9]{2})?(?:[.,][0-9]+)? ?(?:([ap])m)?", re.I)
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
_SPELLINGS = (
    r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}",
    rf"\d{{1,2}}[-/.] ?\d{{1,2}}[-/.] ?{_YEAR}",
    rf"{_DAY}{_GAP}*{_MONTH}{_GAP}*{_YEAR}",
    rf"{_MONTH}{_GAP}*{_DAY}{_GAP}+{_YEAR}",
    rf"\d{{4}}{_GAP}{_MONTH}{_GAP}\d{{1,2}}",
)
DATE = f"(?i:(?:{_WEEKDAY})?(?:{'|'.join(_SPELLINGS)})(?:{_TIME})?)"
"""A date that cannot be taken for a number."""
COMPACT_DATE = r"(?:1[89]|20)\d{6}"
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
        raise BadValue(int((codes == bad.position).argmax()), bad.cause, bad.remedy) from None
    return np.array([*parsed, None], dtype="datetime64[D]")[codes]


def times_of_day(values: pa.Array) -> pa.Array:
    """The time in each value as `05:30` or `17:30:15`, which sort in order; null if it has none."""
    distinct = pc.dictionary_encode(values)
    times = [_time_of_day(text) for text in distinct.dictionary.to_pylist()]
    return pa.array(times, pa.string()).take(distinct.indices)


def _time_of_day(text: str) -> str | None:
    if not (found := _CLOCK.search(text)):
        return None
    hour, seconds, half = int(found[1]), found[3] or ":00", (found[4] or "").lower()
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    return f"{hour:02}:{found[2]}{'' if seconds == ':00' else seconds}"


def _in_one_order(texts: list[str], order: str | None) -> list[date | None]:
    orders = [order] if order else ["dmy", "mdy"]
    readings = [[_parse(text, each) for text in texts] for each in orders]
    whole = [reading for reading in readings if None not in reading]
    if not whole:
        best = min(readings, key=lambda reading: reading.count(None))
        cause = f"is not a date in the order {order}" if order else "is not a date like the others"
        raise BadValue(best.index(None), cause, "Correct it, or write all dates as 2024-05-31.")
    for position, (one, other) in enumerate(zip(whole[0], whole[-1], strict=True)):
        if one != other:
            raise BadValue(
                position,
                f"could be {one} or {other}",
                "Say whether day or month comes first: "
                "`read: {date_order: dmy}` or `read: {date_order: mdy}`.",
            )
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
