"""Dates with or without a time of day and a zone, as seconds since 1970."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.cameras.settings import time_zone
from pipeline_lib.ingest.sheets.cells import BadValue, refuse
from pipeline_lib.ingest.sheets.dates import parse_dates
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import shown

HOUR, DAY = 3600, 86_400
FIRST_YEAR, LAST_YEAR = 1900, 2199

_ZONE = r"(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?"
_STAMP = (
    r"(?is)^(?P<day>.*?)(?:[T ,]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    rf" ?(?P<half>[ap]m)? ?(?P<zone>{_ZONE}))?$"
)
_NO_TIME = r"^(?:|NA|NaN|nan|T?Z|T?[-+]\d\d:?\d\d)$"
"""Real exports have held timestamps that are only an offset."""


@dataclass(frozen=True)
class Times:
    file: str
    clock: np.ndarray
    """What the clock showed; NaN for blank. A bare date is its midnight."""
    offset: np.ndarray
    """The seconds by which the clock is ahead of UTC; NaN if it does not say."""
    day_only: np.ndarray

    def instants(self, zone: str | None) -> np.ndarray:
        return self.clock - np.where(np.isnan(self.offset), self._offsets_in(zone), self.offset)

    def local_offsets(self, zone: str | None) -> np.ndarray:
        """Those of the zone if one is given, and else as written."""
        return np.nan_to_num(self.offset) if zone is None else self._offsets_in(zone)

    def _offsets_in(self, zone: str | None) -> np.ndarray:
        if zone is None:
            return np.zeros(len(self.clock))
        clock = np.nan_to_num(self.clock).astype("datetime64[s]")
        winter_time = np.zeros(len(clock), dtype=bool)
        zoned = pd.DatetimeIndex(clock).tz_localize(time_zone(zone), winter_time, "shift_forward")
        return (clock - zoned.tz_convert(None).to_numpy()) / np.timedelta64(1, "s")


def read_times(sheet: Sheet, columns: Sequence[str | tuple[str, str]]) -> list[Times]:
    """Each from a column, or from a date's and a time's. Together they settle day and month."""
    cells = pa.concat_arrays([_joined(sheet, column) for column in columns]).dictionary_encode()
    codes = cells.indices.to_numpy()
    try:
        parsed = _parse(cells.dictionary, sheet.options.date_order)
    except BadValue as bad:
        which, index = divmod(int((codes == bad.position).argmax()), len(sheet))
        value, column = cells.dictionary[bad.position].as_py(), columns[which]
        name = column if isinstance(column, str) else " and ".join(column)
        cause = f"{shown(value)} in column {shown(name)} {bad.cause}."
        raise sheet.error(index, cause, bad.remedy) from None
    parts = np.split(codes, len(columns))
    return [Times(sheet.file, *(each[part] for each in parsed)) for part in parts]


def _joined(sheet: Sheet, column: str | tuple[str, str]) -> pa.Array:
    names = [column] if isinstance(column, str) else column
    parts = [
        pa.array(np.where(sheet.blank(name), "", sheet.text(name)), pa.string()) for name in names
    ]
    if len(parts) == 1:
        return parts[0]
    # A spreadsheet gives a date a time of 00:00, and a time a date.
    day = pc.replace_substring_regex(parts[0], r"[T ]00:00(:00)?$", "")
    time = pc.replace_substring_regex(parts[1], r"^\d{4}-\d\d-\d\d[T ]", "")
    joined = pc.utf8_trim_whitespace(pc.binary_join_element_wise(day, time, " "))
    return pc.if_else(pc.equal(day, ""), "", joined)


def _parse(values: pa.Array, order: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    parts = pc.extract_regex(values, _STAMP)

    def number(name: str) -> np.ndarray:
        digits = parts.field(name)
        digits = pc.if_else(pc.equal(digits, ""), None, digits)
        return digits.cast(pa.float64()).to_numpy(zero_copy_only=False)

    def holds(name: str, pattern: str) -> np.ndarray:
        return pc.match_substring_regex(parts.field(name), pattern).to_numpy(zero_copy_only=False)

    as_exif = r"^(\d{4}):(\d\d):(\d\d)$"
    days = pc.replace_substring_regex(parts.field("day"), as_exif, r"\1-\2-\3")
    timed = pc.match_substring(days, ":").to_numpy(zero_copy_only=False)
    blank = pc.match_substring_regex(values, _NO_TIME)
    remedy = "Write times as 2024-05-31 21:30:00."
    refuse(timed & ~blank.to_numpy(zero_copy_only=False), "is not a date and a time", remedy)
    dates = parse_dates(pc.if_else(blank, None, days), order)
    years = dates.astype("datetime64[Y]").astype(float) + 1970
    odd = ~np.isnat(dates) & ((years < FIRST_YEAR) | (years > LAST_YEAR))
    refuse(odd, f"is not between {FIRST_YEAR} and {LAST_YEAR}", "Correct the year.")

    hour, minute, second = number("hour"), number("minute"), np.nan_to_num(number("second"))
    has_half = holds("half", ".")
    impossible = (
        (hour + minute / 60 > np.where(has_half, 12.99, 24)) | (minute > 59) | (second > 60)
    )
    refuse(impossible | (number("zone_hour") > 14), "is not a time of day", remedy)
    hour = np.where(has_half, hour % 12 + 12 * holds("half", "(?i)p"), hour)
    midnight = np.where(np.isnat(dates), np.nan, dates.astype(np.int64)) * DAY
    clock = midnight + np.nan_to_num(hour * HOUR + minute * 60 + second)
    ahead = np.nan_to_num(number("zone_hour")) * HOUR + np.nan_to_num(number("zone_minute")) * 60
    offset = np.where(holds("zone", "."), np.where(holds("sign", "-"), -ahead, ahead), np.nan)
    return clock, offset, np.isnan(hour)


def require_one_clock(everything: Sequence[Times], zone: str | None) -> None:
    """Times with and without a zone cannot be compared, unless the config names it."""
    zoned = [times for times in everything if (~np.isnan(times.offset)).any()]
    if zone is None and zoned:
        for times in everything:
            if (~np.isnan(times.clock) & np.isnan(times.offset)).any():
                raise InputError(
                    f"has times without a zone, while others in {zoned[0].file} have one.",
                    "Name the zone of the former, as in `timezone: UTC+1`, with your own offset or "
                    "a name such as America/Denver.",
                    times.file,
                )
