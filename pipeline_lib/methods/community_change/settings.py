"""The config keys of `community_change`."""

from typing import Self

from pydantic import Field, model_validator

from pipeline_lib.methods.common.lasting.tables import DEFAULT_LAG
from pipeline_lib.settings import Settings


class CommunityChangeSettings(Settings):
    """Lasting loss and gain of species in each region, beyond what misses give."""

    lag: int = Field(default=DEFAULT_LAG, ge=2, le=200)
    """The number of years for which a loss or a gain must last in order to count."""
    floor_lag: int = Field(default=1, ge=1)
    """The gap in years between two surveys that shows how many species go missing by misses alone.
    For sites that are surveyed every second year, set 2, and an even `lag`."""
    max_lag: int = Field(default=20, ge=2, le=200)
    """The longest gap between two surveys, in years, that the chart and the table show."""
    observer: str | None = "observer"
    """The covariate that names the observer. Only surveys by one observer are compared. With
    null, as for crews that change every year, all are."""

    @model_validator(mode="after")
    def _floor_comes_first(self) -> Self:
        if self.floor_lag >= self.lag:
            raise ValueError(
                f"floor_lag ({self.floor_lag}) is not below lag ({self.lag}). Raise `lag`."
            )
        return self
