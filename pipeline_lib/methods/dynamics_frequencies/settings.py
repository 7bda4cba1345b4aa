"""The config keys of `dynamics_frequencies`."""

from pipeline_lib.methods.common.dynamics.settings import Replicates
from pipeline_lib.methods.frame.study import DataSettings


class DynamicsFrequenciesSettings(DataSettings):
    """Extinction, turnover and colonisation from the frequency counts of two surveys."""

    replicates: Replicates = 1000
    """Bootstrap replicates per comparison; 0 gives estimates only."""
    export_replicates: bool = False
    """Whether to write the replicates to the table `replicates`."""
