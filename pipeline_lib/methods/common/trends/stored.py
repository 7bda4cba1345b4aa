"""A fitted index as rows of `population_log_indices`, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Ints
from pipeline_lib.estimators.population_trends.index import Disagreement, Index

DECIMALS = 4
"""Of the many SEs of differences. Rounded so, they take a fifth of the space."""


def log_index_rows(species: str, years: Ints, index: Index) -> pa.Table:
    variance = np.diagonal(index.covariance)
    of_change = variance[:, None] + variance - 2 * index.covariance
    change_se = np.sqrt(of_change[np.tril_indices(len(years), -1)]).round(DECIMALS)
    starts = np.concatenate([[0], np.cumsum(np.arange(len(years)))])
    return pa.table(
        {
            "species": pa.repeat(species, len(years)),
            "year": years,
            "log_index": index.log,
            "log_se": np.sqrt(variance),
            "drift_shift": index.drift,
            "interval_shift": index.shifts[0],
            "change_se": pa.ListArray.from_arrays(starts, change_se.clip(10.0**-DECIMALS)),
        }
    )


def stored_index(rows: pa.Table, model: Mapping[str, Any]) -> Index:
    """From one species' rows in the order of the years, and its row of `population_models`."""
    variance = rows["log_se"].to_numpy() ** 2
    of_change = np.zeros((len(variance), len(variance)))
    change_se = rows["change_se"].combine_chunks().flatten().to_numpy()
    of_change[np.tril_indices(len(variance), -1)] = change_se**2
    covariance = (variance[:, None] + variance - of_change - of_change.T) / 2
    log, drift = rows["log_index"].to_numpy(), rows["drift_shift"].to_numpy()
    among_sites = Disagreement(model["site_ratio"], model["site_df"])
    return Index(log, covariance, drift, rows["interval_shift"].to_numpy()[None], among_sites)
