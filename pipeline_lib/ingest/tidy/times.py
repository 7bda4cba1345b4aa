"""Several visits on one day, told apart by a time or by a word such as dawn."""

import numpy as np
import pandas as pd

from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.table import advice
from pipeline_lib.ingest.table.parts import Table
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.ingest.tidy import frames


def tell_visits_apart(
    records: pd.DataFrame,
    visits: pd.DataFrame | None,
    layout: Table | None,
    settings: TableSettings,
    notes: list[Note],
) -> bool:
    """Whether each time of day is a visit. In a column of dates it may be that of a sighting."""
    frame = records if visits is None else visits
    if layout is None or "time" not in frame or "visit" in frame:
        return False
    days = frames.group_numbers(frame, [key for key in frames.KEYS if key in frame])
    moments = frames.group_numbers(frame.assign(day=days), ["day", "time"])
    shares_day = np.bincount(days[frames.first_rows(moments)])[days] > 1
    if not shares_day.any():
        return False
    if visits is not None or layout.date_is_visit:
        return True
    remedy = advice.telling_apart(layout, "time")
    found_nothing = (np.bincount(moments, records["count"] > 0) == 0)[moments]
    if (is_visit := shares_day & found_nothing).any() and settings.duplicates == "merge_identical":
        cause = "has one of several times on the same day, and nothing was found at that time."
        remedy += " If the whole day is one visit, set `duplicates: add`."
        raise frames.error_at(records, int(is_visit.argmax()), cause, remedy)
    detail = f"Records at several times of one day are taken as one visit. {remedy}"
    notes += frames.notes_for(records[shares_day], "merged", "times_of_day", detail)
    return False


def named_by_time(frame: pd.DataFrame) -> pd.DataFrame:
    """Adds a `visit` such as `2024-05-31 05:00`, where the frame has times."""
    if "time" not in frame or "visit" in frame:
        return frame
    days = frame["date"].dt.strftime("%Y-%m-%d") if "date" in frame else frame["day"].astype("str")
    return frame.assign(visit=(days + " " + frame["time"].fillna("")).str.strip())
