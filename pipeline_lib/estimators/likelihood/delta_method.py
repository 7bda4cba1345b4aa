"""The delta method by central differences, for any smooth function of a batch of fits."""

from collections.abc import Callable

import numpy as np

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.likelihood.batch import Fits
from pipeline_lib.estimators.links import Link

STEP = 1e-4  # in scaled coordinates

Function = Callable[[Floats], Floats]
"""From fits by coordinates to fits by values."""


def gradients(function: Function, points: Floats) -> Floats:
    """Fits by values by coordinates, as `Fits.standard_errors` takes them."""
    shifts = STEP * np.eye(points.shape[1])
    with np.errstate(all="ignore"):
        changes = [function(points + shift) - function(points - shift) for shift in shifts]
        return np.stack(changes, axis=2) / (2 * STEP)


def delta_method(function: Function, fits: Fits, link: Link) -> Estimate[Floats]:
    """Fits by values, with Wald limits from the link scale. A value without an SE is NaN."""
    with np.errstate(all="ignore"):
        se = fits.standard_errors(gradients(function, fits.point))
    value = np.where(np.isnan(se), np.nan, function(fits.point))
    return Estimate(value, se, *link.wald_limits(value, se))
