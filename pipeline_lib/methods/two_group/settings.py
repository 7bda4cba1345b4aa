"""The config keys of `two_group`."""

from pipeline_lib.methods.common.dynamics.settings import Replicates, YearPairs
from pipeline_lib.settings import Settings


class TwoGroupSettings(Settings):
    """Extinction by how often a species was found, from the finest units that the source has."""

    pairs: YearPairs = "consecutive"
    """As for `dynamics`. Years far apart, such as `[[1976, 1996]]`, show the groups best."""
    replicates: Replicates = 1000
    """Bootstrap replicates per pair; 0 gives estimates only. The comparison needs none."""
