"""What may bias a fit of the latest year although it found its maximum."""

from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits
from pipeline_lib.estimators.occupancy.dynamic import TEST_LEVEL
from pipeline_lib.estimators.occupancy.heterogeneity import dispersion_p_value
from pipeline_lib.estimators.occupancy.model import OccupancyModel
from pipeline_lib.estimators.occupancy.single_season import SingleSeason
from pipeline_lib.methods.frame.rows import broadcast_rows


def check_rows(fits: SpeciesFits, species: np.ndarray, **keys: Any) -> pa.Table | None:
    """For a model that takes detection as even among sites; None for any other."""
    model, fitted = fits.model, fits.fitted
    if not (isinstance(model, OccupancyModel) and fits.fits):
        return None
    if any(grouping.part == "detection" for grouping in fits.plan.groupings):
        return None
    p_value = np.full(len(fitted), np.nan)
    if model.FALSE_RECORDS:
        status = np.where(model.surely_occupied().any(axis=1), "ok", "no_sure_record")
    elif isinstance(model, SingleSeason):
        for place, eta in enumerate(model.linear("detection", fits.fits.point)):
            seen = model.seen[place]
            hits, surveys = model.y[place, seen].sum(axis=1), np.arange(seen.sum())
            pattern = model.patterns.of_survey[seen]
            p_value[place] = dispersion_p_value(
                model.patterns, eta, pattern, hits, surveys, 0 * surveys
            )
        status = np.where(p_value < TEST_LEVEL, "uneven_detection", "ok")
    else:
        return None
    rows = broadcast_rows(species=species[fitted], **keys, p_value=p_value, status=status)
    return rows.filter(fits.comparable[fitted])
