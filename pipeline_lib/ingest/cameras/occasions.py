"""Cuts spells of running into occasions, and puts each record into one."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.adapters.frames import first_few
from pipeline_lib.ingest.cameras.settings import OccasionSettings
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.clock import DAY, HOUR
from pipeline_lib.ingest.tidy.ledger import Ledger

SURVEY = ["site", "year"]
OCCASION = [*SURVEY, "visit"]
MAX_OCCASIONS = 5_000_000
SAME_EVENT_SECONDS = 120
"""Records of paired cameras this close are one passage: their clocks drift by a minute or so."""


def with_origins(spells: pd.DataFrame, settings: OccasionSettings) -> pd.DataFrame:
    """Adds `origin`, the instant at which occasion 1 begins, and drops any running before it."""
    spells = spells.sort_values("start", kind="stable")
    offset = spells.groupby(SURVEY)["offset"].transform("first")
    hour, length = settings.day_starts * HOUR, settings.occasion_days * DAY
    midnight = (spells["start"] + offset - hour) // DAY * DAY
    peers = SURVEY if settings.occasions_from == "setup" else ["year"]
    first_day = midnight.groupby([spells[key] for key in peers]).transform("min")
    if isinstance(settings.occasions_from, date):
        # Later seasons go on in step with that date, but count from their own first occasion.
        given = (settings.occasions_from - date(1970, 1, 1)).days * DAY
        in_step = given + np.maximum(first_day - given, 0) // length * length
        first_day = in_step.where(first_day > first_day.min(), given)
    origin = first_day + hour - offset
    spells = spells.assign(
        origin=origin,
        offset=offset,
        earliest=spells["earliest"].where(spells["start"] >= origin, origin),
        start=np.maximum(spells["start"], origin),
    )
    return spells[spells["start"] < spells["end"]].reset_index(drop=True)


def occasions(spells: pd.DataFrame, length: int, amounts: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A row for each occasion with running: its `effort`, `date` and longest-run `deployment`.

    `amounts` are by deployment and day, and are added up.
    """
    first = (spells["start"] - spells["origin"]) // length
    last = np.ceil((spells["end"] - spells["origin"]) / length) - 1
    if (last + 1).sum() > MAX_OCCASIONS:
        raise InputError(
            f"the deployments span more than the limit of {MAX_OCCASIONS:,} occasions.",
            "Look for a mistyped year, or raise `occasion_days`.",
            spells["file"].iat[0],
            int(spells["row"].iat[int(last.argmax())]),
        )
    pieces = spells.loc[spells.index.repeat(last - first + 1)]
    number = first[pieces.index] + pieces.groupby(level=0).cumcount()
    opens = pieces["origin"] + number * length
    pieces = pieces.assign(
        visit=number.astype(np.int64) + 1,
        date=((opens + pieces["offset"]) // DAY * DAY).to_numpy().astype("datetime64[s]"),
        start=np.maximum(pieces["start"], opens),
        end=np.minimum(pieces["end"], opens + length),
    ).sort_values([*OCCASION, "start"], ignore_index=True)
    # Time in which two cameras of a site ran counts once.
    occasion = pieces.groupby(OCCASION).ngroup()
    covered = pieces["end"].groupby(occasion).cummax().groupby(occasion).shift()
    added = (pieces["end"] - np.fmax(pieces["start"], covered)).clip(lower=0)
    longest = (pieces["end"] - pieces["start"]).groupby(occasion).idxmax()
    chosen = pieces.loc[longest, [*OCCASION, "date", "deployment"]]
    run = pieces["end"] - pieces["start"]
    totals = {name: run * each[pieces["deployment"]] for name, each in amounts.items()}
    totals["effort"] = added
    return chosen.assign(
        **{name: each.groupby(occasion).sum().to_numpy() / DAY for name, each in totals.items()}
    )


def period_of(records: pd.DataFrame, periods: pd.DataFrame) -> np.ndarray:
    """For each record, the position of a period of its camera that holds it, or -1."""
    periods = periods[["camera", "earliest", "latest"]].assign(place=np.arange(len(periods)))
    periods = periods.sort_values("earliest", kind="stable")
    latest_so_far = periods.groupby("camera")["latest"].cummax()
    # Of the periods that have begun, the one that lasts longest stands for all.
    periods = periods[periods["latest"] == latest_so_far]
    moments = records[["camera", "time"]].assign(
        until=records["time"] + records["day_only"] * (DAY - 1), order=np.arange(len(records))
    )
    found = pd.merge_asof(
        moments.sort_values("until"), periods, left_on="until", right_on="earliest", by="camera"
    ).sort_values("order")
    return np.where(found["time"] <= found["latest"], found["place"], -1).astype(np.int64)


def in_occasions(records: pd.DataFrame, spells: pd.DataFrame, length: int) -> pd.DataFrame:
    """Adds the site, year and visit. Each record must lie in a spell."""
    own = spells.iloc[period_of(records, spells)].reset_index(drop=True)
    time = (records["time"] + records["day_only"] * DAY / 2).clip(own["start"], own["end"] - 1)
    visit = ((time - own["origin"]) // length).astype(np.int64) + 1
    return records.assign(site=own["site"], year=own["year"], visit=visit)


def once_per_passage(records: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """Where several cameras of a site saw one passage, keeps the camera that saw most."""
    shared = records.groupby(OCCASION)["device"].transform("nunique") > 1
    if not shared.any():
        return records
    rows = records[shared]
    by_event = rows.groupby([*OCCASION, "event"])["time"]
    first = by_event.transform("min")
    rows = rows.assign(time=first.where(by_event.transform("max") - first <= HOUR, rows["time"]))
    rows = rows.sort_values([*OCCASION, "species", "time"])
    gap = rows.groupby([*OCCASION, "species"])["time"].diff()
    passage = (~(gap <= SAME_EVENT_SECONDS)).cumsum()
    # "Present, not counted" is at least one, and gives way to a count.
    seen = rows["count"].replace(np.inf, 0.5).groupby([passage, rows["device"]]).transform("sum")
    best = rows["device"][seen.groupby(passage).transform("idxmax")].to_numpy()
    repeated = records.index.isin(rows.index[rows["device"] != best])
    detail = (
        "Another camera of the site recorded the same animals, so they count once: "
        f"{first_few(records['site'][repeated])}."
    )
    return ledger.drop(records, repeated, "seen_by_paired_camera", detail)


def as_events(records: pd.DataFrame, minutes: float | None, ledger: Ledger) -> pd.DataFrame:
    """Keeps the first record of each independent event, with a count of 1."""
    in_order = records.sort_values("time", kind="stable")
    gap = in_order.groupby([*SURVEY, "species"])["time"].diff().reindex(records.index)
    if minutes:
        detail = "These records follow one of the same species within `event_minutes`."
        return ledger.drop(records, gap < 60 * minutes, "same_event", detail).assign(count=1.0)
    # Rows of one instant are the sexes and ages of one group.
    in_burst = (gap > 0) & (gap <= SAME_EVENT_SECONDS)
    if minutes is None and in_burst.mean() > 0.25:
        cause = (
            f"{in_burst.mean():.0%} of the records follow one of the same species within two "
            "minutes, and each adds to the count. Occupancy is the same either way."
        )
        choices = [
            Choice("records under 30 minutes apart are one event", {"event_minutes": 30}),
            Choice("every record is to count", {"event_minutes": 0}),
        ]
        ledger.doubt("bursts", Question(cause, choices, records["file"].iat[0]))
    return records
