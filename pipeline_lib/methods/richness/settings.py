"""The config keys of `richness`."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from pipeline_lib.estimators.richness.catalogue import (
    EstimatorName,
)
from pipeline_lib.settings import Settings, listed


class RichnessSettings(Settings):
    """The number of species present in each survey, allowing for those that were missed."""

    estimators: Annotated[list[EstimatorName], BeforeValidator(listed)] = Field(
        default=["jackknife"], min_length=1
    )
    """`jackknife` is the estimator of CAPTURE and COMDYN; its published interval is often too
    narrow, so add `model_average` for a reliable one. `chao1`, `ace` and the names with `abundance`
    need counts of individuals. The stage `trend` reports the first in the list. This stage's own
    two findings do not depend on the list."""
    mixture_replicates: int = Field(default=0, ge=0, le=10_000)
    """Bootstrap replicates for the lower limit of the two mixtures. Each refits every survey, so
    use 200 on a few sites, or leave 0 and read `lower_bound`."""
