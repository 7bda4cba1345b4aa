"""Closed forms of the extreme value distributions.

Equation numbers are those of Katz, Brush and Parlange (2005), Ecology 86:1124-1134. All three
models are simple in the reduced variate A = log(1 + ξz)/ξ, where z = (x - μ)/σ: it is standard
Gumbel under the GEV, and standard exponential under the generalised Pareto (GP), whose μ is the
threshold.
"""

import numpy as np
from scipy.special import exprel

from pipeline_lib.estimators.arrays import Floats

Values = Floats | float


def from_reduced(reduced: Values, location: Values, scale: Values, shape: Values) -> Values:
    """μ + σ (exp(ξA) - 1)/ξ, which is μ + σA at ξ = 0."""
    return location + scale * reduced * exprel(shape * reduced)


def gumbel_variate(period: Values) -> Values:
    """The reduced variate that a block's maximum exceeds with probability 1/period."""
    return -np.log(-np.log1p(-1 / period))


def change_block(location: float, scale: float, shape: float, times: float) -> tuple[float, float]:
    """The GEV's location and scale for a block `times` as long (Eq. 12)."""
    return float(from_reduced(np.log(times), location, scale, shape)), scale * times**shape


def gev_from_gp(threshold: float, scale: float, shape: float, rate: float) -> tuple[float, float]:
    """The location and scale of the yearly maximum, for `rate` exceedances a year (Eq. 11)."""
    return change_block(threshold, scale, shape, rate)


def to_reduced(values: Values, predictors: Floats) -> Floats:
    """A, from the predictors (μ, log σ, ξ): +inf above the upper end and -inf below the lower."""
    location, log_scale, shape = predictors
    z = (values - location) * np.exp(-log_scale)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.abs(shape) < 1e-100, z, np.log1p(np.maximum(shape * z, -1)) / shape)
