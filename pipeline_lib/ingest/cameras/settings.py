"""The keys that turn the running time of cameras and recorders into occasions."""

import re
from datetime import date, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, FiniteFloat, field_validator

from pipeline_lib.ingest.adapters.settings import TaxaSettings
from pipeline_lib.ingest.cameras.headers import NOT_SPECIES
from pipeline_lib.ingest.sheets.options import Names
from pipeline_lib.ingest.table.settings import TableFiles
from pipeline_lib.settings import InputPaths, Settings

HINTS = ("occasion_days: 7   # the days that make one visit; take more for rare species",)


def time_zone(name: str) -> tzinfo:
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([-+]?)([01]?[0-9])(?::?([0-5][0-9]))?", name):
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-shift if offset[1] == "-" else shift)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"'{name}' is not a time zone. Use a name such as America/Denver, or UTC-7."
        ) from None


class OccasionSettings(TaxaSettings):
    occasion_days: int = Field(7, ge=1, le=366)
    """The length of an occasion, which is one visit of the history."""
    occasions_from: Literal["setup", "survey"] | date = "setup"
    """The first day of occasion 1: each site's own `setup` day, the first day of the whole
    `survey` in that season, or a date."""
    day_starts: int = Field(0, ge=0, le=23)
    """The hour at which occasions begin. With 12, a night is not cut in two."""
    min_effort: float = Field(0, ge=0)
    """An occasion with fewer days of running than this is not surveyed."""
    year_starts: int | None = Field(None, ge=1, le=12)
    """The month in which a year starts, where no column gives the session. Without it, the first
    month of the year that cuts no deployment."""
    timezone: str | None = None
    """The zone of times that state none, and in which occasions are cut: `Europe/Brussels` or
    `UTC+1`. Without it, that of each site's first deployment."""
    failures: TableFiles = Field(default_factory=list)
    """A table of times without running: a site or a deployment, a `start` and an `end`."""
    clock_shifts: dict[str, Annotated[float, Field(ge=-1e6, le=1e6)]] = Field(default_factory=dict)
    """Hours to add to the times of the records, by site or deployment: `{A12: -12}`."""
    min_confidence: FiniteFloat | dict[str, FiniteFloat] | None = None
    """The lowest score at which a record counts: `0.5`, or by species, as in
    `{Varied Thrush: 0.8, default: 0.5}`. Needed wherever records have a confidence."""
    event_minutes: float | None = Field(None, ge=0, le=1e6)
    """Records of a species at a site that follow each other within this time are one event, and a
    count is a number of events. 30 is usual, and 0 counts every record."""
    spellings: dict[str, str] = Field(default_factory=dict)
    """Sites as the records misspell them, and as the deployments have them: `{Nrth: North}`."""
    unknown_sites: Literal["leave_out"] | None = None
    """Leaves out the records of sites that have no deployment. It is needed where a listed site has
    no records, since the name may then be misspelt."""
    checked_dates: Names = Field(default_factory=list)
    """Sites whose dates are right, although they look like a mistyped year."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            time_zone(name)
        return name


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
    genus: str | None = None
    """The genus, where `species` holds only the second word of a name."""
    confidence: str | None = None
    """A classifier's score, or a yes or no for whether the record is right."""
    path: str | None = None
    """The path of the recording, for `path_pattern`."""
    effort: str | None = None
    """In a list of days or files: how much was recorded. A 0, a no or a blank is no running."""


class CameraSettings(OccasionSettings):
    """Cameras or recorders, in tables of deployments and records. See docs/sources/cameras.md."""

    format: Literal["cameras"] = "cameras"
    """Chooses this reader."""
    path: InputPaths = Field(default_factory=lambda: [Path("raw/cameras")])
    """The two tables: a folder, a zip or a list."""
    columns: CameraColumns = Field(default_factory=CameraColumns)
    """Says which column has which role, where the header does not show it, as in `{site: Trap}`."""
    bare_dates: Literal["noon", "whole_days"] | None = None
    """What a setup or retrieval without a time means. Without it, `noon` under camtrapR's headers
    `Setup_date` and `Retrieval_date`, and else `whole_days`."""
    not_species: Names = Field(default_factory=lambda: list(NOT_SPECIES))
    """Labels of records that are left out. Your list replaces this one."""
    path_pattern: str | None = None
    """Where the site and the time are in the path of a recording: `{site}/{date}_{time}`. It may
    also hold `{camera}`, and `*` for any text within one name."""
    unused: Names = Field(default_factory=list)
    """Columns that are not to be read, whatever their headers suggest."""

    @field_validator("path_pattern")
    @classmethod
    def _known_fields(cls, pattern: str | None) -> str | None:
        fields = re.findall(r"\{(.*?)\}", pattern or "")
        known = set(fields) & {"site", "camera", "date", "time"}
        if pattern is not None and not 0 < len(known) == len(fields):
            raise ValueError("use {site}, {camera}, {date} and {time}, each at most once.")
        if "time" in known and "date" not in known:
            raise ValueError("{time} needs {date} too.")
        return pattern
