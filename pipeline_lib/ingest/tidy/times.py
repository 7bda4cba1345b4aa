"""Several visits on one day, told apart by a time or by a word such as dawn."""

import numpy as np
import pandas as pd

from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.tidy import frames
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.source import Source


def tell_visits_apart(
    records: pd.DataFrame, visits: pd.DataFrame | None, source: Source, ledger: Ledger
) -> bool:
    """Whether each time of day is a visit. In a column of dates it may be that of a sighting."""
    frame = records if visits is None else visits
    if "time" not in frame or "visit" in frame or source.rules.rows_are_visits:
        return False
    days = frames.group_numbers(frame, [key for key in frames.KEYS if key in frame])
    moments = frames.group_numbers(frame.assign(day=days), ["day", "time"])
    shares_day = np.bincount(days[frames.first_rows(moments)])[days] > 1
    if not shares_day.any():
        return False
    if visits is not None or source.rules.times_are_visits:
        return True
    choices = source.advice.for_differences(["time"])
    found_nothing = (np.bincount(moments, records["count"] > 0) == 0)[moments]
    if (
        is_visit := shares_day & found_nothing
    ).any() and source.rules.duplicates == "merge_identical":
        cause = "has one of several times on the same day, and nothing was found at that time."
        whole_day = Choice("the whole day is one visit", {"duplicates": "add"})
        raise frames.error_at(records, int(is_visit.argmax()), cause, "", *choices, whole_day)
    cause = "records at several times of one day are taken as one visit."
    question = Question(
        cause, [Choice("they are the times of sightings", {}), *choices], source.file
    )
    ledger.doubts.append(question)
    ledger.note(
        records[shares_day], "merged", "times_of_day", f"{cause.capitalize()} {question.remedy}"
    )
    return False


def named_by_time(frame: pd.DataFrame) -> pd.DataFrame:
    """Adds a `visit` such as `2024-05-31 05:00`, where the frame has times."""
    if "time" not in frame or "visit" in frame:
        return frame
    days = frame["date"].dt.strftime("%Y-%m-%d") if "date" in frame else frame["day"].astype("str")
    return frame.assign(visit=(days + " " + frame["time"].fillna("")).str.strip())
