"""`format: cameras`: a table of deployments and a table of records, as camtrapR has them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import Field, ValidationError

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.cameras.settings import HINTS, OccasionSettings
from pipeline_lib.ingest.glimpse import Glimpse
from pipeline_lib.ingest.model import Format, Reading, Request
from pipeline_lib.ingest.sheets.options import Names
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.settings import InputPaths, Settings

CAMTRAPR_START, CAMTRAPR_END = "setup_date", "retrieval_date"
USUAL_NAMES = {
    "region": ("region",),
    "site": (
        *("site", "station", "station_id", "site_id", "location", "location_id", "locationID"),
        *("placename", "camera", "cam", "camera_id", "recorder", "deployment_id", "deployment"),
    ),
    "camera": ("camera", "cam", "camera_id", "cameraID", "recorder", "device"),
    "session": ("session", "season", "year"),
    "start": (
        *(CAMTRAPR_START, "setup", "start", "start_date", "date_start", "start_datetime"),
        *("deploymentStart", "deployment_start", "date_deployed", "deployed", "date_set"),
    ),
    "end": (
        *(CAMTRAPR_END, "retrieval", "end", "end_date", "date_end", "end_datetime"),
        *("deploymentEnd", "deployment_end", "date_retrieved", "retrieved", "date_pulled"),
    ),
    "species": ("species", "scientific_name", "scientificName", "common_name", "taxon"),
    "time": (
        "DateTimeOriginal",
        "date_time_original",
        "datetime",
        "date_time",
        "timestamp",
        "date",
        "time",
    ),
    "count": ("count", "n_individuals", "individuals", "number_of_objects", "group_size"),
}


class CameraColumns(Settings):
    """The header of each part, where the header does not name it."""

    region: str | None = None
    """Groups of sites that are analysed apart, in the deployments."""
    site: str | None = None
    """The station, in both tables."""
    camera: str | None = None
    """The camera or recorder, where a station has several."""
    session: str | None = None
    """The season of a deployment. Without it, time is cut into years."""
    start: str | None = None
    """The setup, as a date or a date and time."""
    end: str | None = None
    """The retrieval."""
    species: str | None = None
    """What was recorded."""
    time: Names = Field(default_factory=list, max_length=2)
    """When it was recorded: one column, or those of the date and the time."""
    count: str | None = None
    """The number of animals. Without it, a count is the number of records."""


class CameraSettings(OccasionSettings):
    """Cameras or recorders, in tables of deployments and records. See docs/sources/cameras.md."""

    format: Literal["cameras"] = "cameras"
    """Chooses this reader."""
    path: InputPaths = Field(default_factory=lambda: [Path("raw/cameras")])
    """The two tables: a folder, a zip or a list."""
    columns: CameraColumns = Field(default_factory=CameraColumns)
    """Only where a header does not name its part, as in `{site: Trap}`."""
    bare_dates: Literal["noon", "whole_days"] | None = None
    """What a setup or retrieval without a time means. Without it, `noon` under camtrapR's headers
    `Setup_date` and `Retrieval_date`, and else `whole_days`."""
    not_species: Names = Field(
        default_factory=lambda: [
            *("blank", "empty", "none", "nothing", "no animal", "noise", "unknown", "unidentified"),
            *("human", "person", "vehicle", "setup", "test", "false trigger", "misfire"),
        ]
    )
    """Labels of records that are left out. Your list replaces this one."""


def read(settings: CameraSettings, request: Request) -> Reading:
    # Every check of a config loads this module, and need not wait for pandas.
    from pipeline_lib.ingest.cameras.tables import read_tables

    return read_tables(settings, request)


def from_table_keys(table: TableSettings) -> CameraSettings:
    """For `format: table` with `occasion_days`."""
    given = table.model_dump(exclude_defaults=True, exclude={"format", "columns", "visits_made"})
    parts = {"time" if part == "date" else part: n for part, n in table.columns.named().items()}
    given["columns"] = {part: n if part == "time" or n[1:] else n[0] for part, n in parts.items()}
    given["path"] = [*table.path, *(file.path for file in table.visits_made)]
    given.pop("duplicates", None)
    try:
        return CameraSettings.model_validate(given)
    except ValidationError:
        raise InputError(
            f"with `occasion_days`, some of these keys do not apply: {', '.join(given)}.",
            "Set `format: cameras`, list both tables under `path`, and use that format's keys.",
            "config.yaml",
        ) from None


def recognises(files: Sequence[Glimpse]) -> bool:
    def has(file: Glimpse, *parts: str) -> bool:
        return all(file.has_any(*USUAL_NAMES[part]) for part in parts)

    # A table of visits may have a start and an end too, but then as times of one day.
    periods = [file for file in files if has(file, "site", "start", "end")]
    records = [file for file in files if has(file, "time") and not file.has_any("visit")]
    return bool(records) and any(
        not file.has_any("date", "visit", *USUAL_NAMES["species"]) for file in periods
    )


FORMAT = Format(
    CameraSettings, read, "deployments and records of cameras or recorders", recognises, hints=HINTS
)
