"""A region's mean richness, in which each site counts once."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.estimate import Estimate, concatenate
from pipeline_lib.estimators.richness.catalogue import FOR_ABUNDANCE
from pipeline_lib.estimators.richness.doubling import doubled_effort, mean_doubled
from pipeline_lib.estimators.richness.regional import mean_richness
from pipeline_lib.methods.common.richness.samples import Batch

Estimated = list[tuple[Batch, Floats]]
"""All surveys of a group of species, with one estimator's richness of each."""


def mean_rows(by_estimator: Mapping[str, Estimated], at_most: float) -> Iterator[dict[str, Any]]:
    """Of one group, which has `at_most` species."""
    for name, estimated in by_estimator.items():
        richness = np.concatenate([values for _, values in estimated])
        weight, extent = _weights([batch for batch, _ in estimated], ~np.isnan(richness))
        mean: Estimate[float] = Estimate(status="no_surveys")
        if weight.any():
            mean = Estimate(np.average(np.nan_to_num(richness), weights=weight))
        yield {"estimator": name, "quantity": "mean_estimate"} | extent | vars(mean)

    name, batches = _leading(by_estimator)
    average = "model_average_abundance" if name in FOR_ABUNDANCE else "model_average"
    yield {"estimator": average, "quantity": "mean_richness"} | _mean_richness(batches, at_most)
    yield {"estimator": "extrapolation", "quantity": "doubled_effort"} | _mean_doubled(
        batches, at_most
    )


def doubled_rows(by_estimator: Mapping[str, Estimated], at_most: float) -> Iterator[pa.Table]:
    """Of the surveys of one group that have the units, or the counts, for it."""
    for batch in _leading(by_estimator)[1]:
        if (usable := _usable(batch)).any():
            values = doubled_effort(batch.samples, at_most)
            rows = batch.rows(
                values, False, quantity="doubled_effort", naive=batch.samples.observed
            )
            yield rows.filter(usable)


def _leading(by_estimator: Mapping[str, Estimated]) -> tuple[str, list[Batch]]:
    """The first estimator that has any data. The headlines take its kind: units or individuals."""
    batches = {name: [batch for batch, _ in each] for name, each in by_estimator.items()}
    with_data = [name for name, own in batches.items() if any(_usable(b).any() for b in own)]
    name = (with_data or list(batches))[0]
    return name, batches[name]


def _usable(batch: Batch) -> Bools:
    return batch.usable & (batch.samples.n_units != 1)


def _weights(batches: Sequence[Batch], used: Bools) -> tuple[Floats, dict[str, Any]]:
    """Each survey's weight, and the columns that describe the surveys used."""
    sites, site = np.unique(np.concatenate([b.sites for b in batches]), return_inverse=True)
    n_used = np.bincount(site, used, len(sites))
    weight = used / np.maximum(n_used, 1)[site]
    years = np.concatenate([batch.years for batch in batches])[used].tolist()
    found = np.concatenate([batch.samples.observed for batch in batches])
    return weight, {
        "species_group": batches[0].species_group,
        "year_from": min(years, default=None),
        "year_to": max(years, default=None),
        "n_sites": np.count_nonzero(n_used),
        "n_surveys": len(years),
        "n_surveys_missing": len(used) - len(years),
        "naive": np.average(found, weights=weight) if years else None,
    }


def _mean_richness(batches: Sequence[Batch], at_most: float) -> dict[str, Any]:
    weight, extent = _weights(batches, np.concatenate([_usable(batch) for batch in batches]))
    weights = np.split(weight, np.cumsum([len(batch.years) for batch in batches])[:-1])
    pooled = [
        (batch.samples.frequencies[own > 0], own[own > 0], batch.samples.n_units)
        for batch, own in zip(batches, weights, strict=True)
        if own.any()
    ]
    return extent | vars(
        mean_richness(pooled, at_most) if pooled else Estimate(status="no_surveys")
    )


def _mean_doubled(batches: Sequence[Batch], at_most: float) -> dict[str, Any]:
    used = np.concatenate([_usable(batch) for batch in batches])
    _, extent = _weights(batches, used)
    if not extent["naive"]:
        return extent | vars(Estimate(status="no_detections" if used.any() else "no_surveys"))
    doubled = concatenate([doubled_effort(batch.samples, at_most) for batch in batches]).at(used)
    found = np.concatenate([batch.samples.observed for batch in batches])[used]
    site = np.unique(np.concatenate([b.sites for b in batches])[used], return_inverse=True)[1]
    return extent | vars(mean_doubled(doubled, found, site, at_most))
