"""The config keys of `combined_trends`."""

from pydantic import Field

from pipeline_lib.methods.common.trends.settings import Names, Periods
from pipeline_lib.settings import Settings


class CombinedTrendSettings(Settings):
    """Population trends of several regions together, from the fits of `population_trends`."""

    regions: dict[str, Names] = Field(default_factory=dict)
    """Sets of regions by a name of your choice, each a list of codes: `{Dakotas: [ND, SD]}`. By
    default there is one set, of all regions."""
    periods: Periods | None = None
    """Pairs of years. By default the years that all regions of a set cover, and their last ten."""
