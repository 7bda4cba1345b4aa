"""The config keys of `richness_frequencies`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from pipeline_lib.estimators.richness import catalogue
from pipeline_lib.methods.frame.study import DataSettings
from pipeline_lib.settings import listed


class FrequencySettings(DataSettings):
    """Richness from how many species were found once, twice, and so on."""

    kind: Literal["abundance", "incidence"] | None = None
    """Whether the frequencies count individuals or units. A column `kind` overrides it."""
    units: int | None = Field(default=None, ge=1, le=1_000_000)
    """The number of units surveyed, for incidence. A column `n_units` overrides it."""
    by: Annotated[list[str], BeforeValidator(listed)] = Field(default=[])
    """The columns that tell data sets apart, if not `dataset` or `site`."""
    pooled_from: int | None = Field(default=None, ge=2)
    """The last frequency, where it means "this many or more" and is not written as `6+`."""
    estimators: (
        Literal["all"]
        | Annotated[list[catalogue.EstimatorName], BeforeValidator(listed), Field(min_length=1)]
    ) = "all"
    """Any of the `richness` stage's. Each data set gets those that suit its kind."""
    mixture_replicates: int = Field(default=200, ge=0, le=10_000)
    """Bootstrap replicates for the mixture's lower limit; 0 skips them."""
