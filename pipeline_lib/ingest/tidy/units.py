"""Which year a row belongs to, and which place its visit takes in the history."""

import calendar
import re
import string
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.new_year import over_new_year, seasons_of
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy.frames import error_at, first_rows, group_numbers
from pipeline_lib.ingest.words import ORDINALS

SURVEY = ["region", "site", "year"]
_FEW_VISITS = 20
_MONTHS = [name.lower() for name in calendar.month_name[1:]]
_SEQUENCES = (
    _MONTHS,
    [name[:3] for name in _MONTHS],
    ORDINALS,
    ["early", "mid", "middle", "late"],
    [
        "dawn",
        "sunrise",
        "morning",
        "day",
        "noon",
        "afternoon",
        "sunset",
        "dusk",
        "evening",
        "night",
    ],
    ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"],
)


def with_years(frame: pd.DataFrame, year_starts: int | None, only_year: int = 1) -> pd.DataFrame:
    """Adds `year` where it is lacking: that of the date, or else `only_year`."""
    if "year" in frame:
        return frame
    if "date" not in frame:
        return frame.assign(year=float(only_year))
    if year_starts is None:
        _refuse_season_over_new_year(frame)
    dates = frame["date"].dt
    years = (dates.year - (dates.month < (year_starts or 1))).astype(float)
    return frame.assign(year=years.fillna(years.min()) if years.nunique() == 1 else years)


def _refuse_season_over_new_year(frame: pd.DataFrame) -> None:
    days = frame["date"].to_numpy().astype("datetime64[D]")
    first, last = seasons_of(days)
    if question := over_new_year(first, last, ""):
        start = first[first.astype("datetime64[Y]") != last.astype("datetime64[Y]")][0]
        new_year = (start.astype("datetime64[Y]") + 1).astype("datetime64[D]")
        before, after = days[days < new_year].max(), days[days >= new_year].min()
        cause = f"dates stand for years, but {before} and {after} may be in the same season."
        index = int((days == after).argmax())
        raise error_at(frame, index, cause, "Or add a column 'year'.", *question.choices)


def number_visits(
    units: pd.DataFrame, notes: list[Note], timed: bool, are_places: bool
) -> pd.DataFrame:
    """Adds `position`, `visit_name`, and `width`: the length of the survey's history.

    `units` has a row per unit, surveyed or not. A label keeps its position at every site, so that
    a visit left out is a gap. Dates, and labels that no two surveys share, are counted off.
    `timed` visits are named by a date and a time; visits that `are_places` keep their numbers.
    """
    surveys = group_numbers(units, SURVEY)
    if are_places:
        order, counted_off = units["visit"].to_numpy().astype(np.int64), False
        names = units["visit_name"] if "visit_name" in units else units["visit"]
    elif timed:
        codes, labels = pd.factorize(units["time"].fillna(""))
        is_clock = labels.str.fullmatch(r"[0-9:]*").all()
        in_day = _label_order(list(labels), units["file"].iat[0], [] if is_clock else notes)
        order, counted_off = units["day"].to_numpy() + in_day[codes] / (in_day.max() + 1), True
        names = units["visit"]
    elif "visit" in units:
        codes, labels = pd.factorize(units["visit"])
        order = _label_order(list(labels), units["file"].iat[0], notes)[codes]
        like_ids = order.max() > _FEW_VISITS or labels.str.rstrip(string.digits).nunique() > 1
        counted_off = bool(like_ids and len(labels) == len(units) and surveys.any())
        names = units["visit_name"] if "visit_name" in units else units["visit"]
        if not counted_off and order.max() > _FEW_VISITS and _differ_by_year(units, codes):
            order = _ranks(order, units["year"].to_numpy())
    else:
        order, counted_off = units["day"].to_numpy(), True
        names = (units["date"].dt.date if "date" in units else units["day"]).astype("str")
    positions = pd.Series(_ranks(order, surveys) if counted_off else order, index=units.index)
    peers = surveys if counted_off else group_numbers(units, ["region", "year"])
    return units.assign(
        position=positions,
        width=positions.groupby(peers).transform("max"),
        visit_name=names.where(names != positions.astype("str")),
    )


def _ranks(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return pd.Series(values).groupby(groups).rank(method="dense").to_numpy(np.int64)


def _differ_by_year(units: pd.DataFrame, codes: np.ndarray) -> bool:
    years = units["year"].to_numpy()
    return years.min() < years.max() and bool((years[first_rows(codes)][codes] == years).all())


def _label_order(labels: Sequence[str], file: str, notes: list[Note]) -> np.ndarray:
    """Each label's position: its own number where the labels are like V1, V2, else its rank."""
    numbered = [re.fullmatch(r"(\D*)([0-9]{1,9})", label) for label in labels]
    if all(numbered) and len({each[1] for each in numbered if each}) == 1:
        numbers = np.array([int(each[2]) for each in numbered if each])
        distinct = len(set(numbers)) == len(labels)
        if distinct and numbers.min() > 0 and numbers.max() <= max(2 * len(labels), _FEW_VISITS):
            return numbers
    lower = {label.lower() for label in labels}
    sequence = next((each for each in _SEQUENCES if lower <= set(each)), None)
    ordered = sorted(
        labels, key=lambda x: (sequence.index(x.lower()) if sequence else _natural(x), x)
    )
    if len(labels) > 1 and not all(numbered):
        listed = ", ".join(map(shown, ordered[:8])) + (", ..." if len(ordered) > 8 else ".")
        detail = f"The visits are not numbers, and are taken in this order: {listed}"
        notes.append(Note(file, "doubted", "visit_order", None, detail))
    position = {label: place for place, label in enumerate(ordered, 1)}
    return np.array([position[label] for label in labels])


def _natural(label: str) -> list[tuple[int, str]]:
    """Sorts Q2 before Q10."""
    pieces = re.split(r"([0-9]+)", label.lower())
    return [
        (len(piece.lstrip("0")), piece.lstrip("0")) if place % 2 else (0, piece)
        for place, piece in enumerate(pieces)
    ]
