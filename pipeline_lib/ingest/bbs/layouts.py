"""The kinds of file in a release, and how each is recognised: by its header, not by its name."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from pipeline_lib.ingest.bbs.states import BY_FILE_STEM

N_SEGMENTS = 5
N_STOPS = 50
RUN_COLUMNS = ("CountryNum", "StateNum", "Route", "RPID", "Year")
SEGMENT_COLUMNS = tuple(f"Count{10 * segment}" for segment in range(1, N_SEGMENTS + 1))
STOP_COLUMNS = tuple(f"Stop{stop}" for stop in range(1, N_STOPS + 1))

_LEGACY_NAMES = {"lati": "latitude", "longi": "longitude"}


def folded(name: str) -> str:
    """A column's name without case, spaces or punctuation, as the newest release spells it."""
    letters = re.sub(r"[^a-z0-9]", "", name.lower())
    return _LEGACY_NAMES.get(letters, letters)


@dataclass(frozen=True)
class FileKind:
    role: str
    published: tuple[str, ...]
    required: tuple[str, ...]
    telling: tuple[str, ...]
    """Columns that no other kind of file has."""


SEGMENTS = FileKind(
    "10-stop counts",
    ("RouteDataID", *RUN_COLUMNS, "AOU", *SEGMENT_COLUMNS, "StopTotal", "SpeciesTotal"),
    required=(*RUN_COLUMNS, "AOU", *SEGMENT_COLUMNS, "StopTotal"),
    telling=SEGMENT_COLUMNS,
)
STOPS = FileKind(
    "50-stop counts",
    ("RouteDataID", *RUN_COLUMNS, "AOU", *STOP_COLUMNS),
    required=(*RUN_COLUMNS, "AOU", *STOP_COLUMNS),
    telling=STOP_COLUMNS,
)
WEATHER = FileKind(
    "weather",
    (
        *("RouteDataID", *RUN_COLUMNS, "Month", "Day", "ObsN", "TotalSpp"),
        *("StartTemp", "EndTemp", "TempScale", "StartWind", "EndWind", "StartSky", "EndSky"),
        *("StartTime", "EndTime", "Assistant", "QualityCurrentID", "RunType"),
    ),
    required=(*RUN_COLUMNS, "RunType"),
    telling=("RunType", "ObsN", "TotalSpp", "StartTemp"),
)
ROUTES = FileKind(
    "routes",
    (
        *("CountryNum", "StateNum", "Route", "RouteName", "Active", "Latitude", "Longitude"),
        *("Stratum", "BCR", "RouteTypeID", "RouteTypeDetailID"),
    ),
    required=("CountryNum", "StateNum", "Route", "Latitude", "Longitude"),
    telling=("RouteName", "Latitude", "Longitude", "Stratum"),
)
SPECIES = FileKind(
    "species list",
    (
        *("Seq", "AOU", "English_Common_Name", "French_Common_Name"),
        *("Order", "Family", "Genus", "Species"),
    ),
    required=("AOU", "English_Common_Name"),
    telling=("English_Common_Name", "French_Common_Name"),
)
VEHICLES = FileKind(
    "vehicle counts",
    ("RouteDataID", *RUN_COLUMNS, "RecordedCar", *(f"Car{n}" for n in range(1, N_STOPS + 1))),
    required=(),
    telling=("RecordedCar", "Car1", "Noise1"),
)
_LAYOUTS = (STOPS, SEGMENTS, VEHICLES, WEATHER, ROUTES, SPECIES)

TABLE_SUFFIXES = {"", ".csv", ".tsv", ".tab", ".txt", ".dat"}
WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xls", ".ods", ".parquet"}


def layout_of(names: list[str]) -> FileKind | None:
    """The kind of file with this header. Some columns may be missing, so that an error names them.

    A sentence that mentions columns, as in the release's notes, is mostly other words.
    """
    header = {folded(name) for name in names} - {""}
    for layout in _LAYOUTS:
        known = header & set(map(folded, layout.published))
        complete = layout.required and known >= set(map(folded, layout.required))
        mostly_known = len(known) >= max(3, len(header) / 2)
        if (complete or mostly_known) and known & set(map(folded, layout.telling)):
            return layout
    return None


def recognise(head: bytes) -> FileKind | None:
    """The kind of text file that starts with `head`."""
    # Headers are ASCII, so without its zero bytes UTF-16 reads like any other encoding.
    for line in head.replace(b"\0", b"").splitlines()[:100]:
        text = line[:5000].decode("ascii", errors="ignore")
        if layout := layout_of(re.split(r"[,;\t|]| {2,}|(?<=AOU) ", text)):
            return layout
    return None


def is_migrant_file(name: PurePosixPath) -> bool:
    """These have the header of a count file, so only the name tells them apart."""
    return folded(name.stem).startswith("migrant") or folded(name.parent.name) in (
        "migrantnonbreeder",
        "migrants",
    )


def has_published_name(name: PurePosixPath) -> bool:
    """Whether a release has a table of this name, so that skipping it would lose data."""
    stem = name.stem.casefold()
    table = stem in BY_FILE_STEM or re.fullmatch(r"fifty\d+|weather|routes|specieslist", stem)
    is_notes = name.suffix.casefold() == ".txt" and stem != "specieslist"
    return bool(table) and not is_notes
