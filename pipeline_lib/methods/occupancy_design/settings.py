"""The config keys of `occupancy_design`."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline_lib.methods.frame.study import StudySettings
from pipeline_lib.settings import Settings, listed

MAX_SITES = 1e12
Detection = Annotated[float, Field(ge=0.001, le=1)]
Coefficient = Annotated[float, Field(ge=-10, le=10)]


class VirtualEcologist(Settings):
    """Simulated surveys of a species whose occupancy follows one habitat variable."""

    sites: int = Field(100, ge=10, le=100_000)
    """Sites in each survey."""
    visits: int = Field(3, ge=2, le=100)
    """Visits to each site."""
    intercept: Coefficient = 0.0
    """The logit of occupancy in average habitat."""
    slopes: Annotated[list[Coefficient], BeforeValidator(listed)] = Field(
        [0.0, 0.5, 1.0, 2.0], min_length=1
    )
    """True changes in the logit of occupancy for one standard deviation of the habitat."""
    replicates: int = Field(200, ge=10, le=100_000)
    """Surveys simulated for each slope and detection probability."""


class OccupancyDesignSettings(StudySettings):
    """Plans an occupancy survey from your guesses. It needs no data."""

    detection: Annotated[list[Detection], BeforeValidator(listed)] = Field(
        [0.4, 0.6, 0.8], min_length=1
    )
    """The chance that one visit finds the species where it is. List a range of guesses."""
    occupancy: float = Field(0.5, gt=0, lt=1)
    """The share of sites that you expect to be occupied."""
    false_negative_rate: float = Field(0.05, gt=0, lt=1)
    """The chance that you accept of missing the species on every visit to an occupied site."""
    budget: float = Field(300.0, gt=0)
    """What the survey may cost, in the unit of the next two keys. By default, in visits."""
    site_cost: float = Field(0.0, ge=0)
    """The cost of setting up a site, beyond its visits."""
    visit_cost: float = Field(1.0, gt=0)
    """The cost of one visit to one site."""
    virtual_ecologist: VirtualEcologist | None = None
    """Give this block, even as `{}`, to simulate what false negatives do to a habitat model."""

    @model_validator(mode="after")
    def _affordable(self) -> Self:
        least = self.site_cost + 2 * self.visit_cost
        if not least <= self.budget <= MAX_SITES * least:
            raise ValueError(
                f"one site with two visits costs {least:g}, and 'budget' is {self.budget:g}. "
                "Give the budget and the costs in the same unit."
            )
        return self
