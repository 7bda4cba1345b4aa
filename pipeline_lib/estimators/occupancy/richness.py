"""Species per site as the sum of the species' occupancies (MacKenzie et al. 2005)."""

from dataclasses import replace

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, normal_interval


def summed_occupancy(occupancy: Estimate[Floats], floor: Floats) -> tuple[Estimate[Floats], Ints]:
    """From species by seasons; and the number of species that count with their `floor`, which is
    the share of sites where they surely were.

    Those are the species without an SE: one seen once would otherwise count as present
    everywhere. The sum is then a lower bound and has no upper limit, and so it is if uneven
    detection hides some of a species' sites.
    """
    known = np.isfinite(occupancy.se)
    total = np.where(known, occupancy.estimate, np.nan_to_num(floor)).sum(axis=0)
    se = np.sqrt(np.nansum(occupancy.se**2, axis=0))
    too_low = ~known | (occupancy.status == "uneven_detection")
    status = np.select(
        [np.isnan(floor).all(axis=0), ~known.any(axis=0), too_low.any(axis=0)],
        ["not_surveyed", "no_estimates", "lower_bound"],
        "ok",
    )
    total, se = np.where(np.isin(status, ["ok", "lower_bound"]), [total, se], np.nan)
    summed = normal_interval(total, se, status, lowest=0.0)
    summed = replace(summed, upper=np.where(status == "lower_bound", np.inf, summed.upper))
    return summed, (~known & (floor > 0)).sum(axis=0)
