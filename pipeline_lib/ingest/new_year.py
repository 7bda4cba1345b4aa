"""The one rule for seasons that run over New Year: a year starts in a month that cuts no season."""

import calendar

import numpy as np

from pipeline_lib.ingest.questions import Choice, Question

SAME_SEASON_DAYS = 90
"""Visits this close together may be of one season."""


def seasons_of(days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last day of each run of visits without a longer break."""
    days = np.unique(days[~np.isnat(days)].astype("datetime64[D]"))
    breaks = np.flatnonzero(np.diff(days).astype(np.int64) > SAME_SEASON_DAYS)
    return (days[[0, *(breaks + 1)]], days[[*breaks, -1]]) if len(days) else (days, days)


def quiet_month(first: np.ndarray, last: np.ndarray) -> int | None:
    """The first month whose start cuts none of these periods: 1 if none runs over New Year, and
    None if the work never stops."""
    first, last = (days.astype("datetime64[M]").astype(np.int64) for days in (first, last))
    cuts = [((first - month) // 12 != (last - month) // 12).any() for month in range(12)]
    return cuts.index(False) + 1 if False in cuts else None


def over_new_year(first: np.ndarray, last: np.ndarray, file: str) -> Question | None:
    """What to ask if one of these periods of work runs over New Year."""
    if (month := quiet_month(first, last)) == 1:
        return None
    choices = [
        Choice("each calendar year is a season", {"year_starts": 1}),
        Choice("a season starts in another month", {"year_starts": 7}, "year_starts"),
    ]
    if month:
        meaning = f"a season starts in {calendar.month_name[month]}, after a break"
        choices.insert(0, Choice(meaning, {"year_starts": month}))
    return Question("the work runs on over New Year, where calendar years cut it.", choices, file)
