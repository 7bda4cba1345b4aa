"""The observations of a Camtrap DP, of which each animal must count once."""

import numpy as np
import pandas as pd

from pipeline_lib.ingest.adapters.frames import (
    first_few,
    frame_of,
    refuse_rows,
)
from pipeline_lib.ingest.cameras.occasions import period_of
from pipeline_lib.ingest.cameras.survey import timed
from pipeline_lib.ingest.cameras.times import Times, read_times
from pipeline_lib.ingest.camtrap_dp.descriptor import field, roles
from pipeline_lib.ingest.camtrap_dp.settings import CamtrapSettings
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.tidy.entry import UNCOUNTED
from pipeline_lib.ingest.tidy.ledger import Ledger

_ROLES = {
    "identifier": "observationID",
    "deployment": "deploymentID",
    "event": "eventID sequenceID mediaID observationLevel bboxX bboxY",
    "time": "eventStart eventEnd timestamp",
    "species": "scientificName observationType",
    "count": "count",
    "confidence": "classificationProbability classificationConfidence",
    "classifier": "classificationMethod classifiedBy",
}
_TYPES = ("animal", "human", "vehicle", "blank", "unknown", "unclassified")
_ROUNDING = 0.02


def read_observations(
    sheet: Sheet, settings: CamtrapSettings, ledger: Ledger
) -> tuple[pd.DataFrame, Times]:
    ledger.add_sheet(sheet, "observations", roles(sheet, _ROLES))
    (times,) = read_times(sheet, [sheet.require("eventStart", "timestamp")])
    media = field(sheet, "mediaID")
    # Version 0.1.6 has no level: there, a row that names a file describes that file alone.
    level = field(sheet, "observationLevel").str.casefold()
    counts = sheet.counts("count") if sheet.has("count") else np.full(len(sheet), np.nan)
    deployment = field(sheet, sheet.require("deploymentID")).replace(settings.spellings)
    score = sheet.find("classificationProbability", "classificationConfidence")
    ends = read_times(sheet, ["eventEnd"])[0] if sheet.has("eventEnd") else times
    columns = {
        "id": field(sheet, "observationID"),
        "camera": deployment,
        "device": deployment,
        "label": deployment,
        "ends": ends.instants(settings.timezone),
        "confidence": sheet.numbers(score) if score else np.nan,
        "box": field(sheet, "bboxX").fillna("") + " " + field(sheet, "bboxY").fillna(""),
        "event": field(sheet, "eventID", "sequenceID"),
        "media": media,
        "of_media": (level == "media") | (level.isna() & media.notna()),
        "type": field(sheet, sheet.require("observationType")).str.casefold().fillna(""),
        "by_human": field(sheet, "classificationMethod").str.casefold() == "human",
        "classifier": field(sheet, "classifiedBy").fillna(""),
        "species": field(sheet, sheet.require("scientificName")),
        "count": np.where(np.isnan(counts), UNCOUNTED, counts),
    }
    return timed(frame_of(sheet, columns), times, settings.timezone), times


def animals(rows: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """One level of observations for each event: its own rows, or else those of its media files."""
    unknown = rows["species"].notna() & ~rows["type"].isin(["", *_TYPES])
    remedy = f"Write one of {', '.join(_TYPES)}."
    refuse_rows(rows, unknown, "the observationType {type} is not known.", remedy)
    repeated = rows["id"].notna() & rows.drop(columns=["file", "row"]).duplicated()
    rows = ledger.drop(rows, repeated, "duplicate_row", "These rows repeat an earlier one.")
    twice = rows["of_media"] & _in_classified_event(rows)
    detail = "Rows of single media files repeat the animals of their events."
    rows = ledger.drop(rows, twice, "media_level", detail)
    checked = rows["media"].isin(rows["media"][rows["of_media"] & rows["by_human"]].dropna())
    detail = "A person classified the same media files, and overrules these rows."
    rows = ledger.drop(rows, rows["of_media"] & checked & ~rows["by_human"], "overruled", detail)
    detail = "A machine made a likelier guess about the same animal."
    rows = ledger.drop(rows, _lesser_guesses(rows), "lesser_guess", detail)

    detail = "Nobody has classified these. Any animal in them is missed, and looks like an absence."
    rows = ledger.drop(rows, rows["type"] == "unclassified", "unclassified", detail)
    others = rows["type"] != "animal"
    detail = f"These observations are of the types {first_few(rows['type'][others])}."
    rows = ledger.drop(rows, others, "not_an_animal", detail)
    rows = ledger.drop(rows, rows["species"].isna(), "no_name", "These animals have no name.")
    return ledger.drop(rows, rows["count"] == 0, "zero_count", "These hold no animal.")


def _in_classified_event(rows: pd.DataFrame) -> np.ndarray:
    """By the eventID and, where either row lacks one, by the time."""
    events = rows[~rows["of_media"] & (rows["type"] != "unclassified")]
    keys = ["camera", "event"]
    named = pd.MultiIndex.from_frame(events[keys].dropna())
    inside = pd.MultiIndex.from_frame(rows[keys]).isin(named) & rows["event"].notna().to_numpy()
    spans = events.assign(earliest=events["time"], latest=np.fmax(events["ends"], events["time"]))
    spans = spans.dropna(subset=["camera", "time"])
    is_timed = rows["of_media"] & rows["time"].notna() & rows["camera"].notna()
    for asked, among in (
        (is_timed & rows["event"].isna(), spans),
        (is_timed & rows["event"].notna(), spans[spans["event"].isna()]),
    ):
        if asked.any() and len(among):
            inside[asked] |= period_of(rows[asked], among) >= 0
    return inside


def _lesser_guesses(rows: pd.DataFrame) -> np.ndarray:
    """Guesses about one animal have probabilities that add up to 1 at most. Two animals do not."""
    guesses = rows[rows["of_media"] & ~rows["by_human"]].dropna(subset=["media", "confidence"])
    scores = guesses.groupby(["camera", "media", "box", "classifier"], dropna=False)["confidence"]
    are_rivals = scores.transform("sum") <= 1 + _ROUNDING
    lesser = are_rivals & (guesses["confidence"] < scores.transform("max"))
    return rows.index.isin(guesses.index[lesser])


def fullest_file_of_each_event(rows: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """The files of an event show the same animals. Without events, only presence is known."""
    if not rows["of_media"].any():
        return rows
    loose = rows["of_media"] & rows["event"].isna()
    rows = rows.assign(count=rows["count"].mask(loose, UNCOUNTED))
    media = rows[rows["of_media"] & ~loose]
    event = media.groupby(["camera", "event", "species"], dropna=False).ngroup()
    file = media.groupby([event, "media", "time", "classifier"], dropna=False).ngroup()
    seen = media["count"].replace(UNCOUNTED, 0.5).groupby(file).transform("sum")
    fullest = file[seen.groupby(event).transform("idxmax")].to_numpy()
    detail = "Of the media files of one event, the one with most animals gives the count."
    return ledger.drop(rows, rows.index.isin(media.index[file != fullest]), "same_event", detail)
