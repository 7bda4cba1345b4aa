"""The config keys of `comparisons`."""

from pydantic import Field

from pipeline_lib.methods.common.dynamics.settings import NamePairs, Replicates, YearPairs
from pipeline_lib.settings import Settings, Years


class ComparisonsSettings(Settings):
    """Communities compared between sites and between groups of species."""

    places: NamePairs = Field(default=[])
    """Pairs of sites, as `[[MD/25, WI/1]]`. The region may be left out where only one has the
    site. They are compared in each year in which both were surveyed."""
    groups: NamePairs = Field(default=[])
    """Pairs of a group and its baseline, as `[[grassland, all]]`, compared at every site."""
    years: Years = "all"
    """The years in which places and the groups' richness are compared."""
    pairs: YearPairs = Field(default=[])
    """Pairs of years, as for `dynamics`, over which the groups' extinction and turnover are
    compared."""
    replicates: Replicates = 1000
    """Bootstrap replicates per comparison; 0 gives estimates only."""
