"""Dates with or without a time of day and a zone, as seconds since 1970."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.ingest.cameras.settings import time_zone
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.cells import BadValue, matches, refuse
from pipeline_lib.ingest.sheets.clock import DAY, read_clocks
from pipeline_lib.ingest.sheets.dates import parse_dates
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import shown

FIRST_YEAR, LAST_YEAR = 1900, 2199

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
        raise sheet.error(index, cause, bad.remedy, *bad.choices) from None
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
    clocks = read_clocks(values)
    as_exif = r"^(\d{4}):(\d\d):(\d\d)$"
    days = pc.replace_substring_regex(clocks.day, as_exif, r"\1-\2-\3")
    blank = matches(values, _NO_TIME)
    remedy = "Write times as 2024-05-31 21:30:00."
    refuse(matches(days, ".*:.*|") & ~blank, "is not a date and a time", remedy)
    dates = parse_dates(pc.if_else(blank, None, days), order)
    years = dates.astype("datetime64[Y]").astype(float) + 1970
    odd = ~np.isnat(dates) & ((years < FIRST_YEAR) | (years > LAST_YEAR))
    refuse(odd, f"is not between {FIRST_YEAR} and {LAST_YEAR}", "Correct the year.")
    refuse(~clocks.is_sound, "is not a time of day", remedy)
    midnight = np.where(np.isnat(dates), np.nan, dates.astype(np.int64)) * DAY
    return midnight + np.nan_to_num(clocks.seconds), clocks.offset, np.isnan(clocks.seconds)


def require_one_clock(everything: Sequence[Times], zone: str | None) -> None:
    """Times with and without a zone cannot be compared, unless the config names it."""
    zoned = [times for times in everything if (~np.isnan(times.offset)).any()]
    if zone is None and zoned:
        ahead = int(np.nanmin(zoned[0].offset)) // 60
        other = f"UTC{'-' if ahead < 0 else '+'}{abs(ahead) // 60}:{abs(ahead) % 60:02}"
        for times in everything:
            if (~np.isnan(times.clock) & np.isnan(times.offset)).any():
                raise Question(
                    f"has times without a zone, while others in {zoned[0].file} have one.",
                    [
                        Choice(f"they are in {other} too", {"timezone": other}),
                        Choice("they are in another", {"timezone": "America/Denver"}, "timezone"),
                    ],
                    times.file,
                )
