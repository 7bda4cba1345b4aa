"""Slips of the pen that would turn a site's records into zeros: a misspelt site, a wrong year."""

import time
from difflib import get_close_matches

import pandas as pd

from pipeline_lib.ingest.adapters.frames import first_few
from pipeline_lib.ingest.cameras.occasions import period_of
from pipeline_lib.ingest.cameras.settings import OccasionSettings
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.clock import DAY
from pipeline_lib.ingest.sheets.text import shown

YEAR = 365.25 * DAY
NEARLY_A_YEAR = 300 * DAY


def ask_about_unknown_sites(
    records: pd.DataFrame, deployments: pd.DataFrame, settings: OccasionSettings
) -> None:
    """Both have the `label` that ties them, as written."""
    unknown = records[~records["camera"].isin(deployments["camera"]) & records["label"].notna()]
    silent = deployments["label"][~deployments["has_records"]].unique().tolist()
    if unknown.empty or not silent or settings.unknown_sites:
        return
    first = unknown.iloc[0]
    choices = [
        Choice(f"it is {shown(name)}", {"spellings": {**settings.spellings, first["label"]: name}})
        for name in get_close_matches(first["label"], silent, n=3, cutoff=0)
    ]
    choices.append(Choice("it is no part of the survey", {"unknown_sites": "leave_out"}))
    cause = (
        f"has records of {shown(first['label'])}, which has no deployment, while "
        f"{first_few(silent)} has no record and would be all zeros."
    )
    raise Question(cause, choices, first["file"], int(first["row"]))


def ask_about_years(
    deployments: pd.DataFrame, records: pd.DataFrame, settings: OccasionSettings
) -> None:
    """`records` are those of these deployments' cameras that have a time."""
    is_future = deployments["end"] > time.time() + 2 * DAY
    is_long, is_apart = _too_long(deployments, records), _years_apart(deployments, records)
    odd = (is_future | is_long | is_apart) & ~deployments["site"].isin(settings.checked_dates)
    if not odd.any():
        return
    place = odd.idxmax()
    own = deployments.loc[place]
    days = (deployments["end"] - deployments["start"]) / DAY
    usual = days.quantile(0.5, "lower")
    signs = {
        "ends in the future": is_future,
        f"lasts {days[place]:,.0f} days, where {usual:,.0f} is usual": is_long,
        "has its records a year or more before the setup or after the retrieval": is_apart,
    }
    said = ", and ".join(sign for sign, shows in signs.items() if shows[place])
    checked = {"checked_dates": [*settings.checked_dates, own["site"]]}
    raise Question(
        f"the deployment at {shown(own['site'])} {said}. A year may be mistyped.",
        [Choice("the dates are right", checked)],
        own["file"],
        int(own["row"]),
        "If not, correct the date, or a camera's clock with `clock_shifts`.",
    )


def _too_long(deployments: pd.DataFrame, records: pd.DataFrame) -> pd.Series:
    """A year longer than is usual, and without a record in that further year."""
    lengths = deployments["end"] - deployments["start"]
    usual = lengths.quantile(0.5, "lower")
    is_long = lengths > max(usual + NEARLY_A_YEAR, 2 * usual)
    if is_long.sum() > max(1, len(lengths) // 5):
        return is_long & (lengths > 2 * lengths[is_long].median())
    for place, own in deployments[is_long].iterrows():
        times = records["time"][records["camera"] == own["camera"]]
        times = times[times.between(own["earliest"], own["latest"])]
        # The site's next deployment may lie in the further year, and explain its records.
        others = deployments[deployments["camera"] == own["camera"]].drop(place)
        times = times[period_of(records.loc[times.index], others) < 0] if len(others) else times
        if lengths[place] - (times.max() - times.min()) < NEARLY_A_YEAR:
            is_long[place] = False
    return is_long


def _years_apart(deployments: pd.DataFrame, records: pd.DataFrame) -> pd.Series:
    """Without a record, though the camera has some at that season of another year."""
    inside = period_of(records, deployments) >= 0
    strays = records[~inside]
    pairs = strays[["camera", "time"]].merge(
        deployments.groupby("camera").agg(earliest=("earliest", "min"), latest=("latest", "max")),
        on="camera",
    )
    years, rest = divmod(pairs["time"] - pairs["earliest"] + DAY, YEAR)
    fits = (years != 0) & (rest <= pairs["latest"] - pairs["earliest"] + 2 * DAY)
    apart = set(pairs["camera"][fits])
    # If cameras with records have such strays too, the deployments of a year were left out.
    is_selection = not apart.isdisjoint(records["camera"][inside].unique())
    return deployments["camera"].isin(set() if is_selection else apart)
