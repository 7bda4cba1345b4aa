"""The surveys of a monitoring scheme, apart from what was counted on them."""

from dataclasses import dataclass

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints

MAX_BATCHES = 256
"""Beyond so many sites, their influences are added up in batches to bound the memory."""


@dataclass(frozen=True)
class Sampling:
    """Where, when and by whom the counts were made. All numbering is from 0."""

    site: Ints
    """Of each survey, as are the next three. A site has at most one survey a year."""
    year: Ints
    observer: Ints
    first_year: Bools
    stratum: Ints
    """Of each site, as is the next."""
    weight: Floats
    """The site's share of the region."""
    n_years: int

    def occupied(self, counts: Floats, effort: Floats) -> Bools:
        """The sites on which the species was ever counted."""
        return np.bincount(self.site, counts * (effort > 0), len(self.stratum)) > 0

    def in_batches(self, site: Ints, influence: Floats) -> Floats:
        """Sums rows by their site, into the same rows for every species."""
        sums = np.zeros((min(len(self.stratum), MAX_BATCHES), self.n_years))
        np.add.at(sums, site % MAX_BATCHES, influence)
        return sums
