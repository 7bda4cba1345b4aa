"""The config keys that say how counts by site and year are to be read."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.settings import InputPath, Settings

AUTO = "auto"
USUAL_STRATA = ("bcr", "stratum")


class TableFile(Settings):
    """A small table. Its path alone may stand for this block."""

    path: InputPath
    """CSV, TSV, xlsx or Parquet."""
    region: str | None = None
    """The column with the region's code; by default `region` or `state`. Without one, the rows
    hold for every region."""
    read: ReadOptions = ReadOptions()
    """How to read the file, where that cannot be told from it."""

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, block: Any) -> Any:
        return {"path": block} if isinstance(block, str) else block


class SiteTable(TableFile):
    """A row for each site, with more columns of the sites."""

    site: str | None = None
    """The column with the site; by default `site` or `route`."""


class AreaTable(TableFile):
    """A row for each stratum, with its area in any one unit."""

    stratum: str | None = None
    """The column with the stratum; by default the one that `strata` names, or `stratum`."""
    area: str | None = None
    """The column with the area; by default the first whose name starts with `area`."""


class CountSettings(Settings):
    """The keys of `records_of`."""

    observer: str | None = AUTO
    """The covariate that names the observer. `auto` takes `observer`, if there is one."""
    effort: str | None = AUTO
    """The covariate with each visit's effort, such as hours or kilometres, to which counts are
    taken to be proportional. `auto` takes `effort`, if there is one."""
    season: Literal["auto"] | bool = "auto"
    """Whether to allow for the time of the season at which each visit was made. The seasonal
    pattern is estimated for each species. With `false`, all visits count alike. `auto` is `true`,
    except with `intervals: model`."""
    skip_first_years: int = Field(0, ge=0)
    """The number of years to leave out at the start of each site's record. Use about 4 where sites
    were taken on in a good year, as roosts, leks and ponds often are."""

    @property
    def allows_for_season(self) -> bool:
        return self.season is not False


class PlaceSettings(Settings):
    """The keys of `places_of`."""

    strata: str | None = AUTO
    """The column of the sites whose values each get their own trend. `auto` takes `bcr`, or else
    `stratum`, if there is one; `null` takes none."""
    areas: AreaTable | None = None
    """Weights the strata by their areas, and not by their numbers of sites."""
    management_units: str | None = None
    """A column of the sites. Each of its values gets trends of its own, from its sites alone."""
    site_table: SiteTable | None = None
    """A file with more columns of the sites, for `strata` and `management_units`."""

    @model_validator(mode="after")
    def _areas_have_strata(self) -> Self:
        if self.areas and self.strata is None:
            raise ValueError("has `areas` but no strata. Name their column in `strata`.")
        return self
