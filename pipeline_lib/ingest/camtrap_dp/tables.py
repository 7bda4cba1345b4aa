"""Reads the deployments and observations of a Camtrap DP."""

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.adapters.frames import first_few, frame_of, refuse_rows, texts
from pipeline_lib.ingest.adapters.hand_over import hand_over, one_spelling
from pipeline_lib.ingest.adapters.package import Package
from pipeline_lib.ingest.adapters.taxa import keep_wanted_taxa
from pipeline_lib.ingest.cameras.running import read_failures
from pipeline_lib.ingest.cameras.survey import Deployments, about, timed, visits_and_finds
from pipeline_lib.ingest.cameras.times import Times, read_times
from pipeline_lib.ingest.camtrap_dp.descriptor import Descriptor
from pipeline_lib.ingest.camtrap_dp.settings import CamtrapSettings
from pipeline_lib.ingest.model import Reading, Request
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.tidy.entry import UNCOUNTED
from pipeline_lib.ingest.tidy.ledger import Ledger

_MISSING = ["NA", "NaN", "nan"]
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


def read_package(settings: CamtrapSettings, request: Request) -> Reading:
    package, ledger = Package(settings.path), Ledger()
    descriptor = Descriptor.of(package)
    stations, *more = descriptor.sheets("deployments", settings.read)
    if more:
        raise InputError("splits its deployments over several files.", "Join them.", more[0].file)
    deployments = _deployments(stations, settings, ledger)
    sheets = descriptor.sheets("observations", settings.read)
    frames, times = zip(*(_observations(each, settings, ledger) for each in sheets), strict=True)
    records = _animals(pd.concat(frames, ignore_index=True), ledger)

    taxa = descriptor.taxa()
    ranks = records["species"].map({name: rank for name, (rank, _) in taxa.items()})
    records = keep_wanted_taxa(records.assign(rank=ranks.astype("str")), settings, ledger)
    visits, finds = visits_and_finds(deployments, records, times, settings, ledger)
    names = finds.drop_duplicates("species")[["file", "row", "species"]]
    english = names["species"].map({name: common for name, (_, common) in taxa.items()})
    names = names.assign(scientific_name=names["species"], common_name=english.astype("str"))
    credit = descriptor.credit()
    return hand_over(
        ledger, finds, visits, settings, request, about(settings), package.simulated, credit, names
    )


def _texts(sheet: Sheet, *names: str) -> pd.Series:
    values = texts(sheet, *names)
    return values.mask(values.isin(_MISSING))


def _deployments(sheet: Sheet, settings: CamtrapSettings, ledger: Ledger) -> Deployments:
    ledger.add_sheet(sheet, "deployments")
    ids = pd.Series(sheet.text("deploymentID", required=True), dtype="str")
    place = {
        name: sheet.numbers(name, minimum=-limit, maximum=limit)
        for name, limit in (("latitude", 90), ("longitude", 180))
    }
    coordinates = _texts(sheet, "latitude") + ", " + _texts(sheet, "longitude")
    name = _texts(sheet, "locationName")
    marked = _texts(sheet, "timestampIssues").str.casefold().isin(["true", "1"])
    columns = {
        "site": _texts(sheet, "locationID").fillna(name).fillna(coordinates).fillna(ids),
        "site_name": name,
        "session": _texts(sheet, "session"),
        "trusted": ~marked | (settings.timestamp_issues == "keep"),
    }
    rows = one_spelling(ledger, frame_of(sheet, columns), settings)
    rows = rows.assign(id=ids, camera=ids, device=ids)
    cause = "the deploymentID {id} is in an earlier row too."
    refuse_rows(rows, ids.duplicated(), cause, "Give each deployment its own.")
    ends = [sheet.require("deploymentStart", "start"), sheet.require("deploymentEnd", "end")]
    start, end = read_times(sheet, ends)
    covariates = {
        **place,
        **{ours: sheet.numbers(theirs) for theirs, ours in _NUMBERS.items() if sheet.has(theirs)},
        **{ours: _texts(sheet, theirs) for theirs, ours in _CATEGORIES.items()},
    }
    failures = read_failures(settings, None, ledger)
    return Deployments(rows, start, end, covariates=covariates, failures=failures)


def _observations(
    sheet: Sheet, settings: CamtrapSettings, ledger: Ledger
) -> tuple[pd.DataFrame, Times]:
    ledger.add_sheet(sheet, "observations")
    (times,) = read_times(sheet, [sheet.require("eventStart", "timestamp")])
    media = _texts(sheet, "mediaID")
    # Version 0.1.6 has no level: there, a row that names a file describes that file alone.
    level = _texts(sheet, "observationLevel").str.casefold()
    counts = sheet.counts("count") if sheet.has("count") else np.full(len(sheet), np.nan)
    deployment = _texts(sheet, sheet.require("deploymentID"))
    columns = {
        "id": _texts(sheet, "observationID"),
        "camera": deployment,
        "device": deployment,
        "event": _texts(sheet, "eventID", "sequenceID"),
        "media": media,
        "of_media": (level == "media") | (level.isna() & media.notna()),
        "type": _texts(sheet, sheet.require("observationType")).str.casefold().fillna(""),
        "by_human": _texts(sheet, "classificationMethod").str.casefold() == "human",
        "classifier": _texts(sheet, "classifiedBy").fillna(""),
        "species": _texts(sheet, sheet.require("scientificName")),
        "count": np.where(np.isnan(counts), UNCOUNTED, counts),
    }
    return timed(frame_of(sheet, columns), times, settings.timezone), times


def _animals(rows: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """One level of observations for each deployment: its events, or else its media files."""
    repeated = rows["id"].notna() & rows.drop(columns=["file", "row"]).duplicated()
    rows = ledger.drop(rows, repeated, "duplicate_row", "These rows repeat an earlier one.")
    classified = rows[~rows["of_media"] & (rows["type"] != "unclassified")]
    twice = rows["of_media"] & rows["camera"].isin(classified["camera"])
    detail = "Rows of single media files repeat the animals of their events."
    rows = ledger.drop(rows, twice, "media_level", detail)
    checked = rows["media"].isin(rows["media"][rows["of_media"] & rows["by_human"]].dropna())
    detail = "A person classified the same media files, and overrules these rows."
    rows = ledger.drop(rows, rows["of_media"] & checked & ~rows["by_human"], "overruled", detail)

    detail = "Nobody has classified these. Any animal in them is missed, and looks like an absence."
    rows = ledger.drop(rows, rows["type"] == "unclassified", "unclassified", detail)
    others = rows["type"] != "animal"
    detail = f"These observations are of the types {first_few(rows['type'][others])}."
    rows = ledger.drop(rows, others, "not_an_animal", detail)
    rows = ledger.drop(rows, rows["species"].isna(), "no_name", "These animals have no name.")
    rows = ledger.drop(rows, rows["count"] == 0, "zero_count", "These hold no animal.")
    return _fullest_file_of_each_event(rows, ledger) if rows["of_media"].any() else rows


def _fullest_file_of_each_event(rows: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """The files of an event show the same animals. Without events, only presence is known."""
    loose = rows["of_media"] & rows["event"].isna()
    rows = rows.assign(count=rows["count"].mask(loose, UNCOUNTED))
    media = rows[rows["of_media"] & ~loose]
    event = media.groupby(["camera", "event", "species"], dropna=False).ngroup()
    file = media.groupby([event, "media", "time", "classifier"], dropna=False).ngroup()
    seen = media["count"].replace(UNCOUNTED, 0.5).groupby(file).transform("sum")
    fullest = file[seen.groupby(event).transform("idxmax")].to_numpy()
    detail = "Of the media files of one event, the one with most animals gives the count."
    return ledger.drop(rows, rows.index.isin(media.index[file != fullest]), "same_event", detail)
