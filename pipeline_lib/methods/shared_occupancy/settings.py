"""The config keys of `shared_occupancy`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline_lib.methods.family.occupancy_model import ModelSettings
from pipeline_lib.methods.family.settings import AutoYears, Species
from pipeline_lib.settings import Settings, listed

Across = Literal["species", "years", "regions"]
Shared = Literal["detection", "occupancy", "both"]


class SharedOccupancySettings(Settings):
    """Single-season models in which species, years or regions have parameters in common."""

    across: Annotated[list[Across], BeforeValidator(listed)] = Field(["species"], min_length=1)
    """What is pooled: the `species` of a region and year, the `years` of a species in a region,
    or the `regions` of a species in a year. A list gives each analysis in turn."""
    share: Annotated[list[Shared], BeforeValidator(listed)] = Field(["detection"], min_length=1)
    """The models to compare with separate fits, by what the pool has in common: `detection`,
    `occupancy` (for Royle-Nichols, abundance) or `both`."""
    species: Species = "all"
    """`all`, or a list of codes, names or groups. Across species, list those that you expect to
    be about equally easy to detect; `all` takes every one detected in the region and year."""
    years: AutoYears = "auto"
    """`auto` takes all years when pooling years, and otherwise the latest. Or give `all`, a list,
    or `{from: 1990, to: 2000}`."""
    model: ModelSettings = Field(default_factory=ModelSettings)
    """The model of each member, as in the `occupancy` stage. It must be `single_season` or
    `royle_nichols`, without random intercepts."""
    criterion: Literal["aic", "aicc"] = "aic"
    """The information criterion for the model weights and the average."""

    @model_validator(mode="after")
    def _one_season(self) -> Self:
        if self.model.kind.LINKS_SEASONS:
            raise ValueError(
                "the model cannot be dynamic. A dynamic model in the occupancy stage already "
                "shares across years whatever its formulas leave constant."
            )
        if self.model.type not in ("single_season", "royle_nichols") or self.model.random:
            raise ValueError(
                "the model must be single_season or royle_nichols, and cannot have false positives "
                "or random intercepts. Fit it in the occupancy stage, or borrow across species "
                "with community_occupancy."
            )
        if self.model.specification.smooths:
            raise ValueError("the model cannot have smooth terms. Write a curve as poly(x, 2).")
        return self
