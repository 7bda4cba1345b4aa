"""The `source` block for `format: table`."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline_lib.ingest.designs import DesignName
from pipeline_lib.ingest.sheets.options import Names, ReadOptions
from pipeline_lib.settings import InputPath, InputPaths, Settings, listed

Header = str | Literal[False] | None
Headers = Header | Annotated[list[str], Field(min_length=1)]


class Columns(Settings):
    """The header of the column that has each role. A list joins several columns, and `false` says
    that none has it."""

    region: Headers = None
    """Groups of sites that are analysed apart. Without it, all sites are in the region `all`."""
    site: Headers = None
    """The place that was surveyed. For sites numbered within areas: `[stream, site]`."""
    year: Headers = None
    """The year or season. Without it, the year of the date, or else 1."""
    species: Headers = None
    """The species, or the marked animal in capture histories. Without it, the file's name."""
    visit: Headers = None
    """The unit within a survey: a visit, stop, trap night or quadrat. For several visits on one
    day: `[date, time]`."""
    date: Headers = None
    """The date of the visit, or `[year, month, day]`. It stands for the visit and the year where
    those are absent."""
    count: Headers = None
    """The number found. The columns of a list, such as `[males, females]`, are added up."""
    detected: Header = None
    """Whether any was found: 0/1, yes/no or true/false."""
    surveyed: Header = None
    """Whether the visit took place, or its effort. At no or 0, a zero is read as a blank."""
    history: Headers = None
    """All visits in one cell, as in `01.1`: 1 found, 0 not found, `.` not surveyed. A list, if
    each season has its own column."""
    frequency: Header = None
    """How many sites or animals share the row's history."""
    distance: Headers = None
    """Where each row is an animal or a group: its distance from the line or point. For bands, text
    such as `0-25`, or the columns of the two edges."""
    angle: Header = None
    """The sighting angle, in degrees from the line, where `distance` was measured from the
    observer."""
    size: Headers = None
    """Beside `distance`: the number of animals in the group, or a list of columns to add up.
    Without it, each row is one animal."""
    stratum: Header = None
    """The part of the study area in which a site lies. In distance sampling, a line or point is
    known by its stratum and its label together."""
    area: Header = None
    """The area of the stratum, or of the whole study area. 0 means not given."""
    effort: Header = None
    """The effort of one visit: a line's length, the number of counts at a point, or hours, traps
    and so on."""
    repeats: Header = None
    """How many times the line was walked, where `effort` is the length of one walk."""
    weight: Header = None
    """For trends: how many sites of its kind a site stands for."""
    observer: Header = None
    """Who made the visit."""
    day: Header = None
    """The day of the year, as a number. It stands for the visit where that is absent."""
    month: Header = None
    """The month of the visit, as a number or a name, where there is no date."""
    confidence: Header = None
    """A classifier's score for the record."""

    def named(self) -> dict[str, list[str]]:
        """The headers of each role that the config names."""
        return {role: listed(names) for role, names in self if names}


Length = Literal["m", "km", "ft", "mi", "nmi"]


class MeasuredIn(Settings):
    """The units of the file's columns."""

    distance: Length | None = None
    """The unit of the distances, and of a model's `breaks` and `truncate_at`."""
    effort: Length | Literal["visits"] | None = None
    """The unit of the lines' lengths. For points, write `visits`."""
    area: Literal["m2", "ha", "km2", "acre", "mi2", "nmi2"] | None = None
    """The unit of the strata's areas."""


class TableFile(Settings):
    """A further table. A bare path will do, unless it is one sheet among several."""

    path: InputPath
    """The file."""
    sheet: str | None = None
    """The sheet, in a workbook."""


def _as_files(value: Any) -> Any:
    return [{"path": each} if isinstance(each, str | Path) else each for each in listed(value)]


TableFiles = Annotated[list[TableFile], BeforeValidator(_as_files)]
_Visits = Annotated[int, Field(ge=1, le=100_000)]
VisitsPerSeason = _Visits | Annotated[list[_Visits], Field(min_length=1)]


class TableSettings(Settings):
    """Your own survey, in CSV, a workbook or Parquet. docs/sources/table.md shows each shape."""

    format: Literal["table"] = "table"
    """Chooses this kind of source."""
    path: InputPaths = Field(default_factory=lambda: [Path("raw/survey.csv")])
    """The records: a file, a folder, a zip, or a list of them."""
    sheets: Names = Field(default_factory=list)
    """Several sheets of a workbook, each read like a file of that name."""
    design: DesignName | None = None
    """How the survey was done. It says which columns are looked for, and what a visit is."""
    measured_in: MeasuredIn = Field(default_factory=MeasuredIn)
    """For distance sampling, as in `{distance: m, effort: km, area: ha}`."""
    columns: Columns = Field(default_factory=Columns)
    """Says which column has which role, where the header does not show it, as in `{year:
    season}`."""
    visit_columns: Names = Field(default_factory=list)
    """In a wide table, the columns of counts, in visit order: a list, a range (`may:july`) or a
    pattern (`frog*`). Numbered columns such as `visit1`, `visit2` need no naming. Beside a
    `visit` column they are replicates, such as the PCRs of one sample, and are pooled."""
    species_columns: Names = Field(default_factory=list)
    """In a table with a column per species, those columns: a list, a range or a pattern."""
    site_columns: Names = Field(default_factory=list)
    """In a table with a column per site, those columns: a list, a range or a pattern."""
    header_pattern: str | None = None
    """Where the headers of `site_columns` or `species_columns` say more: `"{site}_{date}"`. It may
    have `{site}`, `{species}`, `{date}`, `{year}` and `{visit}`."""
    unused: Names = Field(default_factory=list)
    """Columns that are not read at all."""
    covariate_columns: Names = Field(default_factory=list)
    """Columns that are only covariates, whatever their headers or their cells suggest."""
    each_row: Literal["site", "species", "sighting", "visit"] | None = None
    """What a row is, where no column says it. Each `sighting` adds to its visit. Rows that are each
    a `visit` are numbered within their site and year, by date or else as they stand. For two
    observers, a `sighting` has 1 or 0 for each of them in the `visit_columns`."""
    unnamed_rows: Literal["site", "species"] | None = None
    """What each row is, in a table of histories that names neither sites nor species. With the
    stage `occupancy` it is `site`."""
    columns_per_visit: int = Field(1, ge=1)
    """In a wide table, how many neighbouring columns are replicates of one visit, to be pooled."""
    pool: Literal["add", "largest"] | None = None
    """How replicates are pooled. By default counts are added, but not those of 0 and 1 alone."""
    visits_per_season: VisitsPerSeason | None = None
    """Cuts visits that are numbered straight through into seasons 1, 2, ...: one number, or one for
    each season. With 1, a table needs no column of visits."""
    first_year: int | None = Field(None, ge=1, le=9999)
    """The year of the first season, where the seasons are numbered from 1."""
    seasons: Names = Field(default_factory=list)
    """Seasons that are named in words, in their order: `[wet 2019, dry 2020]`. They become the
    years 1, 2, ..."""
    visits_made: TableFiles = Field(default_factory=list)
    """A table of every visit made, for records that list detections only. A visit without a
    record then counts zero."""
    every_visit_made: bool | None = None
    """For a list of detections without `visits_made`: whether each site had all the visits or
    passes that any had, in each year in which it has a row."""
    unlisted: Literal["zero", "not_surveyed"] | None = None
    """What it means that a species has no row for a visit that was made. Zero by default."""
    unmeasured: Literal["find", "nothing", "left_out"] | None = None
    """In distance sampling, what a row with no distance and no size is: a `find`, or a line or
    point on which `nothing` was found. `left_out` drops every find without a distance, or in
    removal without a pass or interval."""
    first_finds_only: bool | None = None
    """For removal, where each row is one animal's history: only its first find counts."""
    min_confidence: float | None = Field(None, ge=0)
    """Records with a lower `confidence` are no finds. Needed if there is such a column."""
    keep_people: bool = False
    """Keeps `human` and `Homo sapiens` as a species."""
    occasion_days: int | None = Field(None, ge=1, le=366)
    """For cameras and recorders, whose visits are periods with a start and an end: the days of one
    occasion. The tables are then read as by `format: cameras`, which has further keys."""
    covariates: TableFiles = Field(default_factory=list)
    """Further tables with a row per site, site and year, visit, year, region or species."""
    blank: Literal["not_surveyed", "zero", "present"] | None = None
    """What an empty count means. Not surveyed, unless you say `zero`, or `present` for found but
    not counted. A species matrix with more blanks than zeros needs this said."""
    present_marks: Names = Field(default_factory=list)
    """Your own marks for found but not counted, besides `X` and `TMTT`: `[heard, "10+"]`."""
    absent_marks: Names = Field(default_factory=list)
    """Your own marks for nothing found, in place of a count or of a species: `["-", ND]`."""
    found_marks: Names = Field(default_factory=list)
    """Marks that count as 1, in a table of found and not found: `[yes, P]`."""
    not_surveyed_marks: Names = Field(default_factory=list)
    """Marks in place of a count that mean not surveyed, whatever `blank` says: `[NA]`."""
    duplicates: Literal["merge_identical", "add", "largest"] = "merge_identical"
    """For rows of the same species and visit. By default identical rows count once and differing
    ones are an error. Use `add` where each row is one sighting, and `largest` where the rows may
    count the same animals."""
    keep_apart: bool | Names = False
    """Names that differ only in letter case or spacing are merged, except in these roles or
    covariates: `[species]` for the codes `Dm` and `DM`. `true` merges none."""
    spellings: dict[str, str] = Field(default_factory=dict)
    """Misspelt names of sites or species, each with the right one: `{Nrth: North}`."""
    whole_counts: bool = True
    """Turn off for percent cover or biomass. Any value above 0 is a detection."""
    year_starts: int | None = Field(None, ge=1, le=12)
    """Where dates stand for years, the month in which a year starts. With 7, January 2021 is in
    the year 2020. Needed only if visits run on over New Year."""
    file_names: Literal["species", "site", "year", "region", "nothing"] | None = None
    """What the names of several files or sheets stand for, where no column says it."""
    read: ReadOptions = Field(default_factory=ReadOptions)
    """How to read the files, where that cannot be told from them. The keys for the sheet and the
    header apply to `path` alone."""

    @property
    def role_of_columns(self) -> str | None:
        """In a wide table, what each column of counts stands for."""
        roles = ("visit", "species", "site")
        return next((role for role in roles if getattr(self, f"{role}_columns")), None)

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        keys = ("visit_columns", "species_columns", "site_columns")
        given = [key for key in keys if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"both `{given[0]}` and `{given[1]}` are given. Keep one.")
        roles = re.findall(r"\{(\w+)\}", self.header_pattern or "{site}")
        if not roles or len(roles) > len({"site", "species", "date", "year", "visit"} & set(roles)):
            raise ValueError(
                "`header_pattern` does not fit. Use {site}, {species}, {date}, {year} or {visit}, "
                "each once at most."
            )
        return self
