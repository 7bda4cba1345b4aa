"""The config keys of `dynamics`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, StrictBool

from pipeline_lib.methods.common.dynamics.settings import (
    Replicates,
    YearPairs,
)
from pipeline_lib.settings import Settings, listed

Extra = Literal["pooled", "diamond", "recolonization"]


class DynamicsSettings(Settings):
    """Community dynamics between pairs of years, as program COMDYN estimates them."""

    pairs: YearPairs = "consecutive"
    """`consecutive` compares each year with the next calendar year; `successive` compares each
    survey of a site with its next, whatever the gap; or list the years, as `[[1970, 1990]]`."""
    replicates: Replicates = 1000
    """Bootstrap replicates per pair. 1,000 steady the limits; 0 gives estimates only."""
    extra: Annotated[list[Extra], BeforeValidator(listed)] = Field(default=[])
    """Further quantities: `pooled` (shared species, extinction and turnover from the detectability
    of all species), `diamond` (Diamond's turnover index) and `recolonization` (needs two pairs
    that meet in one year)."""
    export_replicates: StrictBool | Annotated[list[str], BeforeValidator(listed)] = False
    """`true`, or a list of sites, writes their replicates to `dynamics_replicates`."""
