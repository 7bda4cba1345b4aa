"""The config keys of `population_trends`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from pipeline_lib.methods.common.counts.settings import CountSettings, PlaceSettings, TableFile
from pipeline_lib.methods.common.trends.settings import Names, Periods

PerCents = Annotated[
    list[Annotated[float, Field(ge=1, lt=100)]],
    BeforeValidator(lambda value: [value] if isinstance(value, int | float) else value),
]


class GenerationTable(TableFile):
    """A row for each species, with its generation length in years."""

    species: str | None = None
    """The column with the species' code or name; by default `species`."""
    years: str | None = None
    """The column with the length; by default the first whose name starts with `gen`."""


class PopulationTrendSettings(CountSettings, PlaceSettings):
    """Each species' yearly index and trend, and the combined index of each group."""

    species: Literal["all"] | Names = "all"
    """`all`, or a list of codes, names or groups."""
    periods: Periods | None = None
    """Pairs of years, such as `[[1966, 2017], [1990, 2017]]`. By default the whole record and its
    last ten years."""
    model: Literal["flexible", "slope", "first_difference", "smooth", "trim"] = "flexible"
    """`flexible`: a path that may bend, with good and bad years about it. `slope`: a line with such
    years, as USGS has used. `first_difference`: each year is a step from the last. `smooth`: a
    curve, without the good and bad years. `trim`: TRIM's model 3, as European schemes publish."""
    intervals: Literal["sites", "model"] = "sites"
    """With `sites`, the intervals allow for sites whose trends disagree. With `model`, they assume
    that all sites share one trend, as USGS's and TRIM's own do."""
    declines: PerCents = Field(default=[30, 50])
    """Thresholds of decline, in per cent. Each species gets the chance that it fell by more than
    each in the last ten years."""
    generation_lengths: GenerationTable | None = None
    """A file of generation lengths. `declines` then covers three generations wherever that is
    longer than ten years."""
    observer_drift: float = Field(0.6, gt=0, le=5)
    """How fast the skill of new observers may drift, as a standard deviation in per cent a year.
    Intervals allow for more where the counts show it. At 5, only changes within an observer's own
    years count."""
    group_by: str | None = None
    """A column of the species, such as the BBS's `family`. Each of its values is a further group,
    for this stage alone."""

    @property
    def allows_for_season(self) -> bool:
        return self.intervals == "sites" if self.season == "auto" else self.season
