"""The config keys of `population_trends`."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.methods.common.trends.settings import Names, Periods
from pipeline_lib.settings import InputPath, Settings

AUTO = "auto"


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
    """A row for each site, with columns for `strata` or `management_units`."""

    site: str | None = None
    """The column with the site; by default `site` or `route`."""


class AreaTable(TableFile):
    """A row for each stratum, with its area in any one unit."""

    stratum: str | None = None
    """The column with the stratum; by default the one that `strata` names, or `stratum`."""
    area: str | None = None
    """The column with the area; by default the first whose name starts with `area`."""


class PopulationTrendSettings(Settings):
    """Each species' yearly index and trend, and the combined index of each group."""

    species: Literal["all"] | Names = "all"
    """`all`, or a list of codes, names or groups."""
    periods: Periods | None = None
    """Pairs of years, such as `[[1966, 2017], [1990, 2017]]`. By default the whole record and its
    last ten years."""
    model: Literal["slope", "first_difference", "smooth"] = "slope"
    """`slope`: a line with good and bad years about it, as USGS has used. `first_difference`: each
    year is a step from the last. `smooth`: a curve, without the good and bad years."""
    intervals: Literal["model", "sites"] = "model"
    """`model`: as the official ones, which take the sites of a stratum to share one trend. `sites`:
    widened where the sites disagree. `direction` always allows for that."""
    strata: str | None = AUTO
    """The column of the sites whose values each get their own trend. `auto` takes `bcr`, or else
    `stratum`, if there is one; `null` takes none."""
    areas: AreaTable | None = None
    """Weights the strata by their areas, and not by their numbers of sites."""
    management_units: str | None = None
    """A column of the sites. Each of its values gets trends of its own, from its sites alone."""
    site_table: SiteTable | None = None
    """A file with more columns of the sites, for `strata` and `management_units`."""
    observer: str | None = AUTO
    """The covariate that names the observer. `auto` takes `observer`, if there is one."""
    observer_drift: float = Field(0.6, gt=0, le=5)
    """By how many per cent a year new observers may improve or worsen (an SD). Intervals allow for
    more where the counts show it. At 5, only changes within an observer's own years count."""
    effort: str | None = AUTO
    """The covariate with each visit's effort, such as hours or kilometres, to which counts are
    taken to be proportional. `auto` takes `effort`, if there is one."""
    group_by: str | None = None
    """A column of the species, such as the BBS's `family`. Each of its values is a further group,
    for this stage alone."""

    @model_validator(mode="after")
    def _areas_have_strata(self) -> Self:
        if self.areas and self.strata is None:
            raise ValueError("has `areas` but no strata. Name their column in `strata`.")
        return self
