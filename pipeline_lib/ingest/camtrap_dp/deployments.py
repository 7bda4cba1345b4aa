"""The deployments of a Camtrap DP: their sites, seasons and covariates."""

import pandas as pd

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.adapters.frames import covariate_name, first_few, frame_of, refuse_rows
from pipeline_lib.ingest.adapters.hand_over import one_spelling
from pipeline_lib.ingest.cameras.running import read_failures
from pipeline_lib.ingest.cameras.survey import Deployments
from pipeline_lib.ingest.cameras.times import Times, read_times
from pipeline_lib.ingest.camtrap_dp.descriptor import field, roles
from pipeline_lib.ingest.camtrap_dp.settings import CamtrapSettings
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.clock import DAY
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy.ledger import Ledger

_NUMBERS = {
    "cameraHeight": "camera_height",
    "cameraDepth": "camera_depth",
    "cameraDelay": "camera_delay",
    "cameraTilt": "camera_tilt",
    "detectionDistance": "detection_distance",
}
_CATEGORIES = {
    "habitat": "habitat",
    "featureType": "feature_type",
    "baitUse": "bait_use",
    "cameraModel": "camera_model",
    "setupBy": "setup_by",
}
_ROLES = {
    "deployment": "deploymentID",
    "site": "locationID locationName latitude longitude coordinateUncertainty",
    "start": "deploymentStart start",
    "end": "deploymentEnd end",
    "season or covariate": "session deploymentGroups",
    "wrong clock": "timestampIssues",
    "covariate": " ".join([*_NUMBERS, *_CATEGORIES]),
}
PRECISE_DEGREES, PRECISE_METRES = 0.001, 100
"""Cameras that share vaguer coordinates may stand at different places."""
_SEASON_KEYS = ("season", "session")
_NEXT_YEAR = 200 * DAY
"""A break after which `spring` is another year's."""


def read_deployments(
    sheet: Sheet, precision: float, settings: CamtrapSettings, ledger: Ledger
) -> Deployments:
    ledger.add_sheet(sheet, "deployments", roles(sheet, _ROLES))
    ids = pd.Series(sheet.text("deploymentID", required=True), dtype="str")
    place = {
        name: sheet.numbers(name, minimum=-limit, maximum=limit)
        for name, limit in (("latitude", 90), ("longitude", 180))
    }
    name = field(sheet, "locationName")
    marked = field(sheet, "timestampIssues").str.casefold().isin(["true", "1"])
    columns = {
        "site": _sites(sheet, precision, settings.rounded_coordinates, ledger).fillna(ids),
        "site_name": name,
        "session": field(sheet, "session"),
        "trusted": ~marked | (settings.timestamp_issues == "keep"),
    }
    rows = one_spelling(ledger, frame_of(sheet, columns), settings)
    rows = rows.assign(id=ids, camera=ids, label=ids, device=ids)
    cause = "the deploymentID {id} is in an earlier row too."
    refuse_rows(rows, ids.duplicated(), cause, "Give each deployment its own.")
    ends = [sheet.require("deploymentStart", "start"), sheet.require("deploymentEnd", "end")]
    start, end = read_times(sheet, ends)
    groups = _groups(sheet)
    if rows["session"].isna().all() or settings.session_group:
        rows["session"] = _sessions(rows, groups, start, settings.session_group, ledger)
    covariates = {
        **{f"group_{covariate_name(key)}": values for key, values in groups.items()},
        **place,
        **{ours: sheet.numbers(theirs) for theirs, ours in _NUMBERS.items() if sheet.has(theirs)},
        **{ours: field(sheet, theirs) for theirs, ours in _CATEGORIES.items()},
    }
    failures = read_failures(settings, None, ledger)
    return Deployments(rows, start, end, covariates=covariates, failures=failures)


def _sites(sheet: Sheet, precision: float, rounded: str | None, ledger: Ledger) -> pd.Series:
    """Blank where the deployment must stand for itself."""
    named = field(sheet, "locationID").fillna(field(sheet, "locationName"))
    place = field(sheet, "latitude") + ", " + field(sheet, "longitude")
    metres = pd.to_numeric(field(sheet, "coordinateUncertainty"), errors="coerce")
    is_rounded = precision > PRECISE_DEGREES or not place.str.contains(r"[.,]\d\d\d*[1-9]").any()
    vague = (metres > PRECISE_METRES) | is_rounded
    shared = named.isna() & vague & place.notna() & place.duplicated(keep=False)
    if rounded is None and shared.any():
        cause = (
            f"{shared.sum():,} deployments have no locationID, and share coordinates vaguer than "
            f"{PRECISE_METRES} m. Each is taken for a site of its own."
        )
        choices = [
            Choice("they stood at different places", {"rounded_coordinates": "apart"}),
            Choice("the same coordinates are one place", {"rounded_coordinates": "one_site"}),
        ]
        ledger.doubt("rounded_coordinates", Question(cause, choices, sheet.file), int(shared.sum()))
    return named.fillna(place if rounded == "one_site" else place.mask(shared))


def _groups(sheet: Sheet) -> dict[str, pd.Series]:
    """From `season:winter 2020 | grid:A1`. Values without a key go under `name`."""
    entries = field(sheet, "deploymentGroups").str.split("|").explode().dropna().astype("str")
    pairs = entries.str.extract(r"^\s*(?:([^:]*[^:\s])\s*:)?\s*(.*\S)").dropna(subset=1)
    return {
        str(key): values.groupby(level=0).agg(" | ".join).reindex(range(len(sheet))).astype("str")
        for key, values in pairs[1].groupby(pairs[0].fillna("name").str.casefold())
    }


def _sessions(
    rows: pd.DataFrame,
    groups: dict[str, pd.Series],
    start: Times,
    key: str | bool | None,
    ledger: Ledger,
) -> pd.Series:
    years = pd.Series(pd.to_datetime(start.clock, unit="s").year)
    if key is None:
        key = _group_of_seasons(rows.assign(year=years), groups, ledger)
    if not isinstance(key, str):
        return rows["session"]
    if (names := groups.get(key.casefold())) is None:
        cause = f"has no deploymentGroups with the key {shown(key)}, which `session_group` names."
        raise InputError(cause, suggest(key, groups), rows["file"].iat[0])
    cause = "the deployment {id} is in no group of `session_group`."
    refuse_rows(rows, names.isna(), cause, "Add it to its deploymentGroups.")
    starts = pd.Series(start.clock).sort_values()
    run = (starts.groupby(names).diff() > _NEXT_YEAR).groupby(names).cumsum()
    first_year = years.groupby([names, run]).transform("min").map("{:.0f}".format)
    return names.mask(
        run.groupby(names).transform("max").sort_index() > 0, names + " " + first_year
    )


def _group_of_seasons(
    rows: pd.DataFrame, groups: dict[str, pd.Series], ledger: Ledger
) -> str | None:
    """Only a group that changes at a site within a year cuts time otherwise than the years do."""
    changing = [
        key
        for key, names in groups.items()
        if (names.groupby([rows["site"], rows["year"]]).nunique() > 1).any()
    ]
    if not changing:
        return None
    chosen = next((k for k in changing if k in _SEASON_KEYS and groups[k].notna().all()), None)
    choices = [
        Choice(f"{first_few(groups[key].dropna())} are seasons", {"session_group": key})
        for key in sorted(changing, key=lambda key: key != chosen)
    ]
    choices.insert(
        len(choices) if chosen else 0, Choice("a year is one season", {"session_group": False})
    )
    outcome = f"Each {shown(chosen)} is taken for a season" if chosen else "They are pooled"
    cause = f"a site is in several deploymentGroups within a year. {outcome}."
    ledger.doubt("deployment_groups", Question(cause, choices, rows["file"].iat[0]))
    return chosen
