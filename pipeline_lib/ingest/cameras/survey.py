"""From deployments and records, in whatever format, to visits and the finds on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.adapters.frames import first_few, refuse_rows
from pipeline_lib.ingest.cameras import confidence, occasions, running, slips
from pipeline_lib.ingest.cameras.occasions import OCCASION, period_of
from pipeline_lib.ingest.cameras.settings import OccasionSettings
from pipeline_lib.ingest.cameras.times import Times, require_one_clock
from pipeline_lib.ingest.sheets.clock import DAY, HOUR
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.survey.about import About

_OF_THE_SITE = ("region", "site_name", "latitude", "longitude")
_CHECK_TIMES = "Check that both tables name the sites alike, and give dates in the same order."


@dataclass(frozen=True)
class Deployments:
    rows: pd.DataFrame
    """`file`, `row`, `site`, `site_name`, `id`, `session`, the `device`, whether it is `trusted`,
    and `camera`: what a record must name to belong to it, written as `label`. It may say that
    the camera never `ran`."""
    start: Times
    end: Times
    at_noon: bool = False
    covariates: Mapping[str, Any] = field(default_factory=dict)
    failures: Sequence[running.Failures] = ()
    amounts: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Covariates that add up over an occasion, such as the number of recordings."""
    lists_days: bool = False
    ends_are_days: bool = False
    """Whether an end at midnight may stand for some time of that day."""

    def heard_from(self, records: pd.DataFrame) -> Self:
        """Marks those with a record of any kind, even of no animal."""
        has_records = self.rows["camera"].isin(records["camera"].unique())
        return replace(self, rows=self.rows.assign(has_records=has_records))


def about(settings: OccasionSettings, has_counts: bool, effort_unit: str) -> About:
    rules = [
        f"Running time was cut into occasions of {settings.occasion_days} days. Time without a "
        "running camera or recorder was treated as missing, and effort is the days of running."
    ]
    if settings.min_confidence:
        rules.append(confidence.rule(settings.min_confidence))
    if minutes := settings.event_minutes:
        rules.append(f"Records of a species under {minutes:g} minutes apart were one event.")
    return About(
        site_word="station",
        unit_word="occasion",
        rules=tuple(rules),
        count_word="event" if minutes else "animal" if has_counts else "record",
        effort_unit=effort_unit,
        has_observers=False,
        design="cameras",
    )


def timed(records: pd.DataFrame, times: Times, zone: str | None) -> pd.DataFrame:
    return records.assign(time=times.instants(zone), day_only=times.day_only)


def visits_and_finds(
    deployed: Deployments,
    records: pd.DataFrame,
    record_times: Sequence[Times],
    settings: OccasionSettings,
    ledger: Ledger,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`records` are `timed`, and have `camera`, `device`, `event`, `species` and `count`."""
    zone, length = settings.timezone, settings.occasion_days * DAY
    of_failures = [times for each in deployed.failures for times in (each.start, each.end)]
    require_one_clock([deployed.start, deployed.end, *of_failures, *record_times], zone)
    everything = deployed.rows.assign(
        deployment=np.arange(len(deployed.rows)),
        **running.period(deployed.start, deployed.end, zone, deployed.at_noon),
    )
    if deployed.ends_are_days:
        everything["latest"] += (deployed.end.clock % DAY == 0) * (DAY - 1)
    slips.ask_about_unknown_sites(records, everything, settings)
    records = _clocks_mended(records, everything, settings.clock_shifts)
    usable = _usable(everything, ledger)
    records = _of_known_cameras(records, everything, usable, ledger)
    slips.ask_about_years(usable, records, settings)
    spells = running.without(usable, running.lost_periods(deployed.failures, everything, zone))
    ledger.require_some(spells, "running time", "Check the deployments and their failures.")
    in_seasons = running.in_seasons(spells, settings.year_starts, deployed.lists_days, ledger)
    counted = occasions.with_origins(in_seasons, settings)
    ledger.require_some(counted, "running time", "Set `occasions_from` to an earlier date.")
    visits = occasions.occasions(counted, length, deployed.amounts)

    for periods, reason, detail in (
        (
            usable,
            "outside_deployment",
            "These records lie before the setup or after the retrieval.",
        ),
        (
            spells,
            "during_failure",
            "These records lie in a time without effort, such as a failure.",
        ),
        (counted, "before_first_occasion", "These records lie before `occasions_from`."),
    ):
        outside = period_of(records, periods) < 0
        detail += f" They are of {first_few(records['species'][outside])}."
        records = ledger.drop(records, outside, reason, detail)
    ledger.require_some(records, "record", _CHECK_TIMES)
    records = occasions.in_occasions(records, counted, length)

    visits["surveyed"] = visits["effort"] >= settings.min_effort
    short = ~records.merge(visits, "left", OCCASION)["surveyed"]
    detail = f"These records lie in occasions of under {settings.min_effort:g} days of running."
    records = ledger.drop(records, short, "too_little_effort", detail)
    ledger.require_some(records, "record", "Lower `min_effort`.")
    records = occasions.once_per_passage(records, ledger)
    records = occasions.as_events(records, settings.event_minutes, ledger)

    visits = _with_covariates(visits, everything, deployed.covariates)
    keys = [*OCCASION, "region"] if "region" in visits else OCCASION
    finds = records[["file", "row", *OCCASION, "species", "count"]]
    return visits, finds.merge(visits[keys], "left", OCCASION)


def _clocks_mended(
    records: pd.DataFrame, deployments: pd.DataFrame, shifts: Mapping[str, float]
) -> pd.DataFrame:
    time = records["time"]
    for name, hours in shifts.items():
        named = (deployments[["id", "site", "site_name"]] == name).any(axis=1)
        if not named.any():
            cause = f"`clock_shifts` names {shown(name)}, which is no site or deployment."
            raise InputError(cause, suggest(name, deployments["site"]), "config.yaml")
        time = time + records["camera"].isin(deployments["camera"][named]) * hours * HOUR
        deployments.loc[named, "trusted"] = True
    return records.assign(time=time)


def _usable(deployments: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    cause = "the deployment at {site} ends before it starts."
    backwards = deployments["latest"] < deployments["earliest"]
    refuse_rows(deployments, backwards, cause, "Correct one of the two times.")
    if "ran" in deployments:
        detail = "Nothing was recorded on these days."
        deployments = ledger.drop(deployments, ~deployments["ran"], "not_running", detail)
    blank = deployments[["start", "end"]].isna().any(axis=1)
    detail = "These deployments lack a start or an end, so their effort is unknown."
    deployments = ledger.drop(deployments, blank, "no_period", detail)
    detail = (
        "These deployments are marked as having wrong times. Mend them with `clock_shifts`, or "
        "set `timestamp_issues: keep`."
    )
    return ledger.drop(deployments, ~deployments["trusted"], "timestamp_issues", detail)


def _of_known_cameras(
    records: pd.DataFrame, everything: pd.DataFrame, usable: pd.DataFrame, ledger: Ledger
) -> pd.DataFrame:
    unknown = ~records["camera"].isin(everything["camera"])
    detail = f"No deployment is listed for {first_few(records['label'][unknown].fillna(''))}."
    records = ledger.drop(records, unknown, "unknown_deployment", detail)
    unused = ~records["camera"].isin(usable["camera"])
    detail = "The deployments of these records are left out."
    records = ledger.drop(records, unused, "deployment_left_out", detail)
    return ledger.drop(records, records["time"].isna(), "no_time", "These records have no time.")


def _with_covariates(
    visits: pd.DataFrame, deployments: pd.DataFrame, covariates: Mapping[str, Any]
) -> pd.DataFrame:
    own = pd.DataFrame({"site_name": deployments["site_name"], **covariates})
    own = own.dropna(axis=1, how="all")
    for name in own.columns.intersection(_OF_THE_SITE):
        own[name] = own[name].groupby(deployments["site"]).transform("first")
    own = own.join(deployments[["file", "row"]])
    chosen = own.iloc[visits["deployment"]].reset_index(drop=True)
    return chosen.join(visits.drop(columns="deployment").reset_index(drop=True))
