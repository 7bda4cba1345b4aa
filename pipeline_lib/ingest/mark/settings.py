"""The keys that MARK's and PRESENCE's files share."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, PositiveInt, field_validator

from pipeline_lib.ingest.adapters.settings import AdapterSettings
from pipeline_lib.ingest.sheets.options import Names
from pipeline_lib.ingest.table.settings import VisitsPerSeason
from pipeline_lib.settings import InputPaths


class HistorySettings(AdapterSettings):
    species: str | None = Field(None, min_length=1)
    """The name of the one species. Without it, the file's name."""
    visits_per_season: VisitsPerSeason | None = None
    """Where the histories break into seasons: `3`, or a list such as `[3, 2, 3]`. Without it, a
    MARK file is one season, and a PRESENCE file says so itself."""
    first_year: int = Field(1, ge=0, le=9999)
    """The year of the first season. Each season is one year later than the last."""
    above_one: Literal["detected", "counts"] | None = None
    """What a 2 or more in a history means. `detected` merges the states of a multi-state study
    into one; `counts` reads numbers of animals."""


class MarkSettings(HistorySettings):
    """Histories in an input file of program MARK. See docs/sources/mark.md."""

    format: Literal["mark"] = "mark"
    """Chooses this reader."""
    path: InputPaths = Field(default_factory=lambda: [Path("raw/survey.inp")])
    """The `.inp` file."""
    each_row: Literal["site", "species"] | None = None
    """Whose history a record is: a `site`'s or, with `species`, a marked animal's. Without it, a
    site's."""
    group_columns: PositiveInt | Annotated[list[str], Field(min_length=1)] | None = None
    """The number of columns of frequencies, or a name for each. Several give the covariate
    `group`. Needed only where the file leaves it open."""
    covariate_names: Names = Field(default_factory=list)
    """A name for each number after the frequencies. `wind1`, `wind2` and so on, one for each
    visit, become the visit covariate `wind`."""

    digits: Literal[1, 2] | None = None
    """The digits of one visit. MARK's models of counts take 2, as in `0512` for 5 and 12."""

    @field_validator("covariate_names")
    @classmethod
    def _distinct(cls, names: list[str]) -> list[str]:
        if len({*names, "group"}) <= len(names):
            raise ValueError("a name is given twice, or is 'group'. Give each its own.")
        return names
