"""The folds that the config asks for, and the rows of cross-validated scores."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.hierarchical.cross_validation import (
    block_folds,
    compare_scores,
    interleaved_folds,
)
from pipeline_lib.methods.family.places import possible_axes
from pipeline_lib.methods.family.records import Records
from pipeline_lib.methods.frame.rows import down, estimate_rows
from pipeline_lib.methods.occupancy.settings import OccupancySettings


def site_folds(records: Records, settings: OccupancySettings, surveys: Ints) -> Ints:
    """The fold of each site of these surveys, in the order of `records.site`."""
    asked = settings.cross_validation
    assert asked, "only called where it is asked for"
    first = surveys[np.unique(records.site[surveys], return_index=True)[1]]
    labels, fold = records.sites[first], np.empty(len(first), dtype=np.int64)
    # Shorter labels first, so that numbered sites come in the order of their numbers.
    order = sorted(range(len(first)), key=lambda site: (len(labels[site]), labels[site]))
    if asked.by == "random" or not order:
        fold[order] = interleaved_folds(len(order), asked.folds)
    else:
        fold[order] = block_folds(_coordinates(records, settings, first[order]), asked.folds)
    return fold


def _coordinates(records: Records, settings: OccupancySettings, surveys: Ints) -> Floats:
    """Sites by east and north: from a model's spatial term, or else from the usual columns."""
    for axes in possible_axes(settings):
        if not (values := axes.east_and_north(records)):
            continue
        east, north = (each[surveys] for each in values)
        if axes.in_degrees:
            east = (east - east[0] + 180) % 360 * np.cos(np.radians(north.mean()))
        if np.isfinite(east + north).all():
            return np.column_stack([east, north])
    raise InputError(
        "Cross-validation by blocks needs the coordinates of every site, and some have none.",
        "Give all sites a latitude and longitude, or an easting and northing; or use `by: random`.",
    )


def score_rows(by_model: Mapping[str, Floats], **keys: Any) -> pa.Table:
    """From the species by sites of each model that saw the same visits."""
    score, behind, n_sites = compare_scores(np.array(list(by_model.values())))
    columns = {"n_sites": n_sites, "difference": behind.estimate, "difference_se": behind.se}
    return estimate_rows(score, **keys, model=down(list(by_model)), quantity="score", **columns)
