"""A fitted index as rows of `population_log_indices`, and back."""

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Ints
from pipeline_lib.estimators.population_trends.index import (
    Disagreement,
    Index,
    from_variogram,
    variogram,
)

DECIMALS = 4
"""Of the many SEs of differences. Rounded so, they take a fifth of the space."""


def log_index_rows(species: str, years: Ints, index: Index) -> pa.Table:
    covariance = index.covariance_of_limits()
    variance, of_change = np.diagonal(covariance), variogram(covariance).clip(0)
    change_se = np.sqrt(of_change[np.tril_indices(len(years), -1)]).round(DECIMALS)
    starts = np.concatenate([[0], np.cumsum(np.arange(len(years)))])
    return pa.table(
        {
            "species": pa.repeat(species, len(years)),
            "year": years,
            "log_index": index.log,
            "log_se": np.sqrt(variance),
            "drift_shift": index.drift,
            "unshrunk_shift": index.unshrunk.round(DECIMALS),
            "interval_shift": index.shifts[0],
            "change_se": pa.ListArray.from_arrays(starts, change_se.clip(10.0**-DECIMALS)),
        }
    )


def stored_index(rows: pa.Table, among_sites: Disagreement, by_sites: bool) -> Index:
    """From one species' rows in the order of the years. `by_sites` is as the limits were."""
    variance = rows["log_se"].to_numpy() ** 2
    of_change = np.zeros((len(variance), len(variance)))
    change_se = rows["change_se"].combine_chunks().flatten().to_numpy()
    of_change[np.tril_indices(len(variance), -1)] = change_se**2
    covariance = from_variogram(variance, of_change + of_change.T)
    names = "log_index", "drift_shift", "unshrunk_shift", "interval_shift"
    log, drift, unshrunk, shift = (rows[name].to_numpy() for name in names)
    index = Index(log, covariance, drift, unshrunk, shift[None], among_sites)
    return index.by_sites(covariance, among_sites.df) if by_sites else index
