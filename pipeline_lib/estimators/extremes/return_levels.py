"""Return levels, with their standard errors and profile limits.

The T-year level is the one exceeded once in T years (for a GEV or a point process: in one year
out of T) under a mix of covariates. With one row of covariates it is Eq. 4 or Eq. 10 of Katz,
Brush and Parlange (2005). With many, it is the level at which their mean chance has that size.
"""

import numpy as np
from scipy.optimize import brentq

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.extremes.distributions import from_reduced, gumbel_variate, to_reduced
from pipeline_lib.estimators.extremes.kernels import expected_above
from pipeline_lib.estimators.extremes.model import Covariates, ExtremeModel
from pipeline_lib.estimators.likelihood.derived import derived_interval
from pipeline_lib.estimators.likelihood.fit import Fit
from pipeline_lib.estimators.linear_predictors import Derivatives, LinearPredictors

_MIN_REDUCED = -200
"""Below this the expected number of events would overflow."""


def return_level(
    model: ExtremeModel,
    fit: Fit,
    period: float,
    at: Covariates | None = None,
    interval: bool = True,
) -> Estimate[float]:
    """The level that is exceeded once in `period`. A GP's rate of peaks is held fixed.

    Args:
        model: The model that was fitted.
        fit: From `fit_extremes`.
        period: T, in years; for a GEV, in blocks.
        at: One row of covariates. With None, the level is for the mix of those in the record.
        interval: Whether to find the profile limits, which takes most of the time.

    Returns:
        The level, on the scale of maxima.

    References:
        Katz et al. (2005), Ecology 86:1124-1134.
    """
    if model.kind == "gp" and period * model.rate <= 1:
        return Estimate(status="below_threshold")
    conditions = model.conditions if at is None else (at, np.ones(1))
    function = _LevelFunction(model, period, *conditions)
    with np.errstate(all="ignore"):
        estimate, gradient, _ = function(fit.estimate)
    if estimate < model.threshold:
        return Estimate(status="below_threshold")
    se = float(fit.standard_errors(gradient)[0])
    if not np.isfinite(se):
        return Estimate(status="not_identifiable" if fit.status == "ok" else fit.status)
    limits = derived_interval(fit, function) if interval else (np.nan, np.nan)
    return Estimate(estimate, se, *limits)


class _LevelFunction:
    """The level as an implicit function of the coefficients, with its derivatives."""

    def __init__(
        self, model: ExtremeModel, period: float, covariates: Covariates, shares: Floats
    ) -> None:
        self._of_maxima = model.kind == "gev"
        self._variate = (
            np.log(period * model.rate) if model.kind == "gp" else gumbel_variate(period)
        )
        self._predictors, self._shares = covariates.predictors, shares
        # Raising the level acts as lowering the location, so it enters as one more coefficient.
        location, *others = covariates.matrices
        with_level = np.column_stack([-np.ones(len(shares)), location])
        self._with_level = LinearPredictors([with_level, *others])

    def __call__(self, coefficients: Floats) -> Derivatives:
        linear = self._predictors.values(coefficients)
        level = self._solve(linear)
        above, first, second = expected_above(level, linear)
        if self._of_maxima:  # the chance of at least one event above the level is 1 - exp(-mean)
            none = np.exp(-above)
            first, second = none * first, none * (second - first * first[:, None])
            first[:, none == 0], second[:, :, none == 0] = 0, 0
        _, slope, curvature = self._with_level.total(
            0.0, first * self._shares, second * self._shares
        )
        gradient = -slope[1:] / slope[0]
        along = np.vstack([gradient, np.eye(len(gradient))])
        return level, gradient, -along.T @ curvature @ along / slope[0]

    def _solve(self, linear: Floats) -> float:
        levels = np.asarray(from_reduced(self._variate, linear[0], np.exp(linear[1]), linear[2]))
        low, high = float(levels.min()), float(levels.max())
        if low == high or not np.isfinite(high - low):
            return high
        wanted = self._chance(np.asarray(self._variate))

        def surplus(level: float) -> float:
            reduced = to_reduced(level, linear)
            return float(np.log(self._shares @ self._chance(reduced) / wanted + 1e-300))

        if not surplus(low) > 0 > surplus(high):  # the levels differ by rounding alone
            return high
        return brentq(surplus, low, high, xtol=1e-13 * (high - low), disp=False)

    def _chance(self, reduced: Floats) -> Floats:
        above = np.exp(-np.maximum(reduced, _MIN_REDUCED))
        return -np.expm1(-above) if self._of_maxima else above
