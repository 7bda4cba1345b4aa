"""The `source` block for `format: table`."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline_lib.ingest.sheets.options import Names, ReadOptions
from pipeline_lib.settings import InputPath, InputPaths, Settings, listed

DesignName = Literal[
    "yearly_counts",
    "repeat_visits",
    "distance",
    "removal",
    "double_observer",
    "cameras",
    "species_lists",
    "captures",
]
Headers = str | Annotated[list[str], Field(min_length=1)] | None


class Columns(Settings):
    """The header of each part, where the header does not name it. A list joins several columns."""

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
    count: str | None = None
    """The number found."""
    detected: str | None = None
    """Whether any was found: 0/1, yes/no or true/false."""
    surveyed: str | None = None
    """Whether the visit took place, or its effort. At no or 0, a zero is read as a blank."""
    history: Headers = None
    """All visits in one cell, as in `01.1`: 1 found, 0 not found, `.` not surveyed. A list, if
    each season has its own column."""
    frequency: str | None = None
    """How many sites or animals share the row's history."""
    distance: str | None = None
    """Where each row is an animal or a group: its distance from the line or point."""
    size: str | None = None
    """Beside `distance`: the number of animals in the group. Without it, each row is one animal."""
    stratum: str | None = None
    """The part of the study area in which a site lies. In distance sampling, a line or point is
    known by its stratum and its label together."""
    area: str | None = None
    """The area of the stratum, or of the whole study area. 0 means not given."""
    effort: str | None = None
    """Of one visit: a line's length, the number of counts at a point, or hours, traps and so on."""
    repeats: str | None = None
    """How many times the line was walked, where `effort` is the length of one walk."""
    weight: str | None = None
    """For trends: how many sites of its kind a site stands for."""
    observer: str | None = None
    """Who made the visit."""
    day: str | None = None
    """The day of the year, as a number. It stands for the visit where that is absent."""
    month: str | None = None
    """The month of the visit, as a number or a name, where there is no date."""

    def named(self) -> dict[str, list[str]]:
        """The headers of each part that the config names."""
        return {part: listed(names) for part, names in self if names}


Length = Literal["m", "km", "ft", "mi", "nmi"]


class MeasuredIn(Settings):
    """The units of the file's columns."""

    distance: Length | None = None
    """Of the distances, and of a model's `breaks` and `truncate_at`."""
    effort: Length | Literal["visits"] | None = None
    """Of the lines' lengths; or `visits`, for points."""
    area: Literal["m2", "ha", "km2", "acre", "nmi2"] | None = None
    """Of the strata's areas."""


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
    """Only where a header does not name its part, as in `{year: season}`."""
    visit_columns: Names = Field(default_factory=list)
    """In a wide table, the columns of counts, in visit order: a list, a range (`may:july`) or a
    pattern (`frog*`). Numbered columns such as `visit1`, `visit2` need no naming. Beside a
    `visit` column they are replicates, such as the PCRs of one sample, and are pooled."""
    species_columns: Names = Field(default_factory=list)
    """In a table with a column per species, those columns: a list, a range or a pattern."""
    site_columns: Names = Field(default_factory=list)
    """In a table with a column per site, those columns: a list, a range or a pattern."""
    covariate_columns: Names = Field(default_factory=list)
    """Columns that are only covariates, whatever their headers or their cells suggest."""
    each_row: Literal["site", "species", "sighting"] | None = None
    """What a row is, where no column says it. Each `sighting` adds 1 to its visit."""
    columns_per_visit: int = Field(1, ge=1)
    """In a wide table, how many neighbouring columns are replicates of one visit, to be pooled."""
    visits_per_season: VisitsPerSeason | None = None
    """Cuts visits that are numbered straight through into seasons 1, 2, ...: one number, or one for
    each season. With 1, a table needs no column of visits."""
    seasons: Names = Field(default_factory=list)
    """Seasons that are named in words, in their order: `[wet 2019, dry 2020]`. They become the
    years 1, 2, ..."""
    visits_made: TableFiles = Field(default_factory=list)
    """A table of every visit made, for records that list detections only. A visit without a
    record then counts zero."""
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
    duplicates: Literal["merge_identical", "add", "largest"] = "merge_identical"
    """For rows of the same species and visit. By default identical rows count once and differing
    ones are an error. Use `add` where each row is one sighting, and `largest` where the rows may
    count the same animals."""
    keep_apart: bool | Names = False
    """Names that differ only in letter case or spacing are merged, except in these parts or
    covariates: `[species]` for the codes `Dm` and `DM`. `true` merges none."""
    whole_counts: bool = True
    """Turn off for percent cover or biomass. Any value above 0 is a detection."""
    year_starts: int | None = Field(None, ge=1, le=12)
    """Where dates stand for years, the month in which a year starts. With 7, January 2021 is in
    the year 2020. Needed only if visits run on over New Year."""
    file_names: Literal["species", "site", "year", "region", "nothing"] | None = None
    """What the names of several files or sheets stand for, where no column says it."""
    read: ReadOptions = Field(default_factory=ReadOptions)
    """Settles what a file leaves open. Its keys for sheet and header apply to `path` alone."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        keys = ("visit_columns", "species_columns", "site_columns")
        given = [key for key in keys if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"both `{given[0]}` and `{given[1]}` are given. Keep one.")
        return self
