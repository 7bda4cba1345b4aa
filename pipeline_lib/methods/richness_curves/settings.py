"""The config keys of `richness_curves`."""

from typing import Literal

from pydantic import Field

from pipeline_lib.methods.common.richness.settings import Efforts
from pipeline_lib.settings import Settings


class CurveSettings(Settings):
    """Rarefaction and extrapolation, to compare surveys at equal effort."""

    units: Literal["auto"] | Efforts = "auto"
    """The numbers of units at which to estimate. `auto` takes round numbers up to twice each
    survey's own."""
    individuals: Efforts = Field(default=[])
    """The numbers of individuals at which to estimate, such as `[100, 200, 500]`. These need
    counts, and suit species that do not flock."""
