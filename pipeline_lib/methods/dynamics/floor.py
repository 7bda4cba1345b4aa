"""The floor of the published rates: what they would be with no time between two surveys."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.change.triples import surveys_after
from pipeline_lib.estimators.dynamics.rates import fit_pairs
from pipeline_lib.estimators.means import group_means, mean_difference
from pipeline_lib.methods.dynamics.pairs import species_lists
from pipeline_lib.methods.frame.rows import estimate_rows
from pipeline_lib.survey.communities import Communities

RATES = ("extinction", "turnover")


def floor_rows(group: Communities) -> Iterator[pa.Table]:
    """Each site's line through its mean rates over one year and over two, at zero years."""
    sites, site = np.unique(group.sites, return_inverse=True)
    lists, means = species_lists(group), {}
    for lag in (1, 2):
        second = surveys_after(site, group.years, lag)
        first = np.flatnonzero((second >= 0) & (group.n_units == group.n_units[second]))
        if not len(first):
            return
        fit = fit_pairs(lists.tally(first, second[first]))
        for rate in RATES:
            means[rate, lag] = group_means(fit.estimate(rate), site[first], len(sites))
    for rate in RATES:
        at_zero = 2 * means[rate, 1].estimate - means[rate, 2].estimate
        floor = mean_difference(at_zero, np.zeros(len(sites), dtype=np.int64), 1)
        keys = {"species_group": group.species_group, "quantity": rate}
        yield estimate_rows(floor.transformed(lambda x: x.clip(0, 1), 1.0), n_sites=floor.n, **keys)
