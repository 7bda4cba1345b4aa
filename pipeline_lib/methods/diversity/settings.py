"""The config keys of `diversity`."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from pipeline_lib.methods.common.dynamics.settings import NamePairs, Replicates, YearPairs
from pipeline_lib.methods.common.richness.settings import Efforts
from pipeline_lib.settings import Settings, listed


def _shares(levels: list[float]) -> list[float]:
    for level in levels:
        if not 0 < level < 1:
            raise ValueError(
                f"{level:g} is not between 0 and 1. Write 90% as 0.9. Full coverage is always "
                "given, as the basis `asymptotic`."
            )
    return levels


class DiversitySettings(Settings):
    """Hill numbers at equal coverage or sample size, their curves, and dissimilarity."""

    data: Literal["abundance", "incidence"] = "abundance"
    """`abundance` counts each species' individuals, summed over a survey's units. `incidence`
    counts the units with each species, which suits presence, cover, flocks and colonies."""
    orders: Annotated[list[Literal[0, 1, 2]], BeforeValidator(listed)] = Field(
        default=[0, 1, 2], min_length=1
    )
    """0 is richness, 1 the number of common species (Shannon), and 2 that of dominant species
    (Simpson)."""
    coverage: Annotated[list[float], BeforeValidator(listed), AfterValidator(_shares)] = Field(
        default=[0.9]
    )
    """The sample coverages at which to compare surveys. The report leads with the first."""
    sizes: Efforts = Field(default=[])
    """The numbers of individuals, or for incidence of units, at which to compare surveys."""
    curves: bool = True
    """Whether to write each survey's curve, which takes about half of the time."""
    replicates: Annotated[Replicates, Field(le=2000)] = 50
    """Bootstrap replicates per survey, as in iNEXT. 50 give a standard error to about 10%, 200 to
    5%, and 0 gives estimates only."""
    pairs: YearPairs = "successive"
    """The years between which each site's dissimilarity is given, as for `dynamics`."""
    places: Literal["all"] | NamePairs = Field(default=[])
    """Pairs of sites of one region, as `[[1, 2], [1, 7]]`, or `all`. Their dissimilarity is given
    in each year in which both were surveyed."""
    without_counts: Literal["stop", "skip"] = "stop"
    """With `data: abundance`, what to do with a count that is not a whole number, or is "present,
    not counted": `stop` the run with an error, or `skip` its survey, with the status
    `no_counts`."""
