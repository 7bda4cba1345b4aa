"""The one reader of times of day, alone or after a date."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

HOUR, DAY = 3600, 86_400

_ZONE = r"(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?"
_STAMP = (
    r"(?is)^(?P<day>.*?)(?:(?:^|[T ,(]+)(?P<hour>\d\d?):(?P<minute>\d\d)"
    rf"(?::(?P<second>\d\d))?(?:[.,]\d+)? ?(?P<half>[ap]m)? ?(?P<zone>{_ZONE})(?P<rest>.*))?$"
)


@dataclass(frozen=True)
class Clocks:
    day: pa.Array
    """The text before the time."""
    seconds: np.ndarray
    """Since midnight; NaN without a time."""
    offset: np.ndarray
    """The seconds by which the clock is ahead of UTC; NaN if it does not say."""
    is_sound: np.ndarray
    """False for a time such as 25:61, or one with more text after it."""


def read_clocks(values: pa.Array) -> Clocks:
    parts = pc.extract_regex(values.fill_null(""), _STAMP)

    def number(name: str) -> np.ndarray:
        digits = parts.field(name)
        digits = pc.if_else(pc.equal(digits, ""), None, digits)
        return digits.cast(pa.float64()).to_numpy(zero_copy_only=False)

    def holds(name: str, pattern: str) -> np.ndarray:
        return pc.match_substring_regex(parts.field(name), pattern).to_numpy(zero_copy_only=False)

    hour, minute, second = number("hour"), number("minute"), np.nan_to_num(number("second"))
    has_half, zone_hour = holds("half", "."), number("zone_hour")
    too_late = hour + minute / 60 > np.where(has_half, 12.99, 24)
    impossible = too_late | (minute > 59) | (second > 60) | (zone_hour > 14)
    hour = np.where(has_half, hour % 12 + 12 * holds("half", "(?i)p"), hour)
    ahead = np.nan_to_num(zone_hour) * HOUR + np.nan_to_num(number("zone_minute")) * 60
    return Clocks(
        parts.field("day"),
        hour * HOUR + minute * 60 + second,
        np.where(holds("zone", "."), np.where(holds("sign", "-"), -ahead, ahead), np.nan),
        # JavaScript ends a time with the name of its zone, in brackets.
        ~impossible & holds("rest", r"^(?: ?\([A-Za-z ]+\))?$"),
    )


def times_of_day(values: pa.Array) -> pa.Array:
    """The time in each value as `05:30` or `17:30:15`, which sort in order; null if it has none."""
    distinct = pc.dictionary_encode(values)
    seconds = read_clocks(distinct.dictionary).seconds
    times = [None if np.isnan(each) else _spelled(int(each)) for each in seconds]
    return pa.array(times, pa.string()).take(distinct.indices)


def _spelled(seconds: int) -> str:
    minutes, second = divmod(seconds, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")
